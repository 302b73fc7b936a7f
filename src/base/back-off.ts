/** The waits between attempts to connect, each twice the last. */
export class BackOff {
  readonly #first: number;
  readonly #longest: number;
  #wait: number;

  /** In milliseconds. The default for the longest is Tc (RFC 6733 §12). */
  constructor([first, longest]: readonly [number, number] = [500, 30_000]) {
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
