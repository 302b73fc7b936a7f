import { InputError } from '../base/errors.js';
import { checkLength, type Frame, type Link, MAX_RECORD_LENGTH, type RecordDecoder } from './frame.js';
import {
  BLOCK_OVERHEAD,
  Block,
  BlockOption,
  BYTE_ORDER_MAGIC,
  FRAME_OFFSET,
  padded,
} from './pcapng-blocks.js';

const MAX_INTERFACES = 0x10000;

const MINIMUM_LENGTHS: Readonly<Record<number, number>> = {
  [Block.section]: 28,
  [Block.interface]: 20,
  [Block.obsoletePacket]: 32,
  [Block.simplePacket]: 16,
  [Block.enhancedPacket]: 32,
};

interface Interface {
  readonly link: Link;
  readonly snapLength: number;
  readonly ticksPerSecond: bigint;
  readonly offsetSeconds: number;
}

export function isPcapng(start: Buffer): boolean {
  return start.readUInt32BE(0) === Block.section;
}

/** Reads pcapng. Each section has its own byte order and interfaces. Unknown block types are skipped. */
export class PcapngDecoder implements RecordDecoder {
  readonly prefixLength = BLOCK_OVERHEAD;
  started = false;
  #littleEndian = true;
  #interfaces: Interface[] = [];

  lengthOf(view: DataView, offset: number): number {
    const type = view.getUint32(offset, this.#littleEndian);
    if (type === Block.section) this.#littleEndian = isLittleEndian(view, offset + 8);
    const length = view.getUint32(offset + 4, this.#littleEndian);
    if (length % 4 !== 0 || length < (MINIMUM_LENGTHS[type] ?? BLOCK_OVERHEAD)) {
      throw new InputError(`a block of type ${type} cannot be ${length} octets long: the file is damaged`);
    }
    return checkLength(length, 'a block', MAX_RECORD_LENGTH);
  }

  decode(bytes: Buffer, view: DataView, offset: number, length: number): Frame | undefined {
    const littleEndian = this.#littleEndian;
    if (view.getUint32(offset + length - 4, littleEndian) !== length) {
      throw new InputError('the lengths at the two ends of a block disagree: the file is damaged');
    }
    switch (view.getUint32(offset, littleEndian)) {
      case Block.enhancedPacket:
        return this.#readPacket(view.getUint32(offset + 8, littleEndian), bytes, view, offset, length);
      case Block.obsoletePacket:
        return this.#readPacket(view.getUint16(offset + 8, littleEndian), bytes, view, offset, length);
      case Block.simplePacket:
        return this.#readSimplePacket(bytes, view, offset, length);
      case Block.section:
        this.#startSection(view.getUint16(offset + 12, littleEndian));
        break;
      case Block.interface:
        this.#addInterface(bytes, view, offset, length);
        break;
    }
    return undefined;
  }

  #startSection(version: number): void {
    if (version !== 1) throw new InputError(`pcapng version ${version} is not supported`);
    this.started = true;
    this.#interfaces = [];
  }

  #addInterface(bytes: Buffer, view: DataView, offset: number, length: number): void {
    if (this.#interfaces.length === MAX_INTERFACES) {
      throw new InputError(`a section has more than ${MAX_INTERFACES} interfaces`);
    }
    const littleEndian = this.#littleEndian;
    const end = offset + length - 4;
    let name: string | undefined;
    let ticksPerSecond = 1_000_000n;
    let offsetSeconds = 0;
    for (let option = offset + 16; option < end; ) {
      const code = view.getUint16(option, littleEndian);
      if (code === BlockOption.end) break;
      const value = option + 4;
      const size = checkLength(view.getUint16(option + 2, littleEndian), 'an option', end - value);
      if (code === BlockOption.name) name = bytes.toString('utf8', value, value + Math.min(size, 256));
      if (code === BlockOption.timestampResolution && size === 1) {
        ticksPerSecond = (bytes[value] & 0x80 ? 2n : 10n) ** BigInt(bytes[value] & 0x7f);
      }
      if (code === BlockOption.timestampOffset && size === 8) {
        offsetSeconds = Number(view.getBigInt64(value, littleEndian));
      }
      option = value + padded(size);
    }
    const fineTimestamps = 1_000_000n % ticksPerSecond !== 0n;
    this.#interfaces.push({
      link: { type: view.getUint16(offset + 8, littleEndian), name, fineTimestamps },
      snapLength: view.getUint32(offset + 12, littleEndian) || MAX_RECORD_LENGTH,
      ticksPerSecond,
      offsetSeconds,
    });
  }

  #readPacket(index: number, bytes: Buffer, view: DataView, offset: number, length: number): Frame {
    const littleEndian = this.#littleEndian;
    const { link, ticksPerSecond, offsetSeconds } = this.#interface(index);
    const high = view.getUint32(offset + 12, littleEndian);
    const ticks = (BigInt(high) << 32n) | BigInt(view.getUint32(offset + 16, littleEndian));
    const captured = checkLength(
      view.getUint32(offset + 20, littleEndian),
      'a frame',
      length - FRAME_OFFSET - 4,
    );
    return {
      link,
      seconds: Number(ticks / ticksPerSecond) + offsetSeconds,
      nanoseconds: Number(((ticks % ticksPerSecond) * 1_000_000_000n) / ticksPerSecond),
      bytes: bytes.subarray(offset + FRAME_OFFSET, offset + FRAME_OFFSET + captured),
      wireLength: Math.max(view.getUint32(offset + 24, littleEndian), captured),
    };
  }

  /** A Simple Packet Block has no timestamp, and belongs to the section's first interface. */
  #readSimplePacket(bytes: Buffer, view: DataView, offset: number, length: number): Frame {
    const { link, snapLength } = this.#interface(0);
    const wireLength = view.getUint32(offset + 8, this.#littleEndian);
    const captured = checkLength(Math.min(wireLength, snapLength), 'a frame', length - 16);
    return {
      link,
      seconds: 0,
      nanoseconds: 0,
      bytes: bytes.subarray(offset + 12, offset + 12 + captured),
      wireLength,
    };
  }

  #interface(index: number): Interface {
    if (index < this.#interfaces.length) return this.#interfaces[index];
    throw new InputError(`a frame names interface ${index}, which its section has not described`);
  }
}

function isLittleEndian(view: DataView, offset: number): boolean {
  if (view.getUint32(offset, true) === BYTE_ORDER_MAGIC) return true;
  if (view.getUint32(offset, false) === BYTE_ORDER_MAGIC) return false;
  throw new InputError('a section header has no byte-order mark: the file is damaged');
}
