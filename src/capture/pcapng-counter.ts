import { InputError } from '../base/errors.js';
import { Framer } from '../net/transport/framer.js';
import { checkLength, MAX_RECORD_LENGTH } from './frame.js';
import { BLOCK_OVERHEAD, Block, BlockOption, padded, STATISTICS_OPTIONS_OFFSET } from './pcapng-blocks.js';

/** Counts the packets in a stream from `PcapngEncoder`, and reads its Interface Statistics Blocks. */
export class PcapngCounter {
  packets = 0;
  /** The drop count of the latest statistics block. `comment` comes from such a block too. */
  dropped = 0;
  comment: string | undefined;

  readonly #framer = new Framer(8, (header) => {
    const length = header.readUInt32LE(4);
    if (length < BLOCK_OVERHEAD) throw new InputError(`a block cannot have ${length} octets`);
    return checkLength(length, 'a block', MAX_RECORD_LENGTH);
  });

  /** Returns the whole blocks that this chunk completes, so that the output never ends inside a block. */
  take(chunk: Buffer): Buffer {
    const blocks: Buffer[] = [];
    this.#framer.push(chunk);
    for (let block = this.#framer.next(); block !== undefined; block = this.#framer.next()) {
      const type = block.readUInt32LE(0);
      if (type === Block.enhancedPacket) this.packets++;
      if (type === Block.statistics) this.#readStatistics(block);
      blocks.push(block);
    }
    return Buffer.concat(blocks);
  }

  #readStatistics(block: Buffer): void {
    for (let at = STATISTICS_OPTIONS_OFFSET; at + 4 < block.length; ) {
      const code = block.readUInt16LE(at);
      const value = block.subarray(at + 4, at + 4 + block.readUInt16LE(at + 2));
      if (code === BlockOption.comment) this.comment = value.toString();
      if (code === BlockOption.dropped) this.dropped = Number(value.readBigUInt64LE());
      at += 4 + padded(value.length);
    }
  }
}
