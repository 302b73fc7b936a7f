/** A token bucket for things that a stranger can make us do. It holds one second's worth. */
export class RateLimit {
  readonly #perSecond: number;
  #tokens = 0;
  #last = Number.NEGATIVE_INFINITY;

  constructor(perSecond: number) {
    this.#perSecond = perSecond;
  }

  /** `now` is in milliseconds. */
  allows(now: number): boolean {
    this.#tokens = Math.min(this.#tokens + ((now - this.#last) * this.#perSecond) / 1000, this.#perSecond);
    this.#last = now;
    if (this.#tokens < 1) return false;
    this.#tokens--;
    return true;
  }
}
