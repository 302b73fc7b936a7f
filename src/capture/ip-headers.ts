import type { Family } from '../net/address.js';
import { type Address, readAddress } from '../net/address.js';
import type { Fragment } from '../net/ip-packet.js';
import {
  EXTENSION_HEADERS,
  ExtensionHeader,
  MAX_EXTENSION_HEADERS,
  PROTOCOLS_WITH_PORTS,
  Protocol,
} from '../net/protocols.js';

// Finds the IP headers in a captured frame. `parseIpPacket` needs a whole packet, but a capture may hold only
// the start of one, so this file tells a packet that was sent too short (`malformed`) from one that the snap
// length cut (`truncated`). All positions are offsets into the captured bytes.

export type HeaderError = 'malformed' | 'truncated';

export interface CapturedFragment extends Fragment {
  /** The offset at which the fragment's data starts. */
  readonly start: number;
}

export interface IpHeaders {
  readonly family: Family;
  readonly start: number;
  /** Where the protocol's own header, or a later fragment's data, starts. */
  readonly payload: number;
  /** Where the packet ends according to its length field, which may be beyond the captured bytes. */
  readonly end: number;
  readonly protocol: number;
  readonly fragment: CapturedFragment | undefined;
}

/** Checks that the octets before `position` can be read. `end` is where the packet ended on the wire. */
export function boundsError(position: number, bytes: Buffer, end: number): HeaderError | undefined {
  if (position > end) return 'malformed';
  return position > bytes.length ? 'truncated' : undefined;
}

/** Succeeds only if every octet that a classifier reads was captured. */
export function findIpHeaders(bytes: Buffer, start: number, wireEnd: number): IpHeaders | HeaderError {
  const version = bytes[start] >> 4;
  const headerError = boundsError(start + (version === 6 ? 40 : 20), bytes, wireEnd);
  if (headerError !== undefined) return headerError;
  if (version !== 4 && version !== 6) return 'malformed';
  const headers = version === 4 ? findIpv4(bytes, start, wireEnd) : findIpv6(bytes, start, wireEnd);
  if (typeof headers === 'string' || headers.fragment?.offset) return headers;
  const { protocol, payload, end } = headers;
  if (PROTOCOLS_WITH_PORTS.includes(protocol)) return boundsError(payload + 4, bytes, end) ?? headers;
  return boundsError(payload + optionalFieldsLength(protocol), bytes, end) === 'truncated'
    ? 'truncated'
    : headers;
}

/** The octets needed to read an IPsec SPI or an ICMPv6 type. A packet too short for them is still valid. */
function optionalFieldsLength(protocol: number): number {
  if (protocol === Protocol.esp) return 4;
  if (protocol === Protocol.ah) return 8;
  return protocol === Protocol.icmpv6 ? 1 : 0;
}

function findIpv4(bytes: Buffer, start: number, wireEnd: number): IpHeaders | HeaderError {
  const payload = start + (bytes[start] & 0x0f) * 4;
  const end = start + bytes.readUInt16BE(start + 2);
  if (payload < start + 20 || end < payload || end > wireEnd) return 'malformed';
  const field = bytes.readUInt16BE(start + 6);
  const fragment = fragmentOf(bytes.readUInt16BE(start + 4), (field & 0x1fff) * 8, field & 0x2000, payload);
  return { family: 4, start, payload, end, protocol: bytes[start + 9], fragment };
}

function findIpv6(bytes: Buffer, start: number, wireEnd: number): IpHeaders | HeaderError {
  const end = start + 40 + bytes.readUInt16BE(start + 4);
  if (end > wireEnd) return 'malformed';
  let protocol = bytes[start + 6];
  let payload = start + 40;
  let fragment: CapturedFragment | undefined;
  for (let seen = 0; EXTENSION_HEADERS.includes(protocol) && !fragment?.offset; seen++) {
    const headerError = seen === MAX_EXTENSION_HEADERS ? 'malformed' : boundsError(payload + 8, bytes, end);
    if (headerError !== undefined) return headerError;
    const isFragmentHeader = protocol === ExtensionHeader.fragment;
    if (isFragmentHeader) {
      const field = bytes.readUInt16BE(payload + 2);
      fragment =
        fragmentOf(bytes.readUInt32BE(payload + 4), field & 0xfff8, field & 1, payload + 8) ?? fragment;
    }
    protocol = bytes[payload];
    payload += isFragmentHeader ? 8 : (bytes[payload + 1] + 1) * 8;
  }
  return boundsError(payload, bytes, end) ?? { family: 6, start, payload, end, protocol, fragment };
}

function fragmentOf(
  identification: number,
  offset: number,
  more: number,
  start: number,
): CapturedFragment | undefined {
  return offset > 0 || more !== 0 ? { identification, offset, more: more !== 0, start } : undefined;
}

export function addressesOf(
  bytes: Buffer,
  { family, start }: IpHeaders,
): [source: Address, destination: Address] {
  const [source, destination] = family === 4 ? [12, 16] : [8, 24];
  return [readAddress(family, bytes, start + source), readAddress(family, bytes, start + destination)];
}
