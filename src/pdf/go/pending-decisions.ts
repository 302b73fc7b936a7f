import type { GoDecision } from '../../protocols/go/message-model.js';
import type { EnforcementError } from '../errors.js';
import type { Environment } from '../settings.js';
import { applyChange, type BearerAuthorisation, type Change, decisionBetween } from './authorisation.js';

export type BearerDecision = Change | Extract<GoDecision, { kind: 'refuse' | 'revoke' }>;

/**
 * A caller that waits until the GGSN has installed `wanted`, or has carried out a revocation if that is
 * undefined.
 */
interface Waiter {
  readonly wanted: BearerAuthorisation | undefined;
  readonly settle: (error?: EnforcementError) => void;
}

interface Pending<Attachment> {
  readonly decision: BearerDecision;
  readonly attachment: Attachment | undefined;
  readonly cancelTimer: () => void;
  readonly waiters: Waiter[];
}

/**
 * The authorisation that is installed on one handle, and the decisions that await a report. A report names no
 * decision, so it answers the oldest (RFC 2748 §3.3). Only a report of success changes what is installed.
 */
export class PendingDecisions<Attachment> {
  /** Undefined before the first report of success, and after a connection was lost with decisions pending. */
  installed: BearerAuthorisation | undefined;
  readonly #environment: Environment;
  #pending: Pending<Attachment>[] = [];

  constructor(environment: Environment) {
    this.#environment = environment;
  }

  get length(): number {
    return this.#pending.length;
  }

  /** The attachments of the pending decisions. */
  get attachments(): Attachment[] {
    return this.#pending.flatMap(({ attachment }) => attachment ?? []);
  }

  /** What will be installed if every pending decision succeeds. */
  get expected(): BearerAuthorisation | undefined {
    return this.#pending.reduce((installed, { decision }) => after(installed, decision), this.installed);
  }

  /**
   * Queues a decision. If its report is overdue, `onLate` is called but it stays queued, since the report may
   * still come.
   */
  add(decision: BearerDecision, attachment: Attachment | undefined, onLate: () => void): void {
    const { clock, timers } = this.#environment;
    this.#pending.push({
      decision,
      attachment,
      cancelTimer: clock.after(timers.report, onLate),
      waiters: [],
    });
  }

  /** Settles with the report on the newest decision. */
  confirmation(wanted: BearerAuthorisation | undefined, late: () => EnforcementError): Promise<void> {
    const { clock, timers } = this.#environment;
    const newest = this.#pending.at(-1);
    if (newest === undefined) return Promise.resolve();
    return new Promise((resolve, reject) => {
      const waiter: Waiter = {
        wanted,
        settle(error) {
          cancel();
          if (error) reject(error);
          else resolve();
        },
      };
      const cancel = clock.after(timers.report, () => {
        newest.waiters.splice(newest.waiters.indexOf(waiter), 1);
        reject(late());
      });
      newest.waiters.push(waiter);
    });
  }

  /** Gives the decision that a report answers, if there is one. */
  report(
    isSuccess: boolean,
    failure: () => EnforcementError,
  ): Pick<Pending<Attachment>, 'decision' | 'attachment'> | undefined {
    const oldest = this.#pending.shift();
    if (oldest === undefined) return undefined;
    oldest.cancelTimer();
    if (isSuccess) this.installed = after(this.installed, oldest.decision);
    for (const { wanted, settle } of oldest.waiters) {
      // A success is not enough if the decision built on one that failed.
      const isMet = wanted === undefined ? isSuccess : decisionBetween(this.installed, wanted) === undefined;
      settle(isMet ? undefined : failure());
    }
    return oldest;
  }

  /**
   * Drops all pending decisions. Waiters are rejected with `error`. Without one the bearer is gone, so they are
   * resolved.
   */
  abandon(error?: () => EnforcementError): void {
    if (this.#pending.length > 0) this.installed = undefined;
    for (const { cancelTimer, waiters } of this.#pending) {
      cancelTimer();
      for (const { settle } of waiters) settle(error?.());
    }
    this.#pending = [];
  }
}

function after(
  installed: BearerAuthorisation | undefined,
  decision: BearerDecision,
): BearerAuthorisation | undefined {
  return decision.kind === 'refuse' || decision.kind === 'revoke'
    ? installed
    : applyChange(installed, decision);
}
