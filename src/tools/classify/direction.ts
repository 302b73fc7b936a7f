// Which way a captured packet goes, and which part of it the engine judges. docs/tools.md has the rules.

import { boundsError, findIpHeaders, type HeaderError, type IpHeaders } from '../../capture/ip-headers.js';
import { findUe } from '../../engine/classifiers/walk.js';
import type { GateEngine } from '../../engine/engine.js';
import { Key } from '../../engine/layout.js';
import { findTunnel } from '../../engine/table/teid-index.js';
import type { Direction } from '../../net/filter.js';
import { Protocol, UDP_HEADER_LENGTH } from '../../net/protocols.js';
import { G_PDU, GTP_U_PORT, GtpFlag, SHORT_HEADER_LENGTH, VERSION_1 } from '../../protocols/gtp/header.js';
import { MessageType } from '../../protocols/gtp/message-types.js';

/** An IP packet for the downlink, or a GTP-U message for the uplink. */
export interface CapturedPacket {
  readonly direction: Direction;
  /**
   * Holds the packet at `offset`. The snap length may have cut it, but not any field that a classifier reads.
   */
  readonly bytes: Buffer;
  readonly offset: number;
  /** The packet's length on the wire, in octets. */
  readonly length: number;
  /** The headers of the subscriber's IP packet. Undefined if that packet is malformed. */
  readonly headers: IpHeaders | undefined;
}

export type GtpUContent = CapturedPacket | 'truncated' | 'gtp-signalling';

/** The longest packet that an IP header can describe, in octets. The rest of a longer frame is padding. */
export const MAX_PACKET_LENGTH = 40 + 0xffff;

/**
 * An empty uplink packet, which the engine drops as `malformed`. It stands in for a G-PDU whose outer
 * fragments, UDP header or GTP header are invalid.
 */
export const MALFORMED_G_PDU = packetOf('uplink', Buffer.alloc(0), 0, 0, 'malformed');

export function packetOf(
  direction: Direction,
  bytes: Buffer,
  offset: number,
  end: number,
  headers: IpHeaders | HeaderError,
): CapturedPacket | 'truncated' {
  if (headers === 'truncated') return headers;
  const length = Math.min(end - offset, MAX_PACKET_LENGTH);
  return { direction, bytes, offset, length, headers: headers === 'malformed' ? undefined : headers };
}

/** Whether an unfragmented packet or a first fragment is GTP-U. Undefined if too little was captured. */
export function isGtpU(ueLookup: UeLookup, bytes: Buffer, headers: IpHeaders): boolean | undefined {
  const { protocol, start, payload, end } = headers;
  if (protocol !== Protocol.udp) return false;
  const isToPort = bytes.readUInt16BE(payload + 2) === GTP_U_PORT;
  if (!isToPort && bytes.readUInt16BE(payload) !== GTP_U_PORT) return false;
  // Port 2152 alone does not decide, because a subscriber's own traffic may use it too.
  const isToUe = ueLookup.isAddressedToUe(bytes, start, end);
  if (isToPort && !isToUe) return true;
  if (!isToPort && isToUe) return false;
  const message = payload + UDP_HEADER_LENGTH;
  const headerError = boundsError(message + SHORT_HEADER_LENGTH, bytes, end);
  if (headerError !== undefined) return headerError === 'truncated' ? undefined : false;
  if (isToPort) return bytes[message + 1] === G_PDU || startsGtp(bytes, message, end);
  // An Echo Response is the only GTP-U message sent to the requester's port (TS 29.281 §4.4.2.2).
  return bytes[message + 1] === MessageType.echoResponse && startsGtp(bytes, message, end);
}

/** Finds the packet to classify in a datagram that `isGtpU` accepted. `start` is its UDP header's offset. */
export function findInGtpU(ueLookup: UeLookup, bytes: Buffer, start: number, ipEnd: number): GtpUContent {
  const message = start + UDP_HEADER_LENGTH;
  const headerError = boundsError(message + SHORT_HEADER_LENGTH, bytes, ipEnd);
  if (headerError !== undefined) return headerError === 'truncated' ? headerError : MALFORMED_G_PDU;
  const end = start + bytes.readUInt16BE(start + 4);
  if (end > ipEnd) return MALFORMED_G_PDU;
  const inner = skipGtpHeader(bytes, message, end);
  if (typeof inner === 'string') return inner === 'truncated' ? inner : MALFORMED_G_PDU;
  if (bytes[message + 1] !== G_PDU) return 'gtp-signalling';
  const headers = findIpHeaders(bytes, inner, end);
  const isDownlink =
    !ueLookup.hasTeid(bytes.readUInt32BE(message + 4)) && ueLookup.isAddressedToUe(bytes, inner, end);
  return isDownlink
    ? packetOf('downlink', bytes, inner, end, headers)
    : packetOf('uplink', bytes, message, end, headers);
}

function startsGtp(bytes: Buffer, start: number, end: number): boolean {
  const length = SHORT_HEADER_LENGTH + bytes.readUInt16BE(start + 2);
  return (bytes[start] & 0xf0) === VERSION_1 && start + length === end;
}

/** Returns the GTP payload's offset (TS 29.060 §6). The caller has checked the first eight octets. */
function skipGtpHeader(bytes: Buffer, start: number, end: number): number | HeaderError {
  const flags = bytes[start];
  let offset = start + SHORT_HEADER_LENGTH;
  if (!startsGtp(bytes, start, end)) return 'malformed';
  if (flags & GtpFlag.any) offset += 4;
  for (;;) {
    const headerError = boundsError(offset, bytes, end);
    if (headerError !== undefined) return headerError;
    if (!(flags & GtpFlag.extension) || bytes[offset - 1] === 0) return offset;
    if (!bytes[offset]) return boundsError(offset + 1, bytes, end) ?? 'malformed';
    offset += bytes[offset] * 4;
  }
}

/** Looks up TEIDs and UE addresses in the engine's table, to decide a captured packet's direction. */
export class UeLookup {
  readonly #heap: Int32Array;
  readonly #key = new Int32Array(Key.words);

  constructor(engine: GateEngine) {
    this.#heap = engine.enforcer.memory.heap;
  }

  hasTeid(teid: number): boolean {
    return findTunnel(this.#heap, teid | 0) !== 0;
  }

  /** Whether what lies between `start` and `end` has an IP header, with a UE as its destination. */
  isAddressedToUe(bytes: Buffer, start: number, end: number): boolean {
    const length = Math.min(end, bytes.length) - start;
    const key = this.#key.fill(0);
    if (length >= 20 && bytes[start] >> 4 === 4) {
      key[Key.destination] = bytes.readInt32BE(start + 16);
      return findUe(this.#heap, key, false) !== 0;
    }
    if (length < 40 || bytes[start] >> 4 !== 6) return false;
    for (let word = 0; word < 4; word++)
      key[Key.destinationHigh + word] = bytes.readInt32BE(start + 24 + word * 4);
    return findUe(this.#heap, key, true) !== 0;
  }
}
