import { TableFullError } from './errors.js';

/** Hands out the indices of an array in the table, reusing freed ones first. */
export class NumberPool {
  readonly #what: string;
  readonly #first: number;
  readonly #end: number;
  readonly #freed: number[] = [];
  #nextUnused: number;

  constructor(what: string, first: number, end: number) {
    this.#what = what;
    this.#first = first;
    this.#end = end;
    this.#nextUnused = first;
  }

  get used(): number {
    return this.#nextUnused - this.#first - this.#freed.length;
  }

  take(): number {
    const freed = this.#freed.pop();
    if (freed !== undefined) return freed;
    if (this.#nextUnused === this.#end) throw new TableFullError(this.#what);
    return this.#nextUnused++;
  }

  free(number: number): void {
    this.#freed.push(number);
  }
}
