import { randomInt } from 'node:crypto';
import { asBuffer, numberBytes } from '../base/bytes.js';
import type { Clock } from '../base/clock.js';
import type { GateEngine } from '../engine/engine.js';
import type { ContextModel } from '../engine/model/model.js';
import { type Address, addressBytes, type Endpoint, isUnspecified, parseAddress } from '../net/address.js';
import { parseIpPacket } from '../net/ip-packet.js';
import { buildIpPacket } from '../net/packet-builder.js';
import { DISCOVERY_HOP_LIMIT, Discovery, Icmpv6Echo, Protocol, ROUTER_ADDRESS } from '../net/protocols.js';
import { encodeGtp, G_PDU, GTP_U_PORT, type GtpMessage } from '../protocols/gtp/header.js';
import type { PdnConnection, PdnConnections } from './pdn-connections.js';

// Stateless autoconfiguration on the tunnel (RFC 4861, with the values of TS 29.061 §11.2.1.3.4).

const ALL_NODES = parseAddress('ff02::1');
const ICMP_HEADER_LENGTH = 8;

/** A hop limit of 64, no flags, and a router lifetime of 64,800 s. */
const ROUTER_FIELDS = 0x4000fd20;
const ROUTER_SOLICITED_OVERRIDE = 0xe0000000;
/** A /64 for autoconfiguration, not on-link, valid and preferred for ever. */
const PREFIX_OPTION = Buffer.from('03044040ffffffffffffffff00000000', 'hex');
const MTU_OPTION = Buffer.from('05010000', 'hex');

/** In milliseconds. The first Router Advertisement is delayed so that it follows the Create Response. */
const FIRST_ADVERTISEMENT = 250;
const ADVERTISEMENT_INTERVAL = [16_200_000, 21_600_000] as const;

export interface NeighbourDiscoveryOptions {
  readonly engine: GateEngine;
  readonly connections: PdnConnections;
  readonly clock: Clock;
  readonly send: (datagram: Uint8Array, to: Endpoint) => void;
}

export class NeighbourDiscovery {
  readonly #options: NeighbourDiscoveryOptions;
  readonly #timers = new Map<PdnConnection, () => void>();

  constructor(options: NeighbourDiscoveryOptions) {
    this.#options = options;
    options.connections
      .on('opened', (connection) => {
        if (connection.leases.some(({ prefix }) => prefix.family === 6))
          this.#schedule(connection, FIRST_ADVERTISEMENT);
      })
      .on('closed', (connection) => {
        this.#timers.get(connection)?.();
        this.#timers.delete(connection);
      });
  }

  /**
   * Answers a Router or Neighbor Solicitation or an Echo Request, on static contexts too. Duplicate address
   * detection gets no answer.
   */
  answer({ teid, payload }: GtpMessage): void {
    const context = this.#options.engine.contextWithTeid(teid);
    const packet = parseIpPacket(payload);
    if (context === undefined || 'malformed' in packet) return;
    const { source, icmpType } = packet;
    const message = asBuffer(payload).subarray(packet.payloadOffset, packet.length);
    const body = message.subarray(ICMP_HEADER_LENGTH);
    const isAddressed = !isUnspecified(source);
    if (icmpType === Icmpv6Echo.request && isAddressed && message.length >= ICMP_HEADER_LENGTH)
      this.#send(context, source, Icmpv6Echo.reply, message.readUInt32BE(4), body);
    if (payload[7] !== DISCOVERY_HOP_LIMIT) return;
    if (icmpType === Discovery.routerSolicitation) this.#advertise(context, isAddressed ? source : ALL_NODES);
    const target = body.subarray(0, 16);
    if (
      icmpType === Discovery.neighbourSolicitation &&
      isAddressed &&
      addressBytes(ROUTER_ADDRESS).equals(target)
    )
      this.#send(context, source, Discovery.neighbourAdvertisement, ROUTER_SOLICITED_OVERRIDE, target);
  }

  #schedule(connection: PdnConnection, delay: number): void {
    const cancel = this.#options.clock.after(delay, () => {
      const { contexts } = connection;
      this.#advertise(
        (contexts.find(({ bearer }) => bearer.tft === undefined) ?? contexts[0]).enforced,
        ALL_NODES,
      );
      this.#schedule(connection, randomInt(...ADVERTISEMENT_INTERVAL));
    });
    this.#timers.set(connection, cancel);
  }

  #advertise(context: ContextModel, destination: Address): void {
    const prefix = context.ue.prefixes.find(({ family, length }) => family === 6 && length === 64);
    if (prefix === undefined) return;
    const mtu = this.#options.connections.named(context.name)?.connection.apn.settings.mtu;
    const timers = Buffer.alloc(8);
    const options = [PREFIX_OPTION, addressBytes(prefix), ...(mtu ? [MTU_OPTION, numberBytes(mtu, 4)] : [])];
    this.#send(
      context,
      destination,
      Discovery.routerAdvertisement,
      ROUTER_FIELDS,
      Buffer.concat([timers, ...options]),
    );
  }

  #send(
    { peer }: ContextModel,
    destination: Address,
    icmpType: number,
    icmpRest: number,
    payload: Uint8Array,
  ): void {
    if (peer === undefined) return;
    const protocol = Protocol.icmpv6;
    const packet = buildIpPacket({
      source: ROUTER_ADDRESS,
      destination,
      protocol,
      hopLimit: DISCOVERY_HOP_LIMIT,
      icmpType,
      icmpRest,
      payload,
    });
    this.#options.send(encodeGtp({ type: G_PDU, teid: peer.teid }, packet), {
      address: parseAddress(peer.address),
      port: GTP_U_PORT,
    });
  }
}
