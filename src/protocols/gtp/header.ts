import { asBuffer } from '../../base/bytes.js';
import type { Malformed } from '../../net/ip-packet.js';

export const GTP_U_PORT = 2152;

/** The part of the header that is always there, and that its length field leaves out (TS 29.060 §6). */
export const SHORT_HEADER_LENGTH = 8;
export const LONG_HEADER_LENGTH = 12;

/** Version 1 and protocol type GTP, in the high half of the first octet. */
export const VERSION_1 = 0x30;
export const GtpFlag = { extension: 0x04, sequence: 0x02, any: 0x07 } as const;

export const G_PDU = 255;

/** The only extension header that demands comprehension and that we know. It is skipped. */
export const PDCP_PDU_NUMBER = 0xc0;

export interface GtpHeader {
  readonly type: number;
  readonly teid: number;
  readonly sequence?: number;
}

export interface GtpMessage extends GtpHeader {
  /** The information elements, or a G-PDU's packet. A view into the datagram. */
  readonly payload: Buffer;
  /** An extension header that forbids processing the message unless it is understood (§6.1). */
  readonly unsupportedExtension?: number;
}

export function decodeGtp(datagram: Uint8Array): GtpMessage | Malformed {
  const bytes = asBuffer(datagram);
  if (bytes.length < SHORT_HEADER_LENGTH) return { malformed: 'it is shorter than a GTP header' };
  const flags = bytes[0];
  if ((flags & 0xf0) !== VERSION_1) return { malformed: 'it is not GTP version 1' };
  if (SHORT_HEADER_LENGTH + bytes.readUInt16BE(2) !== bytes.length) {
    return { malformed: 'its GTP length disagrees with the datagram' };
  }
  let offset = flags & GtpFlag.any ? LONG_HEADER_LENGTH : SHORT_HEADER_LENGTH;
  if (offset > bytes.length) return { malformed: 'it ends inside its GTP header' };
  let unsupportedExtension: number | undefined;
  for (let next = flags & GtpFlag.extension ? bytes[offset - 1] : 0; next !== 0; next = bytes[offset - 1]) {
    if (next >= 0x80 && next !== PDCP_PDU_NUMBER) unsupportedExtension ??= next;
    const size = offset < bytes.length ? bytes[offset] * 4 : 0;
    offset += size;
    if (size === 0 || offset > bytes.length) return { malformed: 'a GTP extension header has a bad length' };
  }
  return {
    type: bytes[1],
    teid: bytes.readUInt32BE(4),
    sequence: flags & GtpFlag.sequence ? bytes.readUInt16BE(8) : undefined,
    payload: bytes.subarray(offset),
    unsupportedExtension,
  };
}

export function encodeGtp({ type, teid, sequence }: GtpHeader, payload: Uint8Array): Buffer {
  const header = Buffer.alloc(sequence === undefined ? SHORT_HEADER_LENGTH : LONG_HEADER_LENGTH);
  header[0] = sequence === undefined ? VERSION_1 : VERSION_1 | GtpFlag.sequence;
  header[1] = type;
  header.writeUInt16BE(header.length - SHORT_HEADER_LENGTH + payload.length, 2);
  header.writeUInt32BE(teid, 4);
  if (sequence !== undefined) header.writeUInt16BE(sequence, 8);
  return Buffer.concat([header, payload]);
}
