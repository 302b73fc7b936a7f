import { randomInt } from 'node:crypto';
import { systemClock } from '../../base/clock.js';
import { messageOf } from '../../base/errors.js';
import { SILENT } from '../../base/log.js';
import { type Address, formatAddress, sameAddress } from '../../net/address.js';
import { Cause, isAccepted, Rejection } from '../../protocols/gtp/causes.js';
import { type DecodedElements, type ElementName, type Elements, need } from '../../protocols/gtp/elements.js';
import { ControlEndpoint, type Request, type Response, type Tap } from '../../protocols/gtp/endpoint.js';
import { MessageType } from '../../protocols/gtp/message-types.js';
import { policyCodeIn } from '../../protocols/gtp/pco.js';
import type { Retransmission } from '../../protocols/gtp/retransmission.js';
import type { Ending } from './api.js';
import { GtpUEndpoint, type TunnelEnd } from './gtp-u-endpoint.js';
import { RefusalError } from './refusal.js';

export interface GtpNodeOptions extends Retransmission {
  readonly address: Address;
  readonly ggsn: Address;
  readonly restartCounter: number;
  readonly tap?: Tap;
}

/** What a `GtpNode` needs of a PDP context to deliver its packets and requests. */
export interface Tunnel {
  readonly nsapi: number;
  /** The GGSN's user-plane address and TEID. Absent until the GGSN has accepted the context. */
  readonly uplink: TunnelEnd | undefined;
  readonly connection: { readonly ggsn: TunnelEnd };
  deliver(packet: Buffer): void;
  serve(request: Request): Promise<Response>;
  end(ending: Ending): void;
}

/** One SGSN's GTP-C and GTP-U sockets, and the tunnels that end at them, indexed by TEID. */
export class GtpNode {
  readonly options: GtpNodeOptions;
  #control!: ControlEndpoint;
  #user!: GtpUEndpoint;
  readonly #byDataTeid = new Map<number, Tunnel>();
  readonly #byControlTeid = new Map<number, Set<Tunnel>>();
  /** The latest restart counter of each GGSN, by the GGSN's address. */
  readonly #restartCounters = new Map<string, number>();
  /**
   * The last TEID allocated. It starts at random, so that a packet sent to the wrong SGSN matches nothing.
   */
  #teid = randomInt(2 ** 31);
  #isClosed = false;

  static async bind(options: GtpNodeOptions): Promise<GtpNode> {
    const node = new GtpNode(options);
    node.#user = await GtpUEndpoint.bind({
      ...options,
      onPacket: (teid, packet) => node.#deliver(teid, packet),
      onErrorIndication: (unknown) => node.#onErrorIndication(unknown),
    });
    try {
      const onRequest = (request: Request) => node.#serve(request);
      node.#control = await ControlEndpoint.bind({
        ...options,
        clock: systemClock,
        log: SILENT,
        onRequest,
      });
    } catch (error) {
      node.#user.close();
      throw error;
    }
    return node;
  }

  private constructor(options: GtpNodeOptions) {
    this.options = options;
  }

  /** What every Create and Update PDP Context Request says about its sender. */
  get identity(): Elements {
    const { restartCounter, address } = this.options;
    return { recovery: restartCounter, gsnAddress: address, userAddress: address };
  }

  checkOpen(): void {
    if (this.#isClosed) throw new Error('the SGSN is closed');
  }

  newTeid(): number {
    this.#teid = (this.#teid % 0xffffffff) + 1;
    return this.#teid;
  }

  /** Registers a tunnel. Returns its new data TEID, and a function that unregisters it. */
  open(tunnel: Tunnel, controlTeid: number): { readonly teid: number; readonly close: () => void } {
    const teid = this.newTeid();
    const siblings = this.#byControlTeid.get(controlTeid) ?? new Set();
    this.#byControlTeid.set(controlTeid, siblings.add(tunnel));
    this.#byDataTeid.set(teid, tunnel);
    const close = () => {
      this.#byDataTeid.delete(teid);
      if (siblings.delete(tunnel) && siblings.size === 0) this.#byControlTeid.delete(controlTeid);
    };
    return { teid, close };
  }

  /** Sends a GTP-C request. Throws a `RefusalError` if the response's cause is a rejection. */
  async request(to: TunnelEnd, type: number, elements: Elements): Promise<DecodedElements> {
    this.checkOpen();
    const response = await this.#control.request(to.address, type, to.teid, elements);
    this.#checkRestartCounter(to.address, response.elements.recovery);
    if (type === MessageType.echoRequest) return response;
    const cause = mandatoryElement(response, 'cause');
    if (!isAccepted(cause)) throw new RefusalError(cause, policyCodeIn(response.elements.pco));
    return response;
  }

  send(to: TunnelEnd, packet: Uint8Array): Promise<void> {
    return this.#user.send(to, packet);
  }

  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    for (const tunnel of this.#byDataTeid.values()) tunnel.end('abandoned');
    this.#control.close();
    this.#user.close();
  }

  #deliver(teid: number, packet: Buffer): boolean {
    const tunnel = this.#byDataTeid.get(teid);
    tunnel?.deliver(packet);
    return tunnel !== undefined;
  }

  /** A GGSN whose restart counter has changed has lost its contexts (TS 29.060 §7.2.2). */
  #checkRestartCounter(ggsn: Address, restartCounter: number | undefined): void {
    if (restartCounter === undefined) return;
    const before = this.#restartCounters.get(formatAddress(ggsn)) ?? restartCounter;
    this.#restartCounters.set(formatAddress(ggsn), restartCounter);
    if (before === restartCounter) return;
    for (const tunnel of this.#byDataTeid.values())
      if (tunnel.uplink && sameAddress(tunnel.connection.ggsn.address, ggsn)) tunnel.end('unknown-to-ggsn');
  }

  #onErrorIndication({ address, teid }: TunnelEnd): void {
    for (const tunnel of this.#byDataTeid.values()) {
      if (tunnel.uplink?.teid === teid && sameAddress(tunnel.uplink.address, address))
        tunnel.end('unknown-to-ggsn');
    }
  }

  async #serve(request: Request): Promise<Response | undefined> {
    if (request.type === MessageType.createRequest) return undefined;
    try {
      if (request.fault !== undefined) throw request.fault;
      const nsapi = need(request, 'nsapi');
      const tunnel = [...(this.#byControlTeid.get(request.teid) ?? [])].find((each) => each.nsapi === nsapi);
      return tunnel ? await tunnel.serve(request) : { teid: 0, elements: { cause: Cause.nonExistent } };
    } catch (error) {
      if (error instanceof Rejection) return { teid: 0, elements: { cause: error.cause } };
      throw error;
    }
  }
}

export function mandatoryElement<Name extends ElementName>(
  response: DecodedElements,
  name: Name,
): NonNullable<Elements[Name]> {
  try {
    return need(response, name);
  } catch (error) {
    throw new Error(`the GGSN's response is faulty: ${messageOf(error)}`);
  }
}
