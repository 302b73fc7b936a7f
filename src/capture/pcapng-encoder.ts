import { InputError } from '../base/errors.js';
import type { Frame, Link } from './frame.js';
import {
  BLOCK_OVERHEAD,
  Block,
  BlockOption,
  BYTE_ORDER_MAGIC,
  FRAME_OFFSET,
  padded,
} from './pcapng-blocks.js';

const NO_OPTIONS = Buffer.alloc(0);

type Timestamp = Pick<Frame, 'seconds' | 'nanoseconds'>;

interface Statistics extends Timestamp {
  /** The packets that the capture has missed since its start. */
  readonly dropped: number;
  readonly comment?: string;
}

/** Writes one little-endian section, with an interface for each link and timestamps in nanoseconds. */
export class PcapngEncoder {
  readonly #interfaces = new WeakMap<Link, number>();
  #count = 0;

  describe(link: Link): Buffer[] {
    if (this.#interfaces.has(link)) return [];
    this.#interfaces.set(link, this.#count++);
    return this.#count === 1 ? [sectionBlock(), interfaceBlock(link)] : [interfaceBlock(link)];
  }

  encode(frame: Frame, comment?: string): Buffer[] {
    const { link, bytes, wireLength } = frame;
    const options = comment === undefined ? NO_OPTIONS : optionList([option(BlockOption.comment, comment)]);
    const block = emptyBlock(Block.enhancedPacket, 20 + padded(bytes.length), options);
    block.writeUInt32LE(bytes.length, 20);
    block.writeUInt32LE(wireLength, 24);
    block.set(bytes, FRAME_OFFSET);
    return this.#completeBlock(block, link, frame);
  }

  statistics(link: Link, statistics: Statistics): Buffer[] {
    const dropped = Buffer.alloc(8);
    dropped.writeBigUInt64LE(BigInt(statistics.dropped));
    const options = [option(BlockOption.dropped, dropped)];
    if (statistics.comment !== undefined) options.push(option(BlockOption.comment, statistics.comment));
    return this.#completeBlock(emptyBlock(Block.statistics, 12, optionList(options)), link, statistics);
  }

  /** Writes a block's interface ID and timestamp. A new link's Interface Description Block is put first. */
  #completeBlock(block: Buffer, link: Link, { seconds, nanoseconds }: Timestamp): Buffer[] {
    const timestamp = BigInt(seconds) * 1_000_000_000n + BigInt(nanoseconds);
    if (timestamp >> 64n !== 0n) throw new InputError(`pcapng cannot hold a stamp of ${seconds} seconds`);
    const blocks = this.describe(link);
    block.writeUInt32LE(this.#interfaces.get(link) ?? 0, 8);
    block.writeUInt32LE(Number(timestamp >> 32n), 12);
    block.writeUInt32LE(Number(timestamp & 0xffffffffn), 16);
    return [...blocks, block];
  }
}

function sectionBlock(): Buffer {
  const block = emptyBlock(Block.section, 16, NO_OPTIONS);
  block.writeUInt32LE(BYTE_ORDER_MAGIC, 8);
  block.writeUInt16LE(1, 12);
  // The length of the section is not known.
  block.writeBigInt64LE(-1n, 16);
  return block;
}

function interfaceBlock({ type, name }: Link): Buffer {
  const options = [option(BlockOption.timestampResolution, Buffer.of(9))];
  if (name !== undefined) options.push(option(BlockOption.name, name));
  const block = emptyBlock(Block.interface, 8, optionList(options));
  block.writeUInt16LE(type, 8);
  return block;
}

/** Allocates a block with its type, lengths and options. The caller fills in the zeroed fixed fields. */
function emptyBlock(type: number, fieldsLength: number, options: Buffer): Buffer {
  const block = Buffer.allocUnsafe(BLOCK_OVERHEAD + fieldsLength + options.length).fill(0);
  block.writeUInt32LE(type, 0);
  block.writeUInt32LE(block.length, 4);
  block.set(options, 8 + fieldsLength);
  block.writeUInt32LE(block.length, block.length - 4);
  return block;
}

function optionList(options: readonly Buffer[]): Buffer {
  return Buffer.concat([...options, option(BlockOption.end, '')]);
}

function option(code: number, value: string | Buffer): Buffer {
  const content = Buffer.from(value);
  if (content.length > 0xffff) throw new InputError(`pcapng cannot hold a text of ${content.length} octets`);
  const bytes = Buffer.alloc(4 + padded(content.length));
  bytes.writeUInt16LE(code, 0);
  bytes.writeUInt16LE(content.length, 2);
  bytes.set(content, 4);
  return bytes;
}
