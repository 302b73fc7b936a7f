import { ExtensionHeader, Icmpv6Echo, MAX_EXTENSION_HEADERS, Protocol } from '../../net/protocols.js';
import { G_PDU, PDCP_PDU_NUMBER, VERSION_1 } from '../../protocols/gtp/header.js';
import { INDICES_WITH_PORTS, Key, Mark, PROTOCOL_INDICES } from '../layout.js';
import { VerdictCode } from '../verdicts.js';
import { isLinkScopedIpv4, isLinkScopedIpv6 } from './link-scope.js';

export const enum Fragmentation {
  whole,
  firstFragment,
  laterFragment,
}

/** Parses a packet's headers into a reusable `Key`. native/classify/packet.h does the same in C++. */
export class PacketKey {
  readonly words = new Int32Array(Key.words);
  isIpv6 = false;
  fragmentation = Fragmentation.whole;
  identification = 0;
  /** The length in octets that the IP header gives, which excludes link padding. */
  length = 0;
  /** The offsets of the transport header and of the packet's end. */
  #payload = 0;
  #end = 0;

  /** False if the bytes are not a valid IP packet. */
  read(view: DataView, offset: number, available: number): boolean {
    if (available < 20) return false;
    const first = view.getInt32(offset);
    this.isIpv6 = first >>> 28 === 6;
    if (this.isIpv6) return this.#readIpv6(view, offset, available, first);
    const headerLength = (first >>> 22) & 0x3c;
    const length = first & 0xffff;
    if (first >>> 28 !== 4 || headerLength < 20 || length < headerLength || length > available) return false;
    const { words } = this;
    const second = view.getInt32(offset + 4);
    this.length = length;
    this.identification = second >>> 16;
    this.fragmentation =
      second & 0x1fff
        ? Fragmentation.laterFragment
        : second & 0x2000
          ? Fragmentation.firstFragment
          : Fragmentation.whole;
    words[Key.source] = view.getInt32(offset + 12);
    words[Key.destination] = view.getInt32(offset + 16);
    words[Key.marks] = ((first >>> 16) & 0xff) << Mark.tosShift;
    return this.#readTransport(view, view.getUint8(offset + 9), offset + headerLength, offset + length);
  }

  /** Whether the packet is for the UE's router: a message of RFC 4861 §4, or an Echo Request to fe80::1. */
  isForRouter(view: DataView): boolean {
    const { words } = this;
    if (!this.isIpv6 || words[Key.protocol] !== PROTOCOL_INDICES[Protocol.icmpv6]) return false;
    if (this.fragmentation !== Fragmentation.whole || this.#payload === this.#end) return false;
    const type = view.getUint8(this.#payload);
    if (type !== Icmpv6Echo.request) return type >= 133 && type <= 137;
    const middle = words[Key.destinationHigh + 1] | words[Key.destinationHigh + 2];
    return words[Key.destinationHigh] >>> 0 === 0xfe800000 && middle === 0 && words[Key.destination] === 1;
  }

  /** Whether an IPv6 packet is from a link-local or the unspecified address. */
  hasLocalSource(): boolean {
    const { words } = this;
    const top = words[Key.sourceHigh];
    const rest = words[Key.sourceHigh + 1] | words[Key.sourceHigh + 2] | words[Key.source];
    return top >>> 22 === 0x3fa || (top | rest) === 0;
  }

  hasLinkScopedDestination(): boolean {
    const { words } = this;
    return this.isIpv6
      ? isLinkScopedIpv6(words[Key.destinationHigh])
      : isLinkScopedIpv4(words[Key.destination]);
  }

  #readIpv6(view: DataView, offset: number, available: number, first: number): boolean {
    this.length = 40 + view.getUint16(offset + 4);
    if (this.length > available) return false;
    const { words } = this;
    for (let word = 0; word < 3; word++) {
      words[Key.sourceHigh + word] = view.getInt32(offset + 8 + word * 4);
      words[Key.destinationHigh + word] = view.getInt32(offset + 24 + word * 4);
    }
    words[Key.source] = view.getInt32(offset + 20);
    words[Key.destination] = view.getInt32(offset + 36);
    words[Key.marks] = first & 0xfffffff;
    const end = offset + this.length;
    let protocol = view.getUint8(offset + 6);
    let at = offset + 40;
    let fragmentation = Fragmentation.whole;
    for (let seen = 0; isExtensionHeader(protocol) && fragmentation !== Fragmentation.laterFragment; seen++) {
      if (seen === MAX_EXTENSION_HEADERS || at + 8 > end) return false;
      const isFragmentHeader = protocol === ExtensionHeader.fragment;
      const offsetAndMore = isFragmentHeader ? view.getUint16(at + 2) & 0xfff9 : 0;
      if (offsetAndMore !== 0) {
        fragmentation = offsetAndMore === 1 ? Fragmentation.firstFragment : Fragmentation.laterFragment;
        this.identification = view.getInt32(at + 4);
      }
      protocol = view.getUint8(at);
      at += isFragmentHeader ? 8 : (view.getUint8(at + 1) + 1) * 8;
    }
    this.fragmentation = fragmentation;
    return at <= end && this.#readTransport(view, protocol, at, end);
  }

  #readTransport(view: DataView, protocol: number, at: number, end: number): boolean {
    const { words } = this;
    const protocolIndex = PROTOCOL_INDICES[protocol];
    this.#payload = at;
    this.#end = end;
    words[Key.protocol] = protocolIndex;
    words[Key.ports] = 0;
    words[Key.spi] = 0;
    if (this.fragmentation === Fragmentation.laterFragment) return true;
    if (protocolIndex < INDICES_WITH_PORTS) {
      if (at + 4 > end) return false;
      words[Key.ports] = view.getInt32(at);
      words[Key.marks] |= Mark.hasPorts;
      return true;
    }
    const spiAt = protocol === Protocol.esp ? at : protocol === Protocol.ah ? at + 4 : end;
    if (spiAt + 4 <= end) {
      words[Key.spi] = view.getInt32(spiAt);
      words[Key.marks] |= Mark.hasSpi;
    }
    return true;
  }
}

function isExtensionHeader(protocol: number): boolean {
  return (
    protocol === ExtensionHeader.hopByHop ||
    protocol === ExtensionHeader.routing ||
    protocol === ExtensionHeader.fragment ||
    protocol === ExtensionHeader.destinationOptions
  );
}

/** The length of a valid G-PDU's header (TS 29.060 §6), or else the message's verdict, negated. */
export function gPduHeaderLength(view: DataView, offset: number, available: number): number {
  if (available < 8) return -VerdictCode.malformed;
  const flags = view.getUint8(offset);
  let length = flags & 0x07 ? 12 : 8;
  if ((flags & 0xf0) !== VERSION_1 || length > available) return -VerdictCode.malformed;
  if (view.getUint16(offset + 2) + 8 !== available) return -VerdictCode.malformed;
  let next = flags & 0x04 ? view.getUint8(offset + 11) : 0;
  while (next !== 0) {
    const size = length < available ? view.getUint8(offset + length) * 4 : 0;
    length += size;
    if (size === 0 || length > available || (next >= 0x80 && next !== PDCP_PDU_NUMBER))
      return -VerdictCode.malformed;
    next = view.getUint8(offset + length - 1);
  }
  return view.getUint8(offset + 1) === G_PDU ? length : -VerdictCode.gtpSignalling;
}
