import { isDeepStrictEqual } from 'node:util';
import { numberBytes } from '../../base/bytes.js';
import type { Clock } from '../../base/clock.js';
import { messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { TableFullError } from '../../engine/table/errors.js';
import type { Binding } from '../../media/binding.js';
import type { Address } from '../../net/address.js';
import { type Handle, ReasonCode } from '../../protocols/cops/state-messages.js';
import type { Authorisation, GoDecision, GoReport, Unusable } from '../../protocols/go/message-model.js';
import { successOf, tableFullError, unknownGateError } from '../../protocols/go/reports.js';
import { Cause, Rejection } from '../../protocols/gtp/causes.js';
import { policyRejection } from '../../protocols/gtp/pco.js';
import { logFieldsOf, type PdnConnections, type PdpContext } from '../pdn-connections.js';
import type { Requester } from '../requester.js';
import { differOnlyInStatus, withGateChanges } from './gates.js';
import { isZeroRate, limitToAuthorisation } from './qos-mapping.js';

/** Applies an SGSN's request under an authorisation, atomically and synchronously, or throws. */
export type Enforce = (authorisation: Authorisation) => PdpContext;

/** What a request state needs of the GGSN. Times are in milliseconds. */
export interface PepEnvironment {
  readonly gn: Address;
  readonly connections: PdnConnections;
  readonly requester: Requester;
  readonly decisionTimeout: number;
  readonly modificationTimeout: number;
  readonly clock: Clock;
  readonly log: Log;
}

/** Sends a request state's messages to its PDF: in order, and once the workers enforce all earlier changes. */
export interface GoSender {
  readonly isReady: boolean;
  request(state: RequestState, bindings: readonly Binding[]): void;
  cancelRequest(state: RequestState): void;
  report(handle: Handle, report: GoReport): void;
  delete(handle: Handle, reason: number | undefined): void;
}

/** A REQ that awaits its decision. */
interface PendingRequest {
  readonly bindings: readonly Binding[];
  /** Absent when the REQ only repeats the state for a synchronisation. */
  readonly enforce: Enforce | undefined;
  readonly settle: (outcome: PdpContext | Error) => void;
  /**
   * Set when the wait has timed out and the UE has been refused, so that a late authorisation is not applied.
   */
  hasTimedOut: boolean;
}

/** One handle: the authorisation of one PDP context (TS 29.207 §5.1). */
export class RequestState {
  readonly handle: Handle;
  /** Absent until the first authorisation is enforced. */
  context: PdpContext | undefined;
  bindings: readonly Binding[] = [];
  /** The context's latest QoS at a rate above 0 kbit/s, to which it may return without a decision. */
  qosBeforeLoss: Uint8Array | undefined;
  /** Resolves when the repeated request that is under way has been answered or given up. */
  synchronisation: Promise<unknown> | undefined;
  /** Whether a REQ has gone out, so that a DRQ must follow. */
  isKnownToPdf = false;
  readonly #environment: PepEnvironment;
  readonly #sender: GoSender;
  #pendingRequest: PendingRequest | undefined;
  #needsSynchronisation = false;
  #reportedZeroRate = false;
  #cancelModification: (() => void) | undefined;
  #hasEnded = false;

  constructor(handle: Handle, sender: GoSender, environment: PepEnvironment) {
    this.handle = handle;
    this.#sender = sender;
    this.#environment = environment;
  }

  /** Sends a REQ and resolves once its decision is enforced. Rejects with the cause for the GTP response. */
  requestDecision(bindings: readonly Binding[], enforce?: Enforce): Promise<PdpContext> {
    const { clock, decisionTimeout } = this.#environment;
    return new Promise((resolve, reject) => {
      if (this.#hasEnded) throw new Rejection(Cause.nonExistent, 'it was deleted meanwhile');
      if (this.#pendingRequest !== undefined)
        throw policyRejection('authorizingEntityUnavailable', 'an earlier request awaits the PDF');
      const cancel = clock.after(decisionTimeout, () => this.#onDecisionTimeout(pending));
      const settle = (outcome: PdpContext | Error) => {
        cancel();
        if (outcome instanceof Error) reject(outcome);
        else resolve(outcome);
      };
      const pending = { bindings, enforce, settle, hasTimedOut: false };
      this.#pendingRequest = pending;
      this.#sender.request(this, bindings);
    });
  }

  /** Repeats the request (RFC 2748 §3.5), after any modification that is under way. Never rejects. */
  async synchronise(): Promise<void> {
    if (this.context === undefined || this.#hasEnded) return;
    this.#needsSynchronisation = this.#pendingRequest?.enforce !== undefined;
    if (this.#pendingRequest !== undefined) return;
    const synchronisation = this.requestDecision(this.bindings).catch(() => {});
    this.synchronisation = synchronisation;
    await synchronisation;
    if (this.synchronisation === synchronisation) this.synchronisation = undefined;
  }

  /** Fails the pending request, whose decision will never come. An earlier authorisation stays in force. */
  abandonRequest(error: Error): void {
    const pending = this.#takePendingRequest();
    pending?.settle(error);
    if (pending !== undefined && this.context === undefined) this.end(ReasonCode.timeout);
  }

  decide(decision: GoDecision | Unusable, isSolicited: boolean): void {
    if (decision.kind === 'revoke' || (decision.kind === 'refuse' && !isSolicited)) {
      this.revoke('the PDF revoked it', ReasonCode.tear, successOf(decision));
      return;
    }
    const pending = isSolicited ? this.#takePendingRequest() : undefined;
    if (pending === undefined) this.#applyDecision(decision);
    else this.#resolveRequest(pending, decision);
    if (this.#needsSynchronisation) void this.synchronise();
  }

  /** Stops the traffic, reports, and only then deletes the handle (TS 29.208 §6.3.1). */
  revoke(why: string, reason: number | undefined, report?: GoReport): void {
    const { requester, log } = this.#environment;
    this.#takePendingRequest()?.settle(policyRejection('authorizationFailure', why));
    this.#hasEnded = true;
    if (this.context) requester.deactivate(this.context, why).catch((error) => log.error(messageOf(error)));
    if (report !== undefined) this.#report(report);
    this.#release(reason);
  }

  /** Deletes the handle, because its context was deactivated or never activated (TS 29.207 §5.1.4). */
  end(reason: number): void {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    this.#takePendingRequest()?.settle(new Rejection(Cause.nonExistent, 'it was deleted meanwhile'));
    this.#release(reason);
  }

  /** Sends a usage report if the rate has gone to or from 0 kbit/s since the last one. */
  reportUsage(): void {
    if (this.context === undefined) return;
    const { qos } = this.context.bearer;
    const isZero = isZeroRate(qos);
    if (!isZero) this.qosBeforeLoss = qos;
    if (isZero === this.#reportedZeroRate || !this.#sender.isReady) return;
    this.#reportedZeroRate = isZero;
    this.#report({ kind: 'usage', isZeroRate: isZero });
  }

  #resolveRequest(pending: PendingRequest, decision: GoDecision | Unusable): void {
    const current = this.context?.bearer.authorisation;
    const isRepeated = pending.enforce === undefined;
    if (
      pending.hasTimedOut &&
      !isRepeated &&
      (decision.kind === 'authorise' || decision.kind === 'nothing')
    ) {
      this.#report({ kind: 'failure' });
      this.#needsSynchronisation = true;
    } else if (decision.kind === 'authorise') this.#grant(pending, decision, decision);
    else if (decision.kind === 'nothing' && current !== undefined) this.#grant(pending, decision, current);
    else if (isRepeated && (decision.kind === 'refuse' || decision.kind === 'error')) {
      // After an error, as after a refusal, the PDF has no state for this handle and could never close its
      // gates.
      pending.settle(refusalOf(decision));
      const report = decision.kind === 'refuse' ? successOf(decision) : undefined;
      this.revoke('the PDF no longer authorises it', ReasonCode.pdpDirective, report);
    } else {
      if (decision.kind === 'refuse') this.#report(successOf(decision));
      else this.#applyDecision(decision);
      pending.settle(refusalOf(decision));
      if (this.context === undefined) this.end(ReasonCode.pdpDirective);
    }
  }

  #grant(
    { bindings, enforce, settle }: PendingRequest,
    decision: GoDecision,
    authorisation: Authorisation,
  ): void {
    const isNewToPdf = this.context === undefined || enforce === undefined;
    try {
      this.context = this.#enforce(authorisation, enforce);
    } catch (error) {
      this.#reportFailure(error);
      settle(error instanceof Error ? error : new Error(String(error)));
      if (this.context === undefined) this.end(ReasonCode.insufficientResources);
      return;
    }
    this.bindings = bindings;
    const charging = { ggsn: this.#environment.gn, gcid: numberBytes(this.context.chargingId, 4) };
    this.#report(successOf(decision, isNewToPdf ? charging : undefined));
    if (isNewToPdf) this.#reportedZeroRate = false;
    this.reportUsage();
    settle(this.context);
  }

  /** Handles a decision that is unsolicited, or that does not grant the pending request. */
  #applyDecision(decision: GoDecision | Unusable): void {
    if (decision.kind === 'error') return;
    if (decision.kind === 'unusable') {
      this.#environment.log.warn(
        { ...(this.context && logFieldsOf(this.context)), why: decision.why },
        'decision refused',
      );
      this.#report({ kind: 'failure', error: decision.error });
    } else if (decision.kind === 'gates') this.#changeGates(decision);
    else if (decision.kind === 'authorise') {
      try {
        this.#enforce(decision);
        this.#report(successOf(decision));
      } catch (error) {
        this.#reportFailure(error);
      }
    } else this.#report(decision.kind === 'nothing' ? successOf(decision) : { kind: 'failure' });
  }

  #changeGates(decision: Extract<GoDecision, { kind: 'gates' }>): void {
    const { context } = this;
    const current = context?.bearer.authorisation;
    const changed = current && withGateChanges(current, decision.gates);
    if (context === undefined || changed === undefined) this.#report({ kind: 'failure' });
    else if ('unknown' in changed)
      this.#report({ kind: 'failure', error: unknownGateError(changed.unknown) });
    else {
      this.#environment.connections.setGates(context, changed);
      this.#report(successOf(decision));
    }
  }

  /**
   * Enforces an authorisation. Without `enforce` there is no SGSN request, and only the gates and rates
   * change.
   */
  #enforce({ qos, gates, icids }: Authorisation, enforce?: Enforce): PdpContext {
    const { context } = this;
    const { connections } = this.#environment;
    const current = context?.bearer.authorisation;
    const authorisation = { qos, gates, icids: icids.length > 0 ? icids : (current?.icids ?? []) };
    if (enforce !== undefined) return enforce(authorisation);
    if (context === undefined) throw new Error('a decision was pushed before the first one');
    if (current && differOnlyInStatus(current, authorisation)) connections.setGates(context, authorisation);
    else connections.modify(context, { ...context.bearer, authorisation });
    // A decision that leaves the rates as they were does not give the UE more time.
    if (!isDeepStrictEqual(current?.qos, qos)) this.#stopModificationTimer();
    this.lowerQosLater();
    return context;
  }

  /**
   * If the QoS exceeds the authorisation, gives the UE `modificationTimeout` to lower it and then sends an
   * Update (TS 29.207 §5.1.3). The authorised rate is policed meanwhile, and also if the SGSN refuses.
   */
  lowerQosLater(): void {
    const { context } = this;
    const { clock, modificationTimeout, requester, log } = this.#environment;
    if (context === undefined || this.#cancelModification || loweredQosOf(context) === undefined) return;
    this.#cancelModification = clock.after(modificationTimeout, async () => {
      this.#cancelModification = undefined;
      const lowered = loweredQosOf(context);
      if (lowered === undefined) return;
      const isAgreed = await requester.modify(context, lowered).catch(() => false);
      if (!isAgreed) log.warn(logFieldsOf(context), 'the QoS was not lowered to what is authorised');
    });
  }

  #stopModificationTimer(): void {
    this.#cancelModification?.();
    this.#cancelModification = undefined;
  }

  /**
   * RFC 2748 §3.1 would delete the handle on a timeout. One that has an active context is kept, with its
   * gates.
   */
  #onDecisionTimeout(pending: PendingRequest): void {
    const error = policyRejection('authorizingEntityUnavailable', 'the PDF did not decide in time');
    if (this.context === undefined || !this.#sender.isReady) this.abandonRequest(error);
    else pending.settle(error);
    pending.hasTimedOut = true;
  }

  #takePendingRequest(): PendingRequest | undefined {
    const pending = this.#pendingRequest;
    this.#pendingRequest = undefined;
    this.#sender.cancelRequest(this);
    return pending;
  }

  #reportFailure(error: unknown): void {
    this.#environment.log.warn(
      { ...(this.context && logFieldsOf(this.context)), why: messageOf(error) },
      'decision not enforced',
    );
    this.#report({ kind: 'failure', error: error instanceof TableFullError ? tableFullError() : undefined });
  }

  #report(report: GoReport): void {
    this.#sender.report(this.handle, report);
  }

  #release(reason: number | undefined): void {
    this.#stopModificationTimer();
    this.#sender.delete(this.handle, reason);
  }
}

/** The context's QoS lowered to its authorisation, or undefined if it is already within it. */
function loweredQosOf({ bearer: { qos, authorisation } }: PdpContext): Uint8Array | undefined {
  const limited = authorisation && limitToAuthorisation(qos, authorisation);
  return limited === qos ? undefined : limited;
}

function refusalOf(decision: GoDecision | Unusable): Error {
  if (decision.kind === 'refuse')
    return policyRejection(decision.reason, `the PDF refused it: ${decision.reason}`);
  if (decision.kind === 'error')
    return policyRejection('authorizingEntityUnavailable', `the PDF answered error ${decision.error.code}`);
  return policyRejection('authorizationFailure', "the PDF's decision authorises nothing");
}
