import { allocateRegion } from '../../engine/table/memory.js';
import type { Direction } from '../../net/filter.js';

const CACHE_LINE_BYTES = 64;

/** Raw packets of one direction in shared memory. Each starts on a cache line, as in a receive buffer. */
export interface Trace {
  readonly direction: Direction;
  readonly data: Uint8Array;
  readonly offsets: Int32Array;
  readonly lengths: Int32Array;
}

export function traceOf(direction: Direction, packets: readonly Uint8Array[]): Trace {
  const offsets = new Int32Array(packets.length);
  const lengths = new Int32Array(packets.length);
  let end = 0;
  for (const [index, { length }] of packets.entries()) {
    offsets[index] = end;
    lengths[index] = length;
    end += slotBytes(length);
  }
  const data = allocateRegion(end);
  for (const [index, packet] of packets.entries()) data.set(packet, offsets[index]);
  return { direction, data, offsets, lengths };
}

export function slotBytes(length: number): number {
  return Math.ceil(length / CACHE_LINE_BYTES) * CACHE_LINE_BYTES;
}
