import type { FlowBinding } from '../bindings.js';
import type { Session } from '../session.js';
import type { Environment } from '../settings.js';

interface Deadline {
  /** In milliseconds on the PDF's clock. */
  readonly at: number;
  readonly why: string;
}

/**
 * Revokes a bearer at the earliest of its deadlines (TS 29.207 §5.2.1.3). Each removed flow has its own
 * deadline, so a later removal never inherits the deadline of an earlier one that no longer applies.
 */
export class RevocationTimer {
  readonly #environment: Environment;
  readonly #revoke: (why: string) => void;
  #unauthorisedSince: number | undefined;
  #cancel: (() => void) | undefined;

  constructor(environment: Environment, revoke: (why: string) => void) {
    this.#environment = environment;
    this.#revoke = revoke;
  }

  /** Starts, reschedules or stops the timer, as the bearer's current flows require. */
  update(flowBindings: readonly FlowBinding<Session>[]): void {
    const { clock } = this.#environment;
    const deadline = this.#earliest(flowBindings);
    this.stop();
    if (deadline === undefined) return;
    this.#cancel = clock.after(Math.max(deadline.at - clock.now(), 0), () => this.#revoke(deadline.why));
  }

  stop(): void {
    this.#cancel?.();
    this.#cancel = undefined;
  }

  #earliest(flowBindings: readonly FlowBinding<Session>[]): Deadline | undefined {
    const { clock, timers } = this.#environment;
    if (flowBindings.length === 0) {
      // A GGSN deletes a handle whose first request failed (§4.3.2.3). The PDF revokes it only if that deletion
      // is overdue.
      this.#unauthorisedSince ??= clock.now();
      return { at: this.#unauthorisedSince + timers.report, why: 'it was never authorised' };
    }
    this.#unauthorisedSince = undefined;
    let earliest: Deadline | undefined;
    for (const { session, removedAt } of flowBindings) {
      if (removedAt === undefined) continue;
      const deadline =
        session.releasedAt === undefined
          ? { at: removedAt + timers.mediaRemoval, why: 'its media was removed' }
          : { at: session.releasedAt + timers.sessionRelease, why: 'its session was released' };
      if (earliest === undefined || deadline.at < earliest.at) earliest = deadline;
    }
    return earliest;
  }
}
