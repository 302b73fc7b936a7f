import { CacheLine, Link, Tag } from '../layout.js';

const INITIAL_WORDS = 4096;

/**
 * Holds nodes while they are compiled and their total size is unknown. Links are relative to the buffer's
 * start, and `copyTo` relocates them as it copies the nodes into the heap.
 */
export class StagingBuffer {
  /** `reserve` may reallocate this array, so do not keep a reference across that call. */
  words = new Int32Array(INITIAL_WORDS);
  #isLink = new Uint8Array(INITIAL_WORDS);
  #length = 0;

  get lines(): number {
    return this.#length / CacheLine.words;
  }

  /** Empties the buffer, and shrinks it if a large filter list made it grow. */
  clear(): void {
    this.#length = 0;
    if (this.words.length > INITIAL_WORDS) this.#resize(INITIAL_WORDS);
  }

  /** Appends zeroed lines that hold `count` words, and returns their position. */
  reserve(count: number): number {
    const position = this.#length;
    const end = position + Math.ceil(count / CacheLine.words) * CacheLine.words;
    if (end > this.words.length) this.#resize(end * 2);
    this.words.fill(0, position, end);
    this.#isLink.fill(0, position, end);
    this.#length = end;
    return position;
  }

  setLink(at: number, link: number): void {
    this.words[at] = link;
    this.#isLink[at] = 1;
  }

  copyTo(heap: Int32Array, position: number): void {
    const { words } = this;
    for (let at = 0; at < this.#length; at++)
      heap[position + at] = this.#isLink[at] ? relocate(words[at], position) : words[at];
  }

  #resize(size: number): void {
    const [words, isLink] = [new Int32Array(size), new Uint8Array(size)];
    words.set(this.words.subarray(0, this.#length));
    isLink.set(this.#isLink.subarray(0, this.#length));
    this.words = words;
    this.#isLink = isLink;
  }
}

export function relocate(link: number, position: number): number {
  return (link & Link.tagMask) === Tag.rule ? link : link + position * 4;
}
