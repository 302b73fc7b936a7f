import { type Avps, type Encoded, splitAvps } from './avp.js';
import { DiameterError, ResultCode } from './results.js';

// Diameter messages (RFC 6733 §3). The length counts the header and the AVPs that follow it.
//
//     | version:8 | length:24 | R P E T r r r r | command:24 | application:32 | hopByHop:32 | endToEnd:32 |

export const HEADER_LENGTH = 20;

export const VERSION = 1;

export const CommandFlag = { request: 0x80, proxiable: 0x40, error: 0x20, retransmitted: 0x10 } as const;

export interface Header {
  readonly flags: number;
  readonly command: number;
  readonly application: number;
  readonly hopByHop: number;
  readonly endToEnd: number;
}

export interface DiameterMessage extends Header {
  readonly avps: Avps;
  /** Set if an AVP is malformed. `avps` then holds only the AVPs before that one. */
  readonly fault?: DiameterError;
}

export function isRequest({ flags }: Header): boolean {
  return (flags & CommandFlag.request) !== 0;
}

/**
 * The message's length in octets. Throws for a bad version or length, after which the next message cannot be
 * found.
 */
export function messageLength(header: Buffer, limit: number): number {
  if (header[0] !== VERSION) {
    throw new DiameterError(ResultCode.unsupportedVersion, `version ${header[0]} is not Diameter's`);
  }
  const length = header.readUIntBE(1, 3);
  if (length >= HEADER_LENGTH && length <= limit && length % 4 === 0) return length;
  const why = length > limit ? `is over the limit of ${limit}` : 'is impossible';
  throw new DiameterError(ResultCode.invalidMessageLength, `a message of ${length} octets ${why}`);
}

/** Decodes at least `HEADER_LENGTH` octets. A malformed AVP is reported in `fault`, not thrown. */
export function decodeDiameter(bytes: Buffer): DiameterMessage {
  return {
    flags: bytes[4],
    command: bytes.readUIntBE(5, 3),
    application: bytes.readUInt32BE(8),
    hopByHop: bytes.readUInt32BE(12),
    endToEnd: bytes.readUInt32BE(16),
    ...splitAvps(bytes.subarray(HEADER_LENGTH)),
  };
}

export function encodeDiameter(header: Header, avps: readonly Encoded[]): Buffer {
  const bytes = Buffer.concat([Buffer.allocUnsafe(HEADER_LENGTH), ...avps]);
  bytes[0] = VERSION;
  bytes.writeUIntBE(bytes.length, 1, 3);
  bytes[4] = header.flags;
  bytes.writeUIntBE(header.command, 5, 3);
  bytes.writeUInt32BE(header.application, 8);
  bytes.writeUInt32BE(header.hopByHop, 12);
  bytes.writeUInt32BE(header.endToEnd, 16);
  return bytes;
}
