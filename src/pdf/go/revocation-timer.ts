import type { FlowBinding } from '../bindings.js';
import type { Session } from '../session.js';
import type { Environment } from '../settings.js';

interface Deadline {
  /** By the PDF's clock. */
  readonly at: number;
  readonly why: string;
}

/**
 * Runs until the earliest time at which a bearer is to be revoked (TS 29.207 §5.2.1.3). Each cause has its own
 * time, so a later removal never inherits the time of an earlier one that has since been settled.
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

  /** Starts, moves or stops it, as the bearer's present flows require. */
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
      // The GGSN deletes a handle whose first request failed, and is told to only if it is late (§4.3.2.3).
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
