import { CacheLine } from '../layout.js';
import { TableFullError } from './errors.js';

/** A run of whole cache lines in the heap. */
export interface Block {
  /** The offset from the heap's start, in words. */
  readonly position: number;
  readonly lines: number;
}

const ORDERS = 26;

/**
 * A buddy allocator that gives back the unused tail of each block, so any run of lines may be freed.
 * Its lists are kept outside the shared memory. Line 0 holds the roots, and so stands for "none".
 */
export class Heap {
  readonly words: Int32Array;
  usedLines = 1;
  /**
   * Allows allocation from the last sixteenth of the heap, which is reserved for removals: they must
   * recompile the UE's remaining filters before anything is freed.
   */
  useReserve = false;

  readonly #capacity: number;
  readonly #heads = new Int32Array(ORDERS);
  readonly #next: Int32Array;
  readonly #previous: Int32Array;
  /** For the first line of a free block, its order plus one. */
  readonly #freeOrder: Uint8Array;

  constructor(words: Int32Array) {
    this.words = words;
    this.#capacity = words.length / CacheLine.words;
    this.#next = new Int32Array(this.#capacity);
    this.#previous = new Int32Array(this.#capacity);
    this.#freeOrder = new Uint8Array(this.#capacity);
    this.#release(1, this.#capacity);
  }

  /** The number of cache lines outside the reserve. */
  get ordinaryLines(): number {
    return this.#capacity - (this.#capacity >> 4);
  }

  /** Returns zeroed lines. */
  allocate(lines: number): Block {
    const limit = this.useReserve ? this.#capacity : this.ordinaryLines;
    if (this.usedLines + lines > limit) throw new TableFullError('filters');
    const position = this.#take(lines) * CacheLine.words;
    this.usedLines += lines;
    this.words.fill(0, position, position + lines * CacheLine.words);
    return { position, lines };
  }

  free({ position, lines }: Block): void {
    this.usedLines -= lines;
    this.#release(position / CacheLine.words, position / CacheLine.words + lines);
  }

  #take(lines: number): number {
    for (let order = 32 - Math.clz32(lines - 1); order < ORDERS; order++) {
      const line = this.#heads[order];
      if (line === 0) continue;
      this.#unlink(line, order);
      this.#release(line + lines, line + (1 << order));
      return line;
    }
    throw new TableFullError('filters');
  }

  /** Frees a run of lines as the largest aligned blocks that make it up. */
  #release(start: number, end: number): void {
    for (let line = start; line < end; ) {
      const order = 31 - Math.clz32(Math.min(line & -line, end - line));
      this.#merge(line, order);
      line += 1 << order;
    }
  }

  #merge(line: number, order: number): void {
    const buddy = line ^ (1 << order);
    if (this.#freeOrder[buddy] === order + 1) {
      this.#unlink(buddy, order);
      this.#merge(line & buddy, order + 1);
      return;
    }
    const head = this.#heads[order];
    this.#next[line] = head;
    this.#previous[line] = 0;
    this.#previous[head] = line;
    this.#heads[order] = line;
    this.#freeOrder[line] = order + 1;
  }

  #unlink(line: number, order: number): void {
    const next = this.#next[line];
    const previous = this.#previous[line];
    if (previous === 0) this.#heads[order] = next;
    else this.#next[previous] = next;
    this.#previous[next] = previous;
    this.#freeOrder[line] = 0;
  }
}
