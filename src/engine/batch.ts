import type { Direction } from '../net/filter.js';
import { BATCH_CAPACITY, Column } from './layout.js';
import { allocateDoubles, allocateWords } from './table/memory.js';

/** Up to `BATCH_CAPACITY` packets of one direction, and what became of each. Made once and refilled. */
export class PacketBatch {
  readonly direction: Direction;
  /** The memory in which the packets lie. */
  readonly data: Uint8Array;
  readonly view: DataView;
  count = 0;

  /** The integer columns below in one array, so that the addon looks up a single pointer. */
  readonly columns = allocateWords(Column.count * BATCH_CAPACITY);

  // Inputs, set by the port or other caller that fills the batch.
  readonly offsets = this.column(Column.offsets);
  readonly lengths = this.column(Column.lengths);
  /** In milliseconds. Only fragments and the policer need it. */
  readonly times = allocateDoubles(BATCH_CAPACITY);

  // Set by a classifier.
  /** Each is a `VerdictCode`. */
  readonly verdicts = this.column(Column.verdicts);
  /** The rule that the packet is counted under. */
  readonly rules = this.column(Column.rules);
  /** The IP packet without GTP-U header or link padding. If there is no valid one, all that arrived. */
  readonly ipOffsets = this.column(Column.ipOffsets);
  readonly ipLengths = this.column(Column.ipLengths);

  constructor(direction: Direction, data: Uint8Array) {
    this.direction = direction;
    this.data = data;
    this.view = new DataView(data.buffer, data.byteOffset, data.length);
  }

  /** Appends a packet that already lies in `data`. */
  add(offset: number, length: number, time: number): void {
    const index = this.count++;
    this.offsets[index] = offset;
    this.lengths[index] = length;
    this.times[index] = time;
  }

  /** The packet as it arrived: a view, which the next refill overwrites. */
  packet(index: number): Uint8Array {
    return this.data.subarray(this.offsets[index], this.offsets[index] + this.lengths[index]);
  }

  protected column(column: number): Int32Array {
    return this.columns.subarray(column * BATCH_CAPACITY, (column + 1) * BATCH_CAPACITY);
  }
}
