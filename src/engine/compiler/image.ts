import { Line, Link, Tag } from '../layout.js';

/** Lines built apart from the heap, with links relative to their own start, to be copied in whole. */
export class Image {
  readonly words: number[] = [];
  readonly #links: number[] = [];

  get lines(): number {
    return this.words.length / Line.words;
  }

  /** Appends zeroed lines that hold `count` words, and returns their position. */
  reserve(count: number): number {
    const position = this.words.length;
    for (let word = Math.ceil(count / Line.words) * Line.words; word > 0; word--) this.words.push(0);
    return position;
  }

  setLink(at: number, link: number): void {
    this.words[at] = link;
    this.#links.push(at);
  }

  copyTo(heap: Int32Array, position: number): void {
    heap.set(this.words, position);
    for (const at of this.#links) heap[position + at] = relocate(this.words[at], position);
  }
}

export function relocate(link: number, position: number): number {
  return (link & Link.tagMask) === Tag.rule ? link : link + position * 4;
}
