import type { Clock } from '../base/clock.js';
import { messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import type { GateEngine } from '../engine/engine.js';
import { TableFullError } from '../engine/table/errors.js';
import { type Address, isUnspecified, sameAddress } from '../net/address.js';
import { Cause, isAccepted } from '../protocols/gtp/causes.js';
import { DirectTunnelFlag, decodeElements, type Elements } from '../protocols/gtp/elements.js';
import type { ControlEndpoint } from '../protocols/gtp/endpoint.js';
import { MessageType } from '../protocols/gtp/message-types.js';
import { limitQos, readQos } from '../protocols/gtp/qos.js';
import { NoResponseError, WithdrawnError } from '../protocols/gtp/retransmission.js';
import type { Paths } from './paths.js';
import { identityOf, isActive, type PdnConnections, type PdpContext } from './pdn-connections.js';
import type { GgsnRequestKind, PendingProcedure, Sequencer } from './sequencer.js';
import type { StaticContexts } from './static/static-contexts.js';
import { ReleasedTunnels } from './tunnels.js';

/** How many Delete Requests may be outstanding when all connections end, so as not to swamp an SGSN. */
const DELETE_WINDOW = 128;

export interface RequesterOptions {
  readonly request: ControlEndpoint['request'];
  readonly connections: PdnConnections;
  readonly engine: GateEngine;
  readonly paths: Paths;
  readonly sequencer: Sequencer;
  readonly statics: StaticContexts;
  readonly clock: Clock;
  readonly log: Log;
  /** The SGSN's answer has changed a context's QoS. */
  readonly onQosChange: (context: PdpContext) => void;
}

/** A response's elements, or why there is none to act on. */
type Outcome = Elements | 'unanswered' | 'withdrawn';

/** The procedures that the GGSN starts. */
export class Requester {
  readonly #options: RequesterOptions;
  readonly #released: ReleasedTunnels;

  constructor(options: RequesterOptions) {
    this.#options = options;
    this.#released = new ReleasedTunnels(options.clock);
    options.connections
      .on('released', (tunnel) => this.#released.add(tunnel))
      .on('displaced', (context) => {
        this.#loseTunnel(context, 'the peer has given its TEID to another context').catch((error) =>
          options.log.error(messageOf(error)),
        );
      });
  }

  /** Renegotiates a context's QoS (TS 29.060 §7.3.3). Resolves to whether the SGSN agreed. */
  async modify(context: PdpContext, qos: Uint8Array): Promise<boolean> {
    const isAgreed = await this.#update('qos', context, { qos });
    if (isAgreed) await this.#options.engine.settled();
    return isAgreed;
  }

  /** Stops a context's traffic at once, then tells the SGSN (TS 29.060 §7.3.5). */
  async deactivate(context: PdpContext, why: string): Promise<void> {
    if (!isActive(context)) return;
    this.#options.connections.remove(context, why);
    await this.#delete(context, context.connection.contexts.length === 0);
  }

  /** Closes every connection and tells the SGSNs. Resolves when each has answered or timed out. */
  async deactivateAll(why: string): Promise<void> {
    const { connections } = this.#options;
    const bySgsn = new Map<string, PdpContext[]>();
    for (const connection of connections) {
      const key = connection.sgsn.address.words.join();
      if (!bySgsn.get(key)?.push(connection.contexts[0])) bySgsn.set(key, [connection.contexts[0]]);
      connections.close(connection, why);
    }
    const drain = async (waiting: PdpContext[]) => {
      for (let context = waiting.pop(); context !== undefined; context = waiting.pop()) {
        if ((await this.#delete(context, true)) === 'unanswered') return;
      }
    };
    await Promise.all(
      [...bySgsn.values()].flatMap((waiting) => waiting.slice(0, DELETE_WINDOW).map(() => drain(waiting))),
    );
  }

  /** Handles a GTP-U Error Indication: the peer has no tunnel for a context's downlink (TS 23.007 §20). */
  async onErrorIndication(payload: Uint8Array, source: Address): Promise<void> {
    const { connections } = this.#options;
    const { teidData: teid, gsnAddress: address } = decodeElements(payload).elements;
    // Ignore an indication about a tunnel that does not end at its sender.
    if (address === undefined || teid === undefined || !sameAddress(address, source)) return;
    const context = connections.withDownlinkTunnel({ address, teid });
    if (context === undefined) return;
    if (!context.bearer.isDirectTunnel && this.#released.has({ address, teid })) {
      // The indication may concern the context that had this TEID before. Probe with an Update, which gets
      // cause 192 if the SGSN has really lost this context.
      if (!this.#options.sequencer.hasPending(context, 'tunnel')) await this.#update('tunnel', context, {});
      return;
    }
    await this.#loseTunnel(context, 'the SGSN sent an Error Indication');
  }

  /** Stops the downlink synchronously. The context ends, unless the SGSN may still name a new tunnel. */
  async #loseTunnel(context: PdpContext, why: string): Promise<void> {
    const { connections, sequencer } = this.#options;
    const { bearer, connection } = context;
    sequencer.cancelUpdatesToLostTunnel(context);
    const isBeingUpdated =
      !sameAddress(bearer.controlAddress, connection.sgsn.address) ||
      sequencer.hasPending(context, 'decision');
    if (!isBeingUpdated && !bearer.isDirectTunnel) return connections.remove(context, why);
    try {
      connections.modify(context, { ...bearer, peer: undefined });
    } catch (error) {
      if (error instanceof TableFullError) return this.deactivate(context, why);
      throw error;
    }
    // With a direct tunnel only the RNC has lost the context, and the SGSN can take the tunnel back.
    if (bearer.isDirectTunnel)
      await this.#update('tunnel', context, { directTunnelFlags: DirectTunnelFlag.errorIndication });
  }

  /**
   * Sends an Update Request. Resolves to true if the SGSN accepted it and no later procedure has cancelled
   * it.
   */
  async #update(kind: GgsnRequestKind, context: PdpContext, elements: Elements): Promise<boolean> {
    const { connections, sequencer } = this.#options;
    const pending = isActive(context) ? sequencer.start(kind, context) : undefined;
    if (pending === undefined) return false;
    try {
      const response = await this.#sendRequest(pending, MessageType.updateRequest, elements);
      if (typeof response === 'string' || pending.state === 'cancelled') return false;
      if (response.cause === Cause.nonExistent) connections.remove(context, 'the SGSN has lost it');
      if (!isAccepted(response.cause)) return false;
      this.#applyResponse(context, elements.qos, response);
      return true;
    } finally {
      sequencer.finish(pending);
    }
  }

  #applyResponse(context: PdpContext, offered: Uint8Array | undefined, response: Elements): void {
    const { connections, statics, onQosChange } = this.#options;
    const { bearer, connection } = context;
    const { qos: agreed = offered, gsnAddress: address, teidData: teid } = response;
    // The SGSN may lower what was offered, but not raise it.
    const qos = agreed ? limitQos(agreed, readQos(offered ?? bearer.qos)) : bearer.qos;
    const controlAddress = connection.sgsn.address;
    const isUsable = address?.family === controlAddress.family && !isUnspecified(address);
    const peer = isUsable && teid !== undefined ? { address, teid } : undefined;
    if (bearer.peer === undefined && peer !== undefined && !statics.sendsTo(peer))
      connections.modify(context, { ...bearer, qos, peer, controlAddress, isDirectTunnel: false });
    else if (agreed) connections.modify(context, { ...bearer, qos });
    if (agreed) onQosChange(context);
  }

  async #delete(context: PdpContext, isLast: boolean): Promise<Outcome> {
    const { engine, sequencer } = this.#options;
    const pending = sequencer.start('delete', context);
    if (pending === undefined) return 'withdrawn';
    try {
      await engine.settled();
      return await this.#sendRequest(pending, MessageType.deleteRequest, { teardown: isLast || undefined });
    } finally {
      sequencer.finish(pending);
    }
  }

  async #sendRequest(pending: PendingProcedure, type: number, elements: Elements): Promise<Outcome> {
    const { request, paths, log } = this.#options;
    const { nsapi, control, connection } = pending;
    const isWithdrawn = () => pending.state === 'cancelled';
    if (isWithdrawn()) return 'withdrawn';
    try {
      const options = { responseTeid: connection?.teid, isWithdrawn };
      const response = await request(control.address, type, control.teid, { ...elements, nsapi }, options);
      return paths.noteMessage(control.address, response.elements.recovery) ? response.elements : 'withdrawn';
    } catch (error) {
      if (error instanceof WithdrawnError) return 'withdrawn';
      if (!(error instanceof NoResponseError)) throw error;
      log.warn({ ...(connection && identityOf(connection)), nsapi }, error.message);
      return 'unanswered';
    }
  }
}
