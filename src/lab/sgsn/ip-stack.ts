import { systemClock } from '../../base/clock.js';
import { InputError } from '../../base/errors.js';
import { type Address, formatAddress, parseAddress, readAddress, sameAddress } from '../../net/address.js';
import { parseIpPacket } from '../../net/ip-packet.js';
import { buildIpPacket } from '../../net/packet-builder.js';
import { formatPrefix, prefixOf } from '../../net/prefix.js';
import { DISCOVERY_HOP_LIMIT, Discovery, Protocol } from '../../net/protocols.js';
import type { Retransmission } from '../../protocols/gtp/retransmission.js';
import { NoResponseError } from '../../protocols/gtp/retransmission.js';
import { ReceiveQueue } from '../receive-queue.js';
import type { RouterAdvertisement, WaitOptions } from './api.js';

const ECHO_REPLY = { 4: 0, 6: 129 } as const;
const ECHO_DATA = Buffer.alloc(56);
const ICMP_HEADER_LENGTH = 8;

// RFC 4861 §4.2 and §4.6.
const DiscoveryOption = { prefix: 3, mtu: 5 } as const;
const ADVERTISEMENT_LENGTH = 16;
const AUTONOMOUS = 0x40;
const ALL_ROUTERS = parseAddress('ff02::2');
const LINK_LOCAL = parseAddress('fe80::');

type Send = (packet: Uint8Array) => Promise<void>;

/** What a UE does for itself on one PDP address: ping, and stateless autoconfiguration. */
export class IpStack {
  ipv4: Address | undefined;
  ipv6: Address | undefined;
  readonly #pings = new Map<number, { destination: Address; replies: ReceiveQueue<Buffer> }>();
  readonly #advertisements = new ReceiveQueue<RouterAdvertisement>('router advertisement');
  #echoes = 0;

  /** Handles a router advertisement or the reply to a pending ping. Returns false for any other packet. */
  consume(bytes: Buffer): boolean {
    const packet = parseIpPacket(bytes);
    if ('malformed' in packet || packet.icmpType === undefined) return false;
    const { source, icmpType } = packet;
    const message = bytes.subarray(packet.payloadOffset, packet.length);
    if (source.family === 6 && icmpType === Discovery.routerAdvertisement) {
      this.#configure(source, message);
      return true;
    }
    if (icmpType !== ECHO_REPLY[source.family] || message.length < ICMP_HEADER_LENGTH) return false;
    const ping = this.#pings.get(message.readUInt32BE(4));
    if (ping === undefined || !sameAddress(ping.destination, source)) return false;
    ping.replies.put(message);
    return true;
  }

  async ping(destination: Address, send: Send, options?: WaitOptions): Promise<number> {
    const source = this.#addressOf(destination.family);
    const protocol = destination.family === 4 ? Protocol.icmp : Protocol.icmpv6;
    const icmpRest = ++this.#echoes;
    const replies = new ReceiveQueue<Buffer>(`echo reply from ${formatAddress(destination)}`);
    this.#pings.set(icmpRest, { destination, replies });
    try {
      const start = systemClock.now();
      await send(buildIpPacket({ source, destination, protocol, icmpRest, payload: ECHO_DATA }));
      await replies.take(options);
      return systemClock.now() - start;
    } finally {
      this.#pings.delete(icmpRest);
    }
  }

  /** Solicits from the link-local address with the GGSN-assigned interface ID (TS 29.061 §11.2.1.3). */
  async solicitRouter(send: Send, { t3Response, n3Requests }: Retransmission): Promise<RouterAdvertisement> {
    const solicitation = buildIpPacket({
      source: withPrefix(this.#addressOf(6), LINK_LOCAL),
      destination: ALL_ROUTERS,
      protocol: Protocol.icmpv6,
      icmpType: Discovery.routerSolicitation,
      hopLimit: DISCOVERY_HOP_LIMIT,
    });
    this.#advertisements.drain();
    for (let made = 0; made < n3Requests; made++) {
      await send(solicitation);
      const advertisement = await this.#advertisements.take({ timeout: t3Response }).catch(() => undefined);
      if (advertisement !== undefined) return advertisement;
    }
    throw new NoResponseError(`no router answered ${n3Requests} solicitations`);
  }

  close(): void {
    this.#advertisements.close();
    for (const { replies } of this.#pings.values()) replies.close();
  }

  #addressOf(family: Address['family']): Address {
    const address = family === 4 ? this.ipv4 : this.ipv6;
    if (address === undefined) throw new InputError(`the context has no IPv${family} address`);
    return address;
  }

  /** Only a /64 that is marked autonomous gives an address (RFC 4862 §5.5.3). */
  #configure(router: Address, message: Buffer): void {
    const options = discoveryOptions(message.subarray(ADVERTISEMENT_LENGTH));
    const information = options.find(
      (option) =>
        option[0] === DiscoveryOption.prefix &&
        option.length === 32 &&
        option[2] === 64 &&
        option[3] & AUTONOMOUS,
    );
    if (information === undefined || this.ipv6 === undefined) return;
    const prefix = prefixOf(readAddress(6, information, 16), 64);
    this.ipv6 = withPrefix(this.ipv6, prefix);
    this.#advertisements.put({
      router: formatAddress(router),
      prefix: formatPrefix(prefix),
      mtu: options.find(([type]) => type === DiscoveryOption.mtu)?.readUInt32BE(4),
    });
  }
}

function withPrefix(address: Address, prefix: Address): Address {
  return { family: 6, words: [...prefix.words.slice(0, 2), ...address.words.slice(2)] };
}

function discoveryOptions(bytes: Buffer): Buffer[] {
  const options: Buffer[] = [];
  for (let at = 0; bytes[at + 1] > 0 && at + bytes[at + 1] * 8 <= bytes.length; at += bytes[at + 1] * 8) {
    options.push(bytes.subarray(at, at + bytes[at + 1] * 8));
  }
  return options;
}
