// Orders the procedures that overlap on a UE's PDN connections.
//
// Every change is one synchronous step, and most are made as their message arrives. Only two kinds of
// procedure wait: an SGSN's request for the PDF's decision, and a request of ours for the SGSN's response.
// Both are recorded here while they wait. A later change that conflicts with one cancels it, so that it never
// acts on the newer state.

import { type Address, formatAddress, sameAddress } from '../net/address.js';
import { Cause, Rejection } from '../protocols/gtp/causes.js';
import { isActive, type PdnConnection, type PdnConnections, type PdpContext } from './pdn-connections.js';
import { sameTunnel, type TunnelEnd, tunnelKey } from './tunnels.js';

/** The context that a procedure is about, and the SGSN's tunnels that it names. */
export interface ProcedureTarget {
  readonly subscriber: string;
  readonly nsapi: number;
  /** Absent for a primary activation. */
  readonly connection?: PdnConnection;
  /** Absent for any activation. */
  readonly context?: PdpContext;
  readonly control: TunnelEnd;
  /** Absent for a request of ours. */
  readonly downlink?: TunnelEnd;
}

/** A request of ours: an Update that renegotiates the QoS or asks about the downlink tunnel, or a Delete. */
export type GgsnRequestKind = 'qos' | 'tunnel' | 'delete';

export interface PendingProcedure extends ProcedureTarget {
  readonly kind: GgsnRequestKind | 'decision';
  /** Rises in the order of arrival. */
  readonly serial: number;
  /** `deleted`: the SGSN has deleted the context that this request is still to activate. */
  state: 'waiting' | 'deleted' | 'cancelled';
}

/** Applies a request's change atomically and synchronously, or throws. */
type Change = () => PdpContext;

export class Sequencer {
  readonly #connections: PdnConnections;
  /** The pending procedures, each indexed by subscriber, by SGSN and by tunnel (see `keysOf`). */
  readonly #pending = new Map<string, Set<PendingProcedure>>();
  /** For each context, the last Update that went or is to go to the PDF. */
  readonly #lastUpdates = new Map<PdpContext, Promise<unknown>>();
  #serial = 0;

  constructor(connections: PdnConnections) {
    this.#connections = connections;
    connections
      .on('deactivated', (context) =>
        this.#cancel(context.connection.subscriber, (pending) => pending.context === context),
      )
      .on('closed', (connection) =>
        this.#cancel(
          connection.subscriber,
          (pending) => pending.connection === connection && pending.kind !== 'delete',
        ),
      );
  }

  /** Applies an SGSN's Create or Update that needs no decision. If `change` throws, nothing is cancelled. */
  applyNow(target: ProcedureTarget, change: Change): PdpContext {
    return this.#apply(target, ++this.#serial, change);
  }

  /**
   * Runs an SGSN's Create or Update that needs a decision. `authorise` asks the PDF and makes its change
   * through `apply`, which throws if the request has been cancelled meanwhile.
   */
  async applyLater(
    target: ProcedureTarget,
    authorise: (apply: (change: Change) => PdpContext, pending: PendingProcedure) => Promise<PdpContext>,
  ): Promise<PdpContext> {
    const pending = this.#add('decision', target);
    const { context, downlink } = target;
    // Whatever the PDF decides, the SGSN has reassigned this NSAPI and these TEIDs, so earlier procedures on
    // them are cancelled now. Our own Updates are exempt: the context still needs them if the PDF refuses.
    this.#cancelContradicted(
      target,
      pending.serial,
      (other) => isOurUpdate(other) && other.context === context,
    );
    if (downlink !== undefined) this.#connections.evictFromTunnel(downlink, context);

    const apply = (change: Change) => {
      checkNotCancelled(pending);
      this.finish(pending);
      return pending.state === 'deleted' ? change() : this.#apply(target, pending.serial, change);
    };
    const start = () => {
      checkNotCancelled(pending);
      return authorise(apply, pending);
    };
    // A handle has one request at the PDF at a time.
    const earlier = context && this.#lastUpdates.get(context);
    let outcome: Promise<PdpContext> | undefined;
    try {
      outcome = earlier ? earlier.then(start, start) : start();
      if (context) this.#lastUpdates.set(context, outcome);
      return await outcome;
    } finally {
      this.finish(pending);
      if (context && this.#lastUpdates.get(context) === outcome) this.#lastUpdates.delete(context);
    }
  }

  /** Marks the secondary activation of that NSAPI as deleted. Gives whether one awaited the PDF. */
  deleteActivation(connection: PdnConnection, nsapi: number): boolean {
    const activation = this.#pendingUnder(connection.subscriber).find(
      (pending) =>
        pending.connection === connection && pending.nsapi === nsapi && pending.context === undefined,
    );
    if (activation?.state !== 'waiting') return false;
    activation.state = 'deleted';
    return true;
  }

  /** Whether a request of that kind is under way for the context. */
  hasPending(context: PdpContext, kind: PendingProcedure['kind']): boolean {
    return this.#pendingUnder(context.connection.subscriber).some(
      (pending) => pending.context === context && pending.kind === kind,
    );
  }

  /** The context's downlink tunnel is lost, so an Update that still names it must not bring it back. */
  cancelUpdatesToLostTunnel(context: PdpContext): void {
    this.#cancel(
      context.connection.subscriber,
      (pending) => pending.context === context && sameTunnel(pending.downlink, context.bearer.peer),
    );
  }

  /**
   * Records a request of ours, and cancels an earlier one of its kind. Returns undefined if it must not be
   * sent, because the SGSN has reused the control TEID or NSAPI and would apply it to another context.
   */
  start(kind: GgsnRequestKind, context: PdpContext): PendingProcedure | undefined {
    const { connection, nsapi } = context;
    const { subscriber, sgsn: control } = connection;
    const holder = this.#connections.withControlTunnel(control);
    const isTaken =
      (holder !== undefined && holder.subscriber !== subscriber) ||
      this.#pendingUnder(controlKey(control)).some(
        (other) =>
          other.kind === 'decision' &&
          other.context !== context &&
          (other.subscriber !== subscriber || other.nsapi === nsapi),
      );
    if (isTaken) return undefined;
    this.#cancel(subscriber, (other) => other.context === context && other.kind === kind);
    return this.#add(kind, { subscriber, nsapi, connection, context, control });
  }

  finish(pending: PendingProcedure): void {
    for (const key of keysOf(pending)) {
      const listed = this.#pending.get(key);
      if (listed?.delete(pending) && listed.size === 0) this.#pending.delete(key);
    }
  }

  /** Cancels our Delete Requests for a context, or a whole connection, that the SGSN has deleted itself. */
  cancelDeletes(connection: PdnConnection, nsapi?: number): void {
    this.#cancel(
      connection.subscriber,
      (pending) =>
        pending.kind === 'delete' &&
        pending.connection === connection &&
        (nsapi === undefined || pending.nsapi === nsapi),
    );
  }

  /** The SGSN has restarted, or its path has failed. */
  cancelAllForSgsn(sgsn: Address): void {
    this.#cancel(sgsnKey(sgsn), () => true);
  }

  #apply(target: ProcedureTarget, serial: number, change: Change): PdpContext {
    const from = target.connection?.sgsn;
    const context = change();
    if (this.#pending.size === 0) return context;
    this.#cancelContradicted(target, serial);
    // An Update of ours may have begun after this request arrived, but it describes the state before it.
    this.#cancel(target.subscriber, (pending) => pending.context === context && isOurUpdate(pending));
    const to = context.connection.sgsn;
    if (from === undefined || sameTunnel(from, to)) return context;
    const hasLeft = !sameAddress(from.address, to.address);
    this.#cancel(target.subscriber, ({ kind, connection, control, serial: arrival }) => {
      if (kind !== 'decision') return connection === context.connection;
      if (arrival >= serial) return false;
      if (connection === context.connection) return !sameTunnel(control, to);
      return hasLeft && sameAddress(control.address, from.address);
    });
    return context;
  }

  /** Cancels the earlier procedures that name an NSAPI or a TEID which the `later` request has taken over. */
  #cancelContradicted(
    later: ProcedureTarget,
    serial: number,
    isExempt?: (pending: PendingProcedure) => boolean,
  ): void {
    const cancelIf = (key: string, isContradicted: (pending: PendingProcedure) => boolean) =>
      this.#cancel(
        key,
        (pending) => pending.serial < serial && !isExempt?.(pending) && isContradicted(pending),
      );
    cancelIf(later.subscriber, ({ nsapi }) => nsapi === later.nsapi);
    cancelIf(
      controlKey(later.control),
      ({ subscriber, connection, kind }) =>
        subscriber !== later.subscriber || (kind === 'delete' && connection !== later.connection),
    );
    if (later.downlink !== undefined) cancelIf(downlinkKey(later.downlink), () => true);
  }

  #add(kind: PendingProcedure['kind'], target: ProcedureTarget): PendingProcedure {
    const pending: PendingProcedure = { ...target, kind, serial: ++this.#serial, state: 'waiting' };
    for (const key of keysOf(pending))
      this.#pending.set(key, (this.#pending.get(key) ?? new Set()).add(pending));
    return pending;
  }

  #pendingUnder(key: string): PendingProcedure[] {
    return [...(this.#pending.get(key) ?? [])];
  }

  #cancel(key: string, isContradicted: (pending: PendingProcedure) => boolean): void {
    for (const pending of this.#pending.get(key) ?? []) {
      if (!isContradicted(pending)) continue;
      pending.state = 'cancelled';
      this.finish(pending);
    }
  }
}

function isOurUpdate({ kind }: PendingProcedure): boolean {
  return kind === 'qos' || kind === 'tunnel';
}

function checkNotCancelled({ state, connection, context }: PendingProcedure): void {
  if (state !== 'cancelled') return;
  if (context && !isActive(context)) throw new Rejection(Cause.nonExistent, 'it was deleted meanwhile');
  if (connection?.contexts.length === 0)
    throw new Rejection(Cause.contextNotFound, 'its connection has ended');
  throw new Rejection(Cause.noResources, 'a later message has overtaken it');
}

const sgsnKey = (address: Address) => `sgsn ${formatAddress(address)}`;
const controlKey = (tunnel: TunnelEnd) => `control ${tunnelKey(tunnel)}`;
const downlinkKey = (tunnel: TunnelEnd) => `downlink ${tunnelKey(tunnel)}`;

function keysOf({ subscriber, control, downlink }: ProcedureTarget): string[] {
  const keys = [subscriber, sgsnKey(control.address), controlKey(control)];
  return downlink === undefined ? keys : [...keys, downlinkKey(downlink)];
}
