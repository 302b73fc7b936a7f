import type { Log } from '../../base/log.js';
import type { ServiceInformation } from '../../media/service-information.js';
import { type Description, rollBack } from '../description.js';
import { EnforcementError } from '../errors.js';
import type { Session } from '../session.js';

interface Update {
  readonly before: Description;
  failure?: EnforcementError;
}

/**
 * The AARs of one session that wait for a GGSN's report. An AF assumes that a failed AAR had no effect, so its
 * service information is rolled back. Otherwise it would open gates later, once the GGSN recovers.
 */
export class PendingUpdates {
  readonly #session: Session;
  readonly #log: Log;
  /** The oldest first. Each builds on those before it, so they fail together. */
  #pending: Update[] = [];

  constructor(session: Session, log: Log) {
    this.#session = session;
    this.#log = log;
  }

  apply(information: ServiceInformation): Promise<void> {
    return this.#track(() => this.#session.update(information));
  }

  /** Waits for the GGSNs to enforce the first AAR, which the session already holds. */
  confirmFirst(): Promise<void> {
    return this.#track(() => this.#session.enforce());
  }

  async #track(change: () => Promise<void>): Promise<void> {
    const update: Update = { before: this.#session.description };
    this.#pending.push(update);
    try {
      await change();
    } catch (error) {
      if (error instanceof EnforcementError && update.failure === undefined) this.#rollBack(error);
      throw error;
    } finally {
      this.#pending = this.#pending.filter((other) => other !== update);
    }
    if (update.failure !== undefined) throw update.failure;
  }

  #rollBack(failure: EnforcementError): void {
    const session = this.#session;
    const failed = this.#pending.splice(0);
    for (const update of failed) update.failure = failure;
    if (session.isReleased) return;
    session.description = rollBack(failed[0].before, session.description);
    // A failure here is only logged: a bearer that cannot close a gate revokes itself.
    session.enforce().catch((error) => this.#log.debug(error.message));
  }
}
