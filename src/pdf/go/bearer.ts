import type { FlowIdentifier } from '../../media/binding.js';
import type { Handle } from '../../protocols/cops/state-messages.js';
import { fitsMessage } from '../../protocols/go/decisions.js';
import type { Charging, GoDecision, GoReport } from '../../protocols/go/message-model.js';
import type { BearerStatus, ReleaseCause } from '../api.js';
import {
  hasMedia,
  includesFlow,
  markMoved,
  type Refusal,
  refreshBindings,
  withoutMoved,
} from '../bindings.js';
import { type EnforcementError, enforcementError } from '../errors.js';
import type { BoundBearer, Session } from '../session.js';
import type { Environment } from '../settings.js';
import { AfNotifier, type FlowBindings, flowsOf, sessionsOf } from './af-notifier.js';
import {
  authorise,
  type BearerAuthorisation,
  decisionBetween,
  fullDecision,
  leavesGateOpen,
} from './authorisation.js';
import { type BearersByUe, type Relocation, relocationOf, ueKeysOf } from './gate-relocation.js';
import { type BearerDecision, PendingDecisions } from './pending-decisions.js';
import { RevocationTimer } from './revocation-timer.js';

/** What a bearer needs of its GGSN's link. */
export interface GoSender {
  readonly pepId: string;
  readonly maxIcids: number;
  /** The longest COPS message that the GGSN takes, in octets. */
  readonly maxMessageLength: number;
  readonly bearersByUe: BearersByUe<Bearer>;
  send(handle: Handle, decision: GoDecision, isSolicited: boolean): void;
}

/**
 * The flows that a decision grants, kept until its report. `isRepeated` marks a request repeated in
 * resynchronisation.
 */
interface Grant {
  flowBindings: FlowBindings;
  readonly isRepeated: boolean;
}

/** A bearer is revoked if it needs another decision while this many await their reports. */
export const MAX_PENDING_DECISIONS = 64;

let activations = 0;

/** One handle: the authorisation of one PDP context, kept in step with its sessions (TS 29.207 §5.2.1). */
export class Bearer implements BoundBearer {
  readonly handle: Handle;
  /** The flows of the latest request that was granted. */
  flowBindings: FlowBindings = [];
  /**
   * The flows of the latest grant that the GGSN confirmed. They are restored if it fails to install a newer
   * one.
   */
  confirmed: FlowBindings = [];
  /** True from the loss of the connection until the GGSN repeats its request for this handle. */
  isStale = false;
  /** Why it was revoked. Nothing is authorised on the handle afterwards. */
  revocation: ReleaseCause | undefined;
  requestSerial = 0;
  /** The sequence number of the bearer's first authorisation. A GGSN activates contexts in this order. */
  activation = 0;
  readonly #sender: GoSender;
  readonly #environment: Environment;
  readonly #decisions: PendingDecisions<Grant>;
  readonly #notifier: AfNotifier;
  readonly #revocationTimer: RevocationTimer;
  /** The sessions of the first authorisation. A modification may drop a session, but cannot add one. */
  #sessions: readonly Session[] = [];
  #latestGrant: Grant | undefined;
  #isAwaitingAf = false;
  #ueKeys: readonly string[] = [];
  #relocation: Relocation | undefined;

  constructor(handle: Handle, sender: GoSender, environment: Environment) {
    this.handle = handle;
    this.#sender = sender;
    this.#environment = environment;
    this.#decisions = new PendingDecisions(environment);
    this.#notifier = new AfNotifier(environment);
    this.#revocationTimer = new RevocationTimer(environment, (why) => this.revoke('revoked', why));
  }

  get pepId(): string {
    return this.#sender.pepId;
  }

  get pendingDecisions(): number {
    return this.#decisions.length;
  }

  carries(session: Session, id: FlowIdentifier): boolean {
    const flowBindings = withoutMoved([...this.flowBindings, ...this.confirmed]);
    return this.revocation === undefined && includesFlow(flowBindings, session, id);
  }

  statusFor(session: Session): BearerStatus | undefined {
    const flows = flowsOf(this.confirmed, session);
    if (flows.length === 0 || this.revocation !== undefined) return undefined;
    return { pepId: this.pepId, handle: this.handle, flows, charging: this.#notifier.charging };
  }

  /**
   * Suspends the revocation timer while a request waits for an AF, since that request may drop the removed
   * flows.
   */
  awaitAf(): void {
    this.#isAwaitingAf = true;
    this.#updateRevocationTimer();
  }

  /** Whether the authorisation of these flows fits into a message that the GGSN takes. */
  canAuthorise(flowBindings: FlowBindings): boolean {
    const decision = fullDecision(this.#decisions.installed, this.#wantedAuthorisation(flowBindings));
    return fitsMessage(this.handle, decision, this.#sender.maxMessageLength);
  }

  /** Answers a request with an authorisation. */
  grant(flowBindings: FlowBindings): void {
    const grant = { flowBindings, isRepeated: this.isStale };
    this.isStale = this.#isAwaitingAf = false;
    if (this.flowBindings.length === 0) {
      this.activation = ++activations;
      this.#sessions = [...sessionsOf(flowBindings)];
    }
    this.flowBindings = flowBindings;
    for (const { session, status } of flowBindings) if (status !== 'moved') session.bound.add(this);
    this.#applyBindings(() =>
      this.#send(fullDecision(this.#decisions.installed, this.#wantedAuthorisation()), true, grant),
    );
  }

  /** Answers a request with a failure. An earlier authorisation stays in force. */
  refuse({ reason, why }: Refusal): void {
    const wasStale = this.isStale;
    this.isStale = this.#isAwaitingAf = false;
    this.#environment.log.info({ ...this.#logFields, reason, why }, 'request refused');
    this.#send({ kind: 'refuse', reason }, true);
    // Sends the revocation or the changes that became due while the connection was down.
    if (wasStale && this.revocation !== undefined) this.#send({ kind: 'revoke' }, false);
    else if (wasStale) this.#sendChanges();
    this.#updateRevocationTimer();
  }

  enforce(): Promise<void> {
    this.flowBindings = this.#refreshBindings(this.flowBindings);
    this.confirmed = this.#refreshBindings(this.confirmed);
    const wanted = this.#applyBindings(() => {
      const authorisation = this.#wantedAuthorisation();
      this.#sendChanges(authorisation);
      return authorisation;
    });
    const { installed, expected, length } = this.#decisions;
    const late = () => this.#error('timeout');
    if (this.revocation === undefined) {
      if (!this.isStale) return this.#decisions.confirmation(wanted, late);
      if (decisionBetween(installed, wanted) === undefined) return Promise.resolve();
    } else if (!leavesGateOpen(installed, wanted) && !leavesGateOpen(expected, wanted))
      return Promise.resolve();
    else if (length > 0) return this.#decisions.confirmation(undefined, late);
    return Promise.reject(this.#error(this.isStale ? 'link-lost' : 'failure'));
  }

  /**
   * Gives up flows that were authorised on another bearer (TS 29.207 §5.2.1.3). This bearer is revoked unless
   * it has other media. The AF is notified at once, so that the release cannot arrive after the flows'
   * establishment on the new bearer.
   */
  releaseMovedFlows(taken: FlowBindings): void {
    const remaining = markMoved(this.flowBindings, taken);
    const survives = hasMedia(remaining);
    const sessions = sessionsOf(taken);
    const lost = survives ? taken : this.confirmed.filter(({ session }) => sessions.has(session));
    for (const session of sessions) {
      const flows = flowsOf(this.confirmed, session).filter((id) => includesFlow(lost, session, id));
      if (flows.length > 0) session.notifyRelease(flows, 'displaced', false);
    }
    this.confirmed = markMoved(this.confirmed, lost);
    if (survives) {
      this.flowBindings = remaining;
      for (const grant of this.#decisions.attachments)
        grant.flowBindings = markMoved(grant.flowBindings, taken);
      this.#applyBindings(() => this.#sendChanges());
    } else this.revoke('displaced', 'another bearer has its flows');
  }

  revoke(cause: ReleaseCause, why: string): void {
    if (this.revocation !== undefined) return;
    this.revocation = cause;
    this.#environment.log.info({ ...this.#logFields, why }, 'authorisation revoked');
    this.#applyBindings(() => {
      if (!this.isStale) this.#send({ kind: 'revoke' }, false);
    });
  }

  report(report: Exclude<GoReport, { kind: 'address' }>): void {
    if (report.kind === 'usage') {
      this.#notifier.usage(this.confirmed, report.isZeroRate);
      return;
    }
    const answered = this.#decisions.report(report.kind === 'success', () => this.#error('failure'));
    if (answered === undefined) return;
    const { decision, attachment: grant } = answered;
    if (report.kind === 'failure') {
      this.#environment.log.warn(
        { ...this.#logFields, decision: decision.kind, error: report.error },
        'decision failed',
      );
      this.#handleFailure(grant);
    } else if (decision.kind === 'revoke') this.end('revoked');
    // The report of a bearer that has been displaced would tell the AF of flows that are now another's.
    else if (this.revocation !== 'displaced') {
      if (grant !== undefined) this.#confirm(grant, report.charging);
      this.#unbindMoved();
    }
  }

  /**
   * Handles the loss of the connection. The GGSN keeps its gates, and it is unknown which pending decisions it
   * received.
   */
  loseLink(): void {
    this.isStale = true;
    this.#isAwaitingAf = false;
    this.#updateRevocationTimer();
    this.#notifier.stop();
    this.#decisions.abandon(() => this.#error('link-lost'));
  }

  /** Unbinds the sessions once the GGSN no longer enforces anything on this handle. */
  end(cause: ReleaseCause): void {
    this.stop();
    for (const session of this.#sessions)
      session.unbind(this, flowsOf(this.confirmed, session), this.revocation ?? cause);
    this.revocation ??= cause;
    this.flowBindings = this.confirmed = [];
    this.#applyBindings(() => {});
  }

  /** Stops the bearer's timers without notifying any AF. */
  stop(): void {
    this.#revocationTimer.stop();
    this.#notifier.stop();
    this.#decisions.abandon();
  }

  #confirm(grant: Grant, charging: Charging | undefined): void {
    const before = this.confirmed;
    this.confirmed =
      grant === this.#latestGrant ? this.flowBindings : this.#refreshBindings(grant.flowBindings);
    this.#notifier.confirm(before, this.confirmed, charging);
    if (grant.isRepeated) this.#notifier.recoverUnlessLossRepeats(() => this.confirmed);
    const remaining = sessionsOf([...this.flowBindings, ...this.confirmed]);
    for (const session of sessionsOf(before))
      if (!remaining.has(session)) session.unbind(this, flowsOf(before, session), 'modified');
  }

  /** A session whose flows have all moved stays bound until the GGSN has reported that their gates are gone. */
  #unbindMoved(): void {
    if (this.#decisions.length > 0 || this.revocation !== undefined) return;
    for (const { session, status } of this.confirmed)
      if (status === 'moved' && flowsOf(this.confirmed, session).length === 0)
        session.unbind(this, [], 'displaced');
  }

  /** Handles a failure report, after which the GGSN has rolled back to its previous state (RFC 3084 §3.2). */
  #handleFailure(grant: Grant | undefined): void {
    if (this.revocation !== undefined || this.flowBindings.length === 0) return;
    if (grant === undefined) this.#revokeIfGateLeftOpen(this.#decisions.expected);
    else if (grant !== this.#latestGrant) return;
    else if (withoutMoved(this.confirmed).length > 0) {
      this.flowBindings = this.confirmed;
      this.#applyBindings(() => this.#sendChanges());
    } else if (this.confirmed.length > 0 || grant.isRepeated || this.#decisions.length > 0)
      this.revoke('revoked', 'it was never set up');
    else {
      for (const session of this.#sessions) session.unbind(this, [], 'insufficient-resources');
      this.flowBindings = [];
      this.#applyBindings(() => {});
    }
  }

  #revokeIfGateLeftOpen(installed: BearerAuthorisation | undefined): void {
    if (leavesGateOpen(installed, this.#wantedAuthorisation()))
      this.revoke('revoked', 'a gate could not be closed');
  }

  #wantedAuthorisation(flowBindings = this.flowBindings): BearerAuthorisation {
    const { maxBearerRate } = this.#environment.policy;
    return authorise(flowBindings, maxBearerRate, this.#sender.maxIcids, this.#relocation);
  }

  #refreshBindings(flowBindings: FlowBindings): FlowBindings {
    return refreshBindings(flowBindings, this.#environment.clock.now());
  }

  /**
   * Must be called after every change of `flowBindings` or `revocation`. It updates the UE's other bearers, and
   * calls `decide` to send this bearer's own decision. The bearer that gains a relocated gate is told first, so
   * that the gate is never missing.
   */
  #applyBindings<Result>(decide: () => Result): Result {
    const { bearersByUe } = this.#sender;
    const before = this.#ueKeys;
    this.#ueKeys = this.revocation === undefined ? ueKeysOf(this.flowBindings) : [];
    bearersByUe.update(this, before, this.#ueKeys);
    this.#relocate();
    const others = bearersByUe
      .at([...before, ...this.#ueKeys])
      .filter((other) => other !== this && other.#relocate());
    this.#updateRevocationTimer();
    for (const other of others) if (other.#gainsGates()) other.#sendChanges();
    const result = decide();
    for (const other of others) other.#sendChanges();
    return result;
  }

  /** Recomputes the relocated gates. Returns whether the bearer has any now, or had any before. */
  #relocate(): boolean {
    const before = this.#relocation;
    this.#relocation = relocationOf(this, this.#sender.bearersByUe.at(this.#ueKeys));
    return (before ?? this.#relocation) !== undefined;
  }

  #gainsGates(): boolean {
    const known = new Set(this.#decisions.expected?.gates.map(({ key }) => key));
    return this.#wantedAuthorisation().gates.some(({ key }) => !known.has(key));
  }

  #sendChanges(wanted?: BearerAuthorisation): void {
    if (this.isStale || this.revocation !== undefined || this.flowBindings.length === 0) return;
    const change = decisionBetween(this.#decisions.expected, wanted ?? this.#wantedAuthorisation());
    if (change === undefined) return;
    if (this.#decisions.length < MAX_PENDING_DECISIONS) this.#send(change, false);
    else this.revoke('revoked', 'too many decisions await their reports');
  }

  #send(decision: BearerDecision, isSolicited: boolean, grant?: Grant): void {
    // An oversized message would make the GGSN close the connection, which all its bearers share.
    if (!fitsMessage(this.handle, decision, this.#sender.maxMessageLength)) {
      if (isSolicited) this.#send({ kind: 'refuse', reason: 'authorizationFailure' }, true);
      this.revoke('revoked', 'its decision is too long for the GGSN');
      return;
    }
    this.#latestGrant = grant ?? this.#latestGrant;
    this.#decisions.add(decision, grant, () => {
      this.#environment.log.warn({ ...this.#logFields, decision: decision.kind }, 'no report in time');
      if (this.flowBindings.length > 0) this.#revokeIfGateLeftOpen(this.#decisions.installed);
    });
    this.#sender.send(this.handle, decision, isSolicited);
  }

  #updateRevocationTimer(): void {
    if (this.revocation !== undefined || this.#isAwaitingAf) this.#revocationTimer.stop();
    else this.#revocationTimer.update(this.flowBindings);
  }

  get #logFields(): { pepId: string; handle: Handle } {
    return { pepId: this.pepId, handle: this.handle };
  }

  #error(reason: EnforcementError['reason']): EnforcementError {
    return enforcementError(reason, this.pepId);
  }
}
