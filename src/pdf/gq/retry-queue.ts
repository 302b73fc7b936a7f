import type { Clock } from '../../base/clock.js';
import type { Af } from './af-table.js';

/** The milliseconds from a failed attempt to the next. */
const RETRY_INTERVAL = 1000;

/** How many sessions retry at once, so as not to overload an AF that has just come back. */
const RETRY_WINDOW = 128;

/** A session with requests that its AF has not answered. */
interface RetrySession {
  readonly af: Af;
  /** Sends those requests again, and resolves to whether all were answered. Never rejects. */
  sendUnacked(): Promise<boolean>;
}

interface Backlog {
  readonly sessions: Set<RetrySession>;
  cancelTimer?: () => void;
}

/**
 * Retries each AF's undelivered requests on a timer, since only an answer shows that an AF behind a relay is
 * back.
 */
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

  /**
   * Probes the AF with one session, and then retries the rest in windows. A session that fails adds itself
   * again, at the end of the queue.
   */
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
