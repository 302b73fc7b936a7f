import type { Handle } from '../cops/messages.js';
import type { Charging, GoDecision, GoReport } from '../go/messages.js';
import type { FlowIdentifier } from '../gtp/tft.js';
import { quote } from '../net/text.js';
import type { BearerStatus, ReleaseCause } from './api.js';
import { authorise, type BearerAuthorisation, difference, inFull, leaks } from './authorisation.js';
import { type Claim, includesFlow, type Refusal, refresh } from './bindings.js';
import type { Environment } from './environment.js';
import { EnforcementError } from './errors.js';
import { type BearerDecision, Ledger } from './ledger.js';
import { flowsOf, Notifier, sessionsOf } from './notifier.js';
import type { BoundBearer, Session } from './session.js';

/** What a bearer needs of its GGSN's link. */
export interface Outlet {
  readonly pepId: string;
  readonly maxIcids: number;
  send(handle: Handle, decision: GoDecision, isSolicited: boolean): void;
}

type Claims = readonly Claim<Session>[];

type TimerName = 'sessionRelease' | 'mediaRemoval' | 'report';

/** Goes with the decision that grants a request, until its report. */
interface Grant {
  readonly claims: Claims;
  readonly isRepeated: boolean;
}

/** A GGSN that is this many reports behind on one handle loses the bearer. */
export const MAX_PENDING_DECISIONS = 64;

const FAILURES = {
  failure: 'reported a failure',
  'link-lost': 'cannot be reached',
  timeout: 'did not report in time',
} as const;

/** One handle: the authorisation of one PDP context, kept in step with its sessions (TS 29.207 §5.2.1). */
export class Bearer implements BoundBearer {
  readonly handle: Handle;
  /** The flows of the latest request that was granted. */
  claims: Claims = [];
  /** Those of the latest that the GGSN has carried out. They return if it fails to carry out a newer one. */
  confirmed: Claims = [];
  /** From the loss of the link until the GGSN asks for this handle again. */
  isStale = false;
  /** Why it was revoked. Nothing is authorised on the handle afterwards. */
  revocation: ReleaseCause | undefined;
  readonly #outlet: Outlet;
  readonly #environment: Environment;
  readonly #ledger: Ledger<Grant>;
  readonly #notifier: Notifier;
  readonly #timers: Partial<Record<TimerName, () => void>> = {};
  #latestGrant: Grant | undefined;

  constructor(handle: Handle, outlet: Outlet, environment: Environment) {
    this.handle = handle;
    this.#outlet = outlet;
    this.#environment = environment;
    this.#ledger = new Ledger(environment);
    this.#notifier = new Notifier(environment);
  }

  get pendingDecisions(): number {
    return this.#ledger.length;
  }

  carries(session: Session, id: FlowIdentifier): boolean {
    const live = [...this.claims, ...this.confirmed].filter(({ isRemoved }) => !isRemoved);
    return this.revocation === undefined && includesFlow(live, session, id);
  }

  statusFor(session: Session): BearerStatus | undefined {
    const flows = flowsOf(this.confirmed, session);
    if (flows.length === 0 || this.revocation !== undefined) return undefined;
    return { pepId: this.#outlet.pepId, handle: this.handle, flows, charging: this.#notifier.charging };
  }

  /** Answers a request with an authorisation. */
  grant(claims: Claims): void {
    const isRepeated = this.isStale;
    this.isStale = false;
    this.claims = claims;
    for (const session of sessionsOf(claims)) session.bound.add(this);
    this.#send(inFull(this.#ledger.held, this.#wanted()), true, { claims, isRepeated });
    this.#watch();
  }

  /** Answers a request with a failure. An earlier authorisation stays in force. */
  refuse({ reason, why }: Refusal): void {
    const wasStale = this.isStale;
    this.isStale = false;
    this.#environment.log.info({ ...this.#identity, reason, why }, 'request refused');
    this.#send({ kind: 'refuse', reason }, true);
    // What fell due while the link was down has yet to be said.
    if (wasStale && this.revocation !== undefined) this.#send({ kind: 'revoke' }, false);
    else if (wasStale) this.#push();
    this.#watch();
  }

  enforce(): Promise<void> {
    this.claims = refresh(this.claims);
    this.confirmed = refresh(this.confirmed);
    this.#watch();
    const wanted = this.#wanted();
    this.#push(wanted);
    const { held, expected, length } = this.#ledger;
    const late = () => this.#error('timeout');
    if (this.revocation === undefined) {
      if (!this.isStale) return this.#ledger.confirmation(wanted, late);
      if (difference(held, wanted) === undefined) return Promise.resolve();
    } else if (!leaks(held, wanted) && !leaks(expected, wanted)) return Promise.resolve();
    else if (length > 0) return this.#ledger.confirmation(undefined, late);
    return Promise.reject(this.#error(this.isStale ? 'link-lost' : 'failure'));
  }

  revoke(cause: ReleaseCause, why: string): void {
    if (this.revocation !== undefined) return;
    this.revocation = cause;
    this.#stopTimers();
    this.#environment.log.info({ ...this.#identity, why }, 'authorisation revoked');
    if (!this.isStale) this.#send({ kind: 'revoke' }, false);
  }

  report(report: GoReport): void {
    if (report.kind === 'usage') {
      this.#notifier.usage(this.confirmed, report.isZeroRate);
      return;
    }
    const answered = this.#ledger.report(report.kind === 'success', () => this.#error('failure'));
    if (answered === undefined) return;
    const { decision, note: grant } = answered;
    if (report.kind === 'failure') {
      this.#environment.log.warn(
        { ...this.#identity, decision: decision.kind, error: report.error },
        'decision failed',
      );
      this.#recover(grant);
    } else if (decision.kind === 'revoke') this.end('revoked');
    else if (grant !== undefined) this.#confirm(grant, report.charging);
  }

  /** The GGSN keeps its gates as they are, and may or may not have had the decisions on their way. */
  loseLink(): void {
    this.isStale = true;
    this.#notifier.stop();
    this.#ledger.abandon(() => this.#error('link-lost'));
  }

  /** The GGSN enforces nothing on this handle any more. */
  end(cause: ReleaseCause): void {
    this.halt();
    for (const session of sessionsOf([...this.claims, ...this.confirmed]))
      session.unbind(this, flowsOf(this.confirmed, session), this.revocation ?? cause);
    this.revocation ??= cause;
    this.claims = this.confirmed = [];
  }

  /** Leaves no timer running, and tells no AF. */
  halt(): void {
    this.#stopTimers();
    this.#notifier.stop();
    this.#ledger.abandon();
  }

  #confirm(grant: Grant, charging: Charging | undefined): void {
    const before = this.confirmed;
    this.confirmed = grant === this.#latestGrant ? this.claims : refresh(grant.claims);
    this.#notifier.confirm(before, this.confirmed, charging);
    if (grant.isRepeated) this.#notifier.doubtLoss(this.confirmed);
    const remaining = sessionsOf([...this.claims, ...this.confirmed]);
    for (const session of sessionsOf(before))
      if (!remaining.has(session)) session.unbind(this, flowsOf(before, session), 'modified');
    this.#watch();
  }

  /** After a failure report, the GGSN holds what it held before (RFC 3084 §3.2). */
  #recover(grant: Grant | undefined): void {
    if (this.revocation !== undefined || this.claims.length === 0) return;
    if (grant === undefined) this.#revokeIfLeaking(this.#ledger.expected);
    else if (grant !== this.#latestGrant) return;
    else if (this.confirmed.length > 0) {
      this.claims = this.confirmed;
      this.#push();
    } else if (grant.isRepeated || this.#ledger.length > 0) this.revoke('revoked', 'it was never set up');
    else {
      for (const session of sessionsOf(this.claims)) session.unbind(this, [], 'insufficient-resources');
      this.claims = [];
    }
    this.#watch();
  }

  #revokeIfLeaking(held: BearerAuthorisation | undefined): void {
    if (leaks(held, this.#wanted())) this.revoke('revoked', 'a gate could not be closed');
  }

  #wanted(): BearerAuthorisation {
    return authorise(this.claims, this.#environment.policy.maxBearerRate, this.#outlet.maxIcids);
  }

  #push(wanted?: BearerAuthorisation): void {
    if (this.isStale || this.revocation !== undefined || this.claims.length === 0) return;
    const change = difference(this.#ledger.expected, wanted ?? this.#wanted());
    if (change === undefined) return;
    if (this.#ledger.length < MAX_PENDING_DECISIONS) this.#send(change, false);
    else this.revoke('revoked', 'too many decisions await their reports');
  }

  #send(decision: BearerDecision, isSolicited: boolean, grant?: Grant): void {
    this.#latestGrant = grant ?? this.#latestGrant;
    this.#ledger.add(decision, grant, () => {
      this.#environment.log.warn({ ...this.#identity, decision: decision.kind }, 'no report in time');
      if (this.claims.length > 0) this.#revokeIfLeaking(this.#ledger.held);
    });
    this.#outlet.send(this.handle, decision, isSolicited);
  }

  /** Runs each timer that ends in revocation for just as long as its cause lasts (TS 29.207 §5.2.1.3). */
  #watch(): void {
    if (this.revocation !== undefined) return;
    const removed = [...this.claims, ...this.confirmed].filter(({ isRemoved }) => isRemoved);
    const released = removed.filter(({ session }) => session.isReleased);
    this.#time('sessionRelease', released.length > 0, 'its session was released');
    this.#time('mediaRemoval', removed.length > released.length, 'its media was removed');
    // The GGSN deletes a handle whose first request failed, and is told to only if it is late (§4.3.2.3).
    this.#time('report', this.claims.length === 0, 'it was never authorised');
  }

  #time(name: TimerName, isDue: boolean, why: string): void {
    const { clock, timers } = this.#environment;
    if (isDue) this.#timers[name] ??= clock.after(timers[name], () => this.revoke('revoked', why));
    else {
      this.#timers[name]?.();
      this.#timers[name] = undefined;
    }
  }

  #stopTimers(): void {
    for (const cancel of Object.values(this.#timers)) cancel?.();
  }

  get #identity(): { pepId: string; handle: Handle } {
    return { pepId: this.#outlet.pepId, handle: this.handle };
  }

  #error(reason: EnforcementError['reason']): EnforcementError {
    return new EnforcementError(reason, `the GGSN ${quote(this.#outlet.pepId)} ${FAILURES[reason]}`);
  }
}
