/** The waits between attempts to connect, each twice the last. */
export class BackOff {
  readonly #first: number;
  readonly #longest: number;
  #wait: number;

  constructor(first: number, longest: number) {
    this.#first = first;
    this.#longest = longest;
    this.#wait = first;
  }

  next(): number {
    const wait = Math.min(this.#wait, this.#longest);
    this.#wait = wait * 2;
    return wait;
  }

  reset(): void {
    this.#wait = this.#first;
  }
}
