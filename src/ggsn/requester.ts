import type { GateEngine } from '../engine/engine.js';
import { Cause, isAccepted } from '../gtp/causes.js';
import { DirectTunnelFlag, decodeElements, type Elements } from '../gtp/elements.js';
import type { ControlEndpoint } from '../gtp/endpoint.js';
import { MessageType } from '../gtp/messages.js';
import { limitQos, readQos } from '../gtp/qos.js';
import { NoResponseError } from '../gtp/requests.js';
import { type Address, sameAddress } from '../net/address.js';
import type { Log } from '../net/log.js';
import { identityOf, isActive, type PdpContext } from './connection.js';
import type { Connections } from './connections.js';
import type { Paths } from './paths.js';

/** How many Delete Requests may be outstanding when all connections end, so as not to swamp an SGSN. */
const DELETE_WINDOW = 128;

export interface RequesterOptions {
  readonly request: ControlEndpoint['request'];
  readonly connections: Connections;
  readonly engine: GateEngine;
  readonly paths: Paths;
  readonly log: Log;
}

/** The procedures that the GGSN starts. */
export class Requester {
  readonly #options: RequesterOptions;

  constructor(options: RequesterOptions) {
    this.#options = options;
  }

  /** Renegotiates a context's QoS (TS 29.060 §7.3.3). Resolves to whether the SGSN agreed. */
  async modify(context: PdpContext, qos: Uint8Array): Promise<boolean> {
    const { connections, engine } = this.#options;
    const response = await this.#update(context, { qos });
    if (response === undefined) return false;
    // The SGSN may lower what was offered, but not raise it.
    connections.modify(context, { ...context.bearer, qos: limitQos(response.qos ?? qos, readQos(qos)) });
    await engine.settled();
    return true;
  }

  /** Stops a context's traffic at once, then tells the SGSN (TS 29.060 §7.3.5). */
  async deactivate(context: PdpContext, why: string): Promise<void> {
    if (!isActive(context)) return;
    this.#options.connections.remove(context, why);
    await this.#delete(context, context.connection.contexts.length === 0);
  }

  /** Resolves when every SGSN has answered or been given up. */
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
        if ((await this.#delete(context, true)) === undefined) return;
      }
    };
    await Promise.all(
      [...bySgsn.values()].flatMap((waiting) => waiting.slice(0, DELETE_WINDOW).map(() => drain(waiting))),
    );
  }

  /** The peer has no tunnel for a context's downlink (TS 23.007 §20). */
  async onErrorIndication(payload: Uint8Array, source: Address): Promise<void> {
    const { connections } = this.#options;
    const { teidData: teid, gsnAddress: address } = decodeElements(payload).elements;
    // A node speaks only for its own tunnels.
    if (address === undefined || teid === undefined || !sameAddress(address, source)) return;
    const context = connections.sendingTo({ address, teid });
    if (context === undefined) return;
    if (!context.bearer.isDirectTunnel) {
      connections.remove(context, 'the SGSN sent an Error Indication');
      return;
    }
    // Only the RNC has lost it, and the SGSN can take the tunnel back.
    connections.modify(context, { ...context.bearer, peer: undefined });
    const response = await this.#update(context, { directTunnelFlags: DirectTunnelFlag.errorIndication });
    if (response?.teidData === undefined || response.gsnAddress === undefined) return;
    const peer = { address: response.gsnAddress, teid: response.teidData };
    connections.modify(context, { ...context.bearer, peer, isDirectTunnel: false });
  }

  /** Gives the response only if it accepts, and the context still lives. */
  async #update(context: PdpContext, elements: Elements): Promise<Elements | undefined> {
    if (!isActive(context)) return undefined;
    const { sgsn } = context.connection;
    const response = await this.#ask(context, MessageType.updateRequest, elements);
    // An SGSN that the UE has left meanwhile speaks for the context no more.
    if (!sameAddress(sgsn.address, context.connection.sgsn.address)) return undefined;
    if (response?.cause === Cause.nonExistent)
      this.#options.connections.remove(context, 'the SGSN has lost it');
    return isAccepted(response?.cause) && isActive(context) ? response : undefined;
  }

  async #delete(context: PdpContext, isLast: boolean): Promise<Elements | undefined> {
    await this.#options.engine.settled();
    return this.#ask(context, MessageType.deleteRequest, { teardown: isLast || undefined });
  }

  async #ask(context: PdpContext, type: number, elements: Elements): Promise<Elements | undefined> {
    const { request, paths, log } = this.#options;
    const { address, teid } = context.connection.sgsn;
    try {
      const response = await request(address, type, teid, { ...elements, nsapi: context.nsapi });
      paths.heard(address, response.elements.recovery);
      return response.elements;
    } catch (error) {
      if (!(error instanceof NoResponseError)) throw error;
      log.warn(identityOf(context), error.message);
      return undefined;
    }
  }
}
