import type { Clock } from '../../base/clock.js';
import type { Af } from './af-table.js';

/** In milliseconds, after an attempt that failed. */
const RETRY_INTERVAL = 1000;

/** How many sessions catch up at once, so as not to swamp an AF that has just come back. */
const RETRY_WINDOW = 128;

/** A session whose AF has missed something. */
interface RetrySession {
  readonly af: Af;
  /** Sends it again, and says whether it arrived. Never rejects. */
  sendUnacked(): Promise<boolean>;
}

interface Backlog {
  readonly sessions: Set<RetrySession>;
  cancelTimer?: () => void;
}

/** Repeats what an AF has missed until it answers. Only an answer shows that one behind a relay is back. */
export class RetryQueue {
  readonly #clock: Clock;
  readonly #backlogs = new Map<Af, Backlog>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  add(session: RetrySession): void {
    const known = this.#backlogs.get(session.af);
    if (known?.sessions.add(session)) return;
    const backlog = { sessions: new Set([session]) };
    this.#backlogs.set(session.af, backlog);
    this.#wait(session.af, backlog);
  }

  remove(session: RetrySession): void {
    const backlog = this.#backlogs.get(session.af);
    if (!backlog?.sessions.delete(session) || backlog.sessions.size > 0) return;
    backlog.cancelTimer?.();
    this.#backlogs.delete(session.af);
  }

  #wait(af: Af, backlog: Backlog): void {
    backlog.cancelTimer = this.#clock.after(RETRY_INTERVAL, () => void this.#retry(af, backlog));
  }

  /** One session tries the way. Each that fails adds itself again, and so goes last. */
  async #retry(af: Af, backlog: Backlog): Promise<void> {
    const { sessions } = backlog;
    let isAnswered = true;
    for (let size = 1; isAnswered && sessions.size > 0; size = RETRY_WINDOW) {
      const attempts: Promise<boolean>[] = [];
      for (const session of sessions) {
        sessions.delete(session);
        if (attempts.push(session.sendUnacked()) === size) break;
      }
      isAnswered = (await Promise.all(attempts)).every(Boolean);
    }
    if (this.#backlogs.get(af) !== backlog) return;
    if (sessions.size > 0) this.#wait(af, backlog);
    else this.#backlogs.delete(af);
  }
}
