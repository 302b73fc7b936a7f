import { RateLimit, RateLimitBySource } from '../../base/rate-limit.js';
import type { Address } from '../../net/address.js';
import { type IpPacket, isLaterFragment, parseIpPacket } from '../../net/ip-packet.js';
import { buildIpPacket } from '../../net/packet-builder.js';
import { IP_HEADER_LENGTHS, Protocol } from '../../net/protocols.js';
import type { PortBatch } from '../port.js';
import type { Rejection } from './routing-table.js';

/** Messages per second from one worker and port: about the packets of one gate or context, and about all. */
const PER_RULE = 10;
const IN_ALL = 1000;

/** Type and code, by IP version (RFC 1812 §5.2.7.1, RFC 4443 §3.1 and §3.2). */
const MESSAGES = {
  noRoute: { 4: [3, 0], 6: [1, 0] },
  unreachable: { 4: [3, 1], 6: [1, 0] },
  prohibited: { 4: [3, 13], 6: [1, 1] },
  tooBig: { 4: [3, 4], 6: [2, 0] },
} as const;

/** The longest error message, with its IP header (RFC 1812 §4.3.2.3, RFC 4443 §2.4). */
const MAX_LENGTHS = { 4: 576, 6: 1280 } as const;
const ICMP_HEADER_LENGTH = 8;
const ICMP_ERROR_TYPES: readonly number[] = [3, 4, 5, 11, 12];
const FIRST_INFORMATIONAL_ICMPV6_TYPE = 128;

/** Tells UEs of the uplink packets that cannot leave, as a router does. */
export class IcmpErrors {
  readonly #perRule = new RateLimitBySource(PER_RULE);
  readonly #inAll = new RateLimit(IN_ALL);

  allows({ rules, times }: PortBatch, index: number): boolean {
    return this.#perRule.allows(String(rules[index]), times[index]) && this.#inAll.allows(times[index]);
  }

  /** Adds the error about a packet to its batch's replies. */
  add(batch: PortBatch, index: number, source: Address, cause: Rejection | { readonly mtu: number }): void {
    const start = batch.ipOffsets[index];
    const bytes = batch.data.subarray(start, start + batch.ipLengths[index]);
    const packet = parseIpPacket(bytes);
    const { family } = source;
    if ('malformed' in packet) return;
    // No error answers another error, or a later IPv4 fragment (RFC 1812 §4.3.2.7, RFC 4443 §2.4).
    if (isLaterFragment(packet) ? family === 4 : isIcmpError(packet)) return;
    const [name, mtu] = typeof cause === 'string' ? [cause, 0] : (['tooBig', cause.mtu] as const);
    const [icmpType, icmpCode] = MESSAGES[name][family];
    const reply = buildIpPacket({
      source,
      destination: packet.source,
      protocol: family === 4 ? Protocol.icmp : Protocol.icmpv6,
      icmpType,
      icmpCode,
      icmpRest: mtu,
      payload: bytes.subarray(0, MAX_LENGTHS[family] - IP_HEADER_LENGTHS[family] - ICMP_HEADER_LENGTH),
    });
    batch.replies.push({ index, packet: reply });
  }
}

function isIcmpError({ protocol, icmpType }: IpPacket): boolean {
  if (icmpType === undefined) return false;
  if (protocol === Protocol.icmpv6) return icmpType < FIRST_INFORMATIONAL_ICMPV6_TYPE;
  return protocol === Protocol.icmp && ICMP_ERROR_TYPES.includes(icmpType);
}
