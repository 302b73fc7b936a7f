// The classic capture format (draft-ietf-opsawg-pcap): one header, then a record for each frame.
import { InputError } from '../base/errors.js';
import {
  checkLength,
  type Frame,
  type Link,
  MAX_RECORD_LENGTH,
  type RecordDecoder,
  SNAP_LENGTH,
} from './frame.js';

const Magic = { microseconds: 0xa1b2c3d4, nanoseconds: 0xa1b23c4d } as const;
const MAGICS: readonly number[] = Object.values(Magic);

const FILE_HEADER_LENGTH = 24;
const RECORD_HEADER_LENGTH = 16;

export function isPcap(start: Buffer): boolean {
  return MAGICS.includes(start.readUInt32LE(0)) || MAGICS.includes(start.readUInt32BE(0));
}

export class PcapDecoder implements RecordDecoder {
  readonly prefixLength = RECORD_HEADER_LENGTH;
  #link: Link | undefined;
  #littleEndian = true;
  #maxFrameLength = SNAP_LENGTH;

  get started(): boolean {
    return this.#link !== undefined;
  }

  lengthOf(view: DataView, offset: number): number {
    if (this.#link === undefined) return FILE_HEADER_LENGTH;
    const captured = view.getUint32(offset + 8, this.#littleEndian);
    return RECORD_HEADER_LENGTH + checkLength(captured, 'a frame', this.#maxFrameLength);
  }

  decode(bytes: Buffer, view: DataView, offset: number, length: number): Frame | undefined {
    const link = this.#link;
    if (link === undefined) {
      this.#readHeader(view, offset);
      return undefined;
    }
    const littleEndian = this.#littleEndian;
    const fraction = view.getUint32(offset + 4, littleEndian) * (link.fineTimestamps ? 1 : 1e3);
    const carry = Math.floor(fraction / 1e9);
    return {
      link,
      seconds: view.getUint32(offset, littleEndian) + carry,
      nanoseconds: fraction - carry * 1e9,
      bytes: bytes.subarray(offset + RECORD_HEADER_LENGTH, offset + length),
      wireLength: Math.max(view.getUint32(offset + 12, littleEndian), length - RECORD_HEADER_LENGTH),
    };
  }

  #readHeader(view: DataView, offset: number): void {
    const littleEndian = MAGICS.includes(view.getUint32(offset, true));
    const version = view.getUint16(offset + 4, littleEndian);
    if (version !== 2) throw new InputError(`pcap version ${version} is not supported`);
    const snapLength = view.getUint32(offset + 16, littleEndian);
    this.#littleEndian = littleEndian;
    // Some writers exceed the snap length that they state.
    this.#maxFrameLength = Math.min(Math.max(snapLength, SNAP_LENGTH), MAX_RECORD_LENGTH);
    this.#link = {
      // The upper 16 bits describe a frame check sequence, which is ignored like any other trailing octets.
      type: view.getUint32(offset + 20, littleEndian) & 0xffff,
      fineTimestamps: view.getUint32(offset, littleEndian) === Magic.nanoseconds,
    };
  }
}

/** Writes pcap. The first link described sets the file's link type and timestamp resolution. */
export class PcapEncoder {
  #link: Link | undefined;

  describe(link: Link): Buffer[] {
    if (this.#link !== undefined) return [];
    this.#link = link;
    const header = Buffer.alloc(FILE_HEADER_LENGTH);
    header.writeUInt32LE(link.fineTimestamps ? Magic.nanoseconds : Magic.microseconds, 0);
    header.writeUInt16LE(2, 4);
    header.writeUInt16LE(4, 6);
    header.writeUInt32LE(SNAP_LENGTH, 16);
    header.writeUInt32LE(link.type, 20);
    return [header];
  }

  /** Takes no comment, because pcap cannot store one. */
  encode({ link, seconds, nanoseconds, bytes, wireLength }: Frame): Buffer[] {
    const { type, fineTimestamps } = this.#link ?? link;
    const fraction = fineTimestamps ? nanoseconds : nanoseconds / 1e3;
    if (link.type !== type) throw needsPcapngError(`link types ${type} and ${link.type} together`);
    if (!Number.isInteger(fraction)) throw needsPcapngError('microsecond and nanosecond stamps together');
    if (seconds >>> 0 !== seconds) throw new InputError(`pcap cannot hold a stamp of ${seconds} seconds`);
    const header = Buffer.allocUnsafe(RECORD_HEADER_LENGTH);
    header.writeUInt32LE(seconds, 0);
    header.writeUInt32LE(fraction, 4);
    header.writeUInt32LE(bytes.length, 8);
    header.writeUInt32LE(wireLength, 12);
    return [...this.describe(link), header, bytes];
  }
}

function needsPcapngError(what: string): InputError {
  return new InputError(`pcap cannot hold ${what}: end the name in .pcapng`);
}
