import { padded } from '../base/bytes.js';
import { InputError } from '../base/errors.js';
import { checkInteger } from '../base/validation.js';
import { type Address, type Endpoint, parseAddress } from './address.js';
import { crc32c, internetChecksum } from './checksum.js';
import type { Fragment } from './ip-packet.js';
import { ExtensionHeader, PROTOCOLS_WITH_PORTS, Protocol, TcpFlag } from './protocols.js';

export interface IpPacketOptions {
  readonly source: Address | string;
  readonly destination: Address | string;
  readonly protocol: number;
  readonly sourcePort?: number;
  readonly destinationPort?: number;
  readonly spi?: number;
  /** By default the numbers are zero, and only the ACK flag is set. */
  readonly tcp?: { readonly sequence: number; readonly acknowledgement: number; readonly flags: number };
  /** The default is an echo request. */
  readonly icmpType?: number;
  readonly icmpCode?: number;
  /** The second word of an ICMP header, such as an echo's identifier and sequence number. */
  readonly icmpRest?: number;
  /** What follows the protocol's header. A later fragment, or a protocol unknown here, has no header. */
  readonly payload?: Uint8Array;
  /** The IPv4 type of service or the IPv6 traffic class. */
  readonly tos?: number;
  readonly flowLabel?: number;
  /** The IPv4 time to live or the IPv6 hop limit. */
  readonly hopLimit?: number;
  /** IPv4 options, which are padded to a multiple of four octets. */
  readonly options?: Uint8Array;
  /** The types of IPv6 extension headers, eight octets each. A fragment's header follows, unless listed. */
  readonly extensionHeaders?: readonly number[];
  /**
   * Sets the fragment fields without splitting anything. A first fragment's checksum covers that fragment
   * alone.
   */
  readonly fragment?: Fragment;
}

const IPV4_HEADER_LENGTH = 20;
const IPV6_HEADER_LENGTH = 40;
const MAX_IPV4_OPTIONS_LENGTH = 40;
const EXTENSION_HEADER_LENGTH = 8;
const DEFAULT_HOP_LIMIT = 64;
const NO_NEXT_HEADER = 59;
const EchoRequest = { icmp: 8, icmpv6: 128 } as const;

const TRANSPORT_HEADER_LENGTHS = new Map<number, number>([
  [Protocol.icmp, 8],
  [Protocol.tcp, 20],
  [Protocol.udp, 8],
  [Protocol.dccp, 16],
  [Protocol.esp, 8],
  [Protocol.ah, 24],
  [Protocol.icmpv6, 8],
  [Protocol.sctp, 12],
  [Protocol.udplite, 8],
]);

/** An IPv4 or IPv6 packet with correct lengths and checksums. */
export function buildIpPacket(options: IpPacketOptions): Buffer {
  const source = toAddress(options.source);
  const destination = toAddress(options.destination);
  if (source.family !== destination.family) throw new InputError('one address is IPv4 and the other IPv6');
  const hasTransportHeader = !options.fragment?.offset;
  const start = source.family === 4 ? ipv4HeaderLength(options) : ipv6HeaderLength(options);
  const payloadStart = start + ((hasTransportHeader && TRANSPORT_HEADER_LENGTHS.get(options.protocol)) || 0);
  const length = payloadStart + (options.payload?.length ?? 0);
  checkInteger(length, "a packet's length", 0, source.family === 4 ? 0xffff : IPV6_HEADER_LENGTH + 0xffff);

  // Unlike `Buffer.alloc`, this uses Node's buffer pool, which is faster when building a million packets.
  const bytes = Buffer.allocUnsafe(length).fill(0);
  if (options.payload !== undefined) bytes.set(options.payload, payloadStart);
  const addressSum = writeAddresses(bytes, source, destination);
  if (source.family === 4) writeIpv4Header(bytes, start, options);
  else writeIpv6Header(bytes, options);
  if (hasTransportHeader) writeTransportHeader(bytes, start, options, addressSum);
  return bytes;
}

export function buildUdpPacket(source: Endpoint, destination: Endpoint, payload: Uint8Array): Buffer {
  return buildIpPacket({ ...flowBetween(source, destination), protocol: Protocol.udp, payload });
}

export function flowBetween(source: Endpoint, destination: Endpoint): Omit<IpPacketOptions, 'protocol'> {
  return {
    source: source.address,
    destination: destination.address,
    sourcePort: source.port,
    destinationPort: destination.port,
  };
}

/** Returns a copy truncated to `length` octets, with the IP header's length and checksum updated. */
export function shortenIpPacket(packet: Buffer, length: number): Buffer {
  const isIpv4 = packet[0] >> 4 === 4;
  const headerLength = isIpv4 ? (packet[0] & 0x0f) * 4 : IPV6_HEADER_LENGTH;
  checkInteger(length, 'the shortened length', headerLength, packet.length);
  const bytes = Buffer.from(packet.subarray(0, length));
  if (isIpv4) writeIpv4LengthAndChecksum(bytes, headerLength);
  else bytes.writeUInt16BE(length - IPV6_HEADER_LENGTH, 4);
  return bytes;
}

function toAddress(address: Address | string): Address {
  return typeof address === 'string' ? parseAddress(address) : address;
}

function ipv4HeaderLength({ options, extensionHeaders, flowLabel }: IpPacketOptions): number {
  if (extensionHeaders?.length) throw new InputError('an IPv4 packet has no extension headers');
  if (flowLabel) throw new InputError('an IPv4 packet has no flow label');
  const length = checkInteger(options?.length ?? 0, 'the length of IPv4 options', 0, MAX_IPV4_OPTIONS_LENGTH);
  return IPV4_HEADER_LENGTH + padded(length);
}

function ipv6HeaderLength(options: IpPacketOptions): number {
  if (options.options?.length) throw new InputError('an IPv6 packet has no IPv4 options');
  return IPV6_HEADER_LENGTH + headerChain(options).length * EXTENSION_HEADER_LENGTH;
}

function headerChain({ extensionHeaders = [], fragment }: IpPacketOptions): readonly number[] {
  const isComplete = fragment === undefined || extensionHeaders.includes(ExtensionHeader.fragment);
  return isComplete ? extensionHeaders : [...extensionHeaders, ExtensionHeader.fragment];
}

/** Writes both addresses into the IP header, and returns their sum for the pseudo-header checksum. */
function writeAddresses(bytes: Buffer, source: Address, destination: Address): number {
  let at = source.family === 4 ? 12 : 8;
  let sum = 0;
  for (const word of [...source.words, ...destination.words]) {
    at = bytes.writeInt32BE(word, at);
    sum += (word >>> 16) + (word & 0xffff);
  }
  return sum;
}

/** RFC 791 §3.1. */
function writeIpv4Header(bytes: Buffer, headerLength: number, options: IpPacketOptions): void {
  const { fragment } = options;
  bytes[0] = 0x40 | (headerLength / 4);
  bytes[1] = options.tos ?? 0;
  if (fragment !== undefined) {
    bytes.writeUInt16BE(checkInteger(fragment.identification, 'an IPv4 identification', 0, 0xffff), 4);
    bytes.writeUInt16BE((fragment.more ? 0x2000 : 0) | (fragmentOffset(fragment) / 8), 6);
  }
  bytes[8] = options.hopLimit ?? DEFAULT_HOP_LIMIT;
  bytes[9] = options.protocol;
  if (options.options !== undefined) bytes.set(options.options, IPV4_HEADER_LENGTH);
  writeIpv4LengthAndChecksum(bytes, headerLength);
}

function writeIpv4LengthAndChecksum(bytes: Buffer, headerLength: number): void {
  bytes.writeUInt16BE(bytes.length, 2);
  bytes.writeUInt16BE(0, 10);
  bytes.writeUInt16BE(internetChecksum(bytes, 0, headerLength), 10);
}

/**
 * RFC 8200 §3 and §4. Extension headers are left as zeros, which means Pad1 options, or no segments left in a
 * routing header.
 */
function writeIpv6Header(bytes: Buffer, options: IpPacketOptions): void {
  const { tos = 0, flowLabel = 0, fragment } = options;
  bytes.writeInt32BE((6 << 28) | (tos << 20) | flowLabel, 0);
  bytes.writeUInt16BE(bytes.length - IPV6_HEADER_LENGTH, 4);
  bytes[7] = options.hopLimit ?? DEFAULT_HOP_LIMIT;
  let nextHeaderAt = 6;
  let at = IPV6_HEADER_LENGTH;
  for (const type of headerChain(options)) {
    bytes[nextHeaderAt] = type;
    if (type === ExtensionHeader.fragment && fragment !== undefined) {
      bytes.writeUInt16BE(fragmentOffset(fragment) | (fragment.more ? 1 : 0), at + 2);
      bytes.writeUInt32BE(fragment.identification, at + 4);
    }
    nextHeaderAt = at;
    at += EXTENSION_HEADER_LENGTH;
  }
  bytes[nextHeaderAt] = options.protocol;
}

function fragmentOffset({ offset }: Fragment): number {
  if (offset % 8 !== 0) throw new InputError(`a fragment's offset must be a multiple of 8, not ${offset}`);
  return checkInteger(offset, "a fragment's offset", 0, 0xfff8);
}

function writeTransportHeader(
  bytes: Buffer,
  start: number,
  options: IpPacketOptions,
  addressSum: number,
): void {
  const { protocol, sourcePort = 0, destinationPort = 0, spi = 0 } = options;
  const length = bytes.length - start;
  const checksum = () => internetChecksum(bytes, start, bytes.length, addressSum + protocol + length);
  if (PROTOCOLS_WITH_PORTS.includes(protocol)) {
    bytes.writeUInt16BE(sourcePort, start);
    bytes.writeUInt16BE(destinationPort, start + 2);
  }
  switch (protocol) {
    case Protocol.udp:
    case Protocol.udplite:
      // UDP-Lite has its checksum coverage here. In both, a checksum of zero is sent as all ones (RFC 768).
      bytes.writeUInt16BE(length, start + 4);
      bytes.writeUInt16BE(checksum() || 0xffff, start + 6);
      break;
    case Protocol.tcp:
      bytes.writeUInt32BE(options.tcp?.sequence ?? 0, start + 4);
      bytes.writeUInt32BE(options.tcp?.acknowledgement ?? 0, start + 8);
      // Five words of header, the flags and the widest window.
      bytes.writeUInt32BE(0x5000ffff | ((options.tcp?.flags ?? TcpFlag.acknowledge) << 16), start + 12);
      bytes.writeUInt16BE(checksum(), start + 16);
      break;
    case Protocol.dccp:
      // Four words of header, and DCCP-Data with a long sequence number (RFC 4340 §5.1).
      bytes[start + 4] = 4;
      bytes[start + 8] = 0x05;
      bytes.writeUInt16BE(checksum(), start + 6);
      break;
    case Protocol.sctp:
      bytes.writeUInt32LE(crc32c(bytes.subarray(start)), start + 8);
      break;
    case Protocol.esp:
      bytes.writeUInt32BE(spi, start);
      break;
    case Protocol.ah:
      // Six words of header, of which the length field leaves out two (RFC 4302 §2.2).
      bytes[start] = NO_NEXT_HEADER;
      bytes[start + 1] = 4;
      bytes.writeUInt32BE(spi, start + 4);
      break;
    case Protocol.icmp:
      bytes[start] = options.icmpType ?? EchoRequest.icmp;
      bytes[start + 1] = options.icmpCode ?? 0;
      bytes.writeUInt32BE(options.icmpRest ?? 0, start + 4);
      bytes.writeUInt16BE(internetChecksum(bytes, start), start + 2);
      break;
    case Protocol.icmpv6:
      bytes[start] = options.icmpType ?? EchoRequest.icmpv6;
      bytes[start + 1] = options.icmpCode ?? 0;
      bytes.writeUInt32BE(options.icmpRest ?? 0, start + 4);
      bytes.writeUInt16BE(checksum(), start + 2);
      break;
  }
}
