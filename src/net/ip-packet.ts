import { asBuffer } from '../base/bytes.js';
import { type Address, readAddress } from './address.js';
import {
  EXTENSION_HEADERS,
  ExtensionHeader,
  MAX_EXTENSION_HEADERS,
  PROTOCOLS_WITH_PORTS,
  Protocol,
} from './protocols.js';

export interface Fragment {
  readonly identification: number;
  /** In octets. Zero for the first fragment. */
  readonly offset: number;
  readonly more: boolean;
}

interface NetworkHeader {
  readonly source: Address;
  readonly destination: Address;
  /** For IPv6, the protocol behind the extension headers. */
  readonly protocol: number;
  readonly tos: number;
  readonly flowLabel?: number;
  readonly fragment?: Fragment;
  /** Where the protocol's own header, or a later fragment's data, starts. */
  readonly payloadOffset: number;
  /** The length in octets that the IP header gives, which excludes link-layer padding. */
  readonly length: number;
}

export interface IpPacket extends NetworkHeader {
  readonly sourcePort?: number;
  readonly destinationPort?: number;
  readonly spi?: number;
  readonly icmpType?: number;
}

/** The result of a failed parse, with the reason in words. */
export interface Malformed {
  readonly malformed: string;
}

/**
 * Parses a packet's headers into an object. The packet path does not use this: its parser allocates nothing.
 */
export function parseIpPacket(input: Uint8Array): IpPacket | Malformed {
  const bytes = asBuffer(input);
  if (bytes.length < 20) return { malformed: 'it is shorter than an IP header' };
  const version = bytes[0] >> 4;
  if (version !== 4 && version !== 6) return { malformed: `its IP version is ${version}` };
  const header = version === 4 ? parseIpv4(bytes) : parseIpv6(bytes);
  if ('malformed' in header || isLaterFragment(header)) return header;
  return withTransport(header, bytes.subarray(header.payloadOffset, header.length));
}

export function isLaterFragment({ fragment }: NetworkHeader): boolean {
  return fragment !== undefined && fragment.offset > 0;
}

function parseIpv4(bytes: Buffer): NetworkHeader | Malformed {
  const payloadOffset = (bytes[0] & 0x0f) * 4;
  const length = bytes.readUInt16BE(2);
  if (payloadOffset < 20) return { malformed: 'its header length is below 20 octets' };
  if (length < payloadOffset) return { malformed: 'its total length is below its header length' };
  if (length > bytes.length) return { malformed: 'it is shorter than its total length' };
  const flagsAndOffset = bytes.readUInt16BE(6);
  return {
    source: readAddress(4, bytes, 12),
    destination: readAddress(4, bytes, 16),
    protocol: bytes[9],
    tos: bytes[1],
    fragment: fragmentOf(
      bytes.readUInt16BE(4),
      (flagsAndOffset & 0x1fff) * 8,
      (flagsAndOffset & 0x2000) !== 0,
    ),
    payloadOffset,
    length,
  };
}

function parseIpv6(bytes: Buffer): NetworkHeader | Malformed {
  const length = 40 + bytes.readUInt16BE(4);
  if (length > bytes.length) return { malformed: 'it is shorter than its payload length' };
  let protocol = bytes[6];
  let offset = 40;
  let fragment: Fragment | undefined;
  for (let seen = 0; EXTENSION_HEADERS.includes(protocol) && !fragment?.offset; seen++) {
    if (seen === MAX_EXTENSION_HEADERS) return { malformed: `it has more than ${seen} extension headers` };
    const isFragmentHeader = protocol === ExtensionHeader.fragment;
    const size = isFragmentHeader || offset + 8 > length ? 8 : (bytes[offset + 1] + 1) * 8;
    if (offset + size > length) return { malformed: 'it ends inside an extension header' };
    if (isFragmentHeader) {
      const field = bytes.readUInt16BE(offset + 2);
      fragment = fragmentOf(bytes.readUInt32BE(offset + 4), field & 0xfff8, (field & 1) !== 0) ?? fragment;
    }
    protocol = bytes[offset];
    offset += size;
  }
  return {
    source: readAddress(6, bytes, 8),
    destination: readAddress(6, bytes, 24),
    protocol,
    tos: (bytes.readUInt16BE(0) >> 4) & 0xff,
    flowLabel: bytes.readUInt32BE(0) & 0xfffff,
    fragment,
    payloadOffset: offset,
    length,
  };
}

/** An atomic fragment is a whole packet (RFC 6946 §4). */
function fragmentOf(identification: number, offset: number, more: boolean): Fragment | undefined {
  return offset > 0 || more ? { identification, offset, more } : undefined;
}

function withTransport(header: NetworkHeader, payload: Buffer): IpPacket | Malformed {
  const { protocol } = header;
  if (PROTOCOLS_WITH_PORTS.includes(protocol)) {
    if (payload.length < 4) return { malformed: 'it ends before its ports' };
    return { ...header, sourcePort: payload.readUInt16BE(0), destinationPort: payload.readUInt16BE(2) };
  }
  if (protocol === Protocol.esp && payload.length >= 4) return { ...header, spi: payload.readUInt32BE(0) };
  if (protocol === Protocol.ah && payload.length >= 8) return { ...header, spi: payload.readUInt32BE(4) };
  const isIcmp = protocol === (header.source.family === 4 ? Protocol.icmp : Protocol.icmpv6);
  return isIcmp && payload.length >= 1 ? { ...header, icmpType: payload[0] } : header;
}
