import { CacheLine, Root, TeidIndex } from '../layout.js';
import { TableFullError } from './errors.js';
import type { Block, Heap } from './heap.js';

const MIN_BITS = 4;

/** The index shrinks once it has this many slots for each TEID. */
const SHRINK_SLOTS_PER_TEID = 32;

/** Returns the tunnel number for a TEID, or zero. Classifiers call this on the packet path. */
export function findTunnel(heap: Int32Array, teid: number): number {
  const index = heap[Root.teids];
  const shift = heap[index + TeidIndex.shift];
  for (let slot = Math.imul(teid, TeidIndex.multiplier) >>> shift; ; slot = (slot + 1) & (-1 >>> shift)) {
    const at = index + TeidIndex.slots + slot * 2;
    const tunnel = heap[at + 1];
    if (tunnel === 0) return 0;
    if (heap[at] === teid) return tunnel === TeidIndex.removed ? 0 : tunnel;
  }
}

/**
 * Maintains the TEID hash table. A slot is never reused for another TEID, so that a reader cannot pair one
 * TEID with another's context. The slots of removed TEIDs are reclaimed when the index is rebuilt.
 */
export class TeidIndexWriter {
  readonly #heap: Heap;
  readonly #retire: (block: Block) => void;
  #bits = MIN_BITS;
  #block: Block;
  #occupied = 0;
  #live = 0;

  constructor(heap: Heap, retire: (block: Block) => void) {
    this.#heap = heap;
    this.#retire = retire;
    this.#block = this.#allocate(MIN_BITS);
    Atomics.store(heap.words, Root.teids, this.#block.position);
  }

  /** Makes room for `count` more TEIDs, so that `set` cannot fail. */
  reserve(count: number): void {
    if ((this.#occupied + count) * 2 > 1 << this.#bits) this.#rebuild(this.#live + count);
  }

  set(teid: number, tunnel: number): void {
    const { words } = this.#heap;
    const at = this.#slotOf(teid | 0);
    if (words[at + 1] === 0) this.#occupied++;
    this.#live++;
    words[at] = teid;
    Atomics.store(words, at + 1, tunnel);
  }

  remove(teid: number): void {
    this.#live--;
    Atomics.store(this.#heap.words, this.#slotOf(teid | 0) + 1, TeidIndex.removed);
    if (this.#bits === MIN_BITS || this.#live * SHRINK_SLOTS_PER_TEID > 1 << this.#bits) return;
    try {
      this.#rebuild(this.#live);
    } catch (error) {
      // A removal must not fail, and the next one will try again.
      if (!(error instanceof TableFullError)) throw error;
    }
  }

  #rebuild(teids: number): void {
    const bits = Math.max(MIN_BITS, Math.ceil(Math.log2(teids * 3)));
    const [old, oldSlots] = [this.#block, 1 << this.#bits];
    this.#block = this.#allocate(bits);
    this.#bits = bits;
    this.#occupied = 0;
    this.#live = 0;
    const { words } = this.#heap;
    for (let slot = 0; slot < oldSlots; slot++) {
      const at = old.position + TeidIndex.slots + slot * 2;
      if (words[at + 1] > 0) this.set(words[at], words[at + 1]);
    }
    Atomics.store(words, Root.teids, this.#block.position);
    this.#retire(old);
  }

  #slotOf(teid: number): number {
    const { words } = this.#heap;
    const shift = 32 - this.#bits;
    for (let slot = Math.imul(teid, TeidIndex.multiplier) >>> shift; ; slot = (slot + 1) & (-1 >>> shift)) {
      const at = this.#block.position + TeidIndex.slots + slot * 2;
      if (words[at + 1] === 0 || words[at] === teid) return at;
    }
  }

  #allocate(bits: number): Block {
    const block = this.#heap.allocate(Math.ceil((TeidIndex.slots + (2 << bits)) / CacheLine.words));
    this.#heap.words[block.position + TeidIndex.shift] = 32 - bits;
    return block;
  }
}
