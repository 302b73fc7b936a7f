import { setImmediate } from 'node:timers/promises';

/** A `Clock` that stands still until a test advances it. */
export class SimulatedClock {
  #now = 0;
  #timers = new Set();

  now() {
    return this.#now;
  }

  after(delay, action) {
    const timer = { due: this.#now + delay, action };
    this.#timers.add(timer);
    return () => void this.#timers.delete(timer);
  }

  /** How many timers have neither fired nor been cancelled. */
  get pending() {
    return this.#timers.size;
  }

  /**
   * Fires the timers that fall due, in order, and lets the promises that each one settles run before the next.
   * It does not wait for sockets: advance to the moment of a request, then wait for the answer.
   */
  async advance(milliseconds) {
    const end = this.#now + milliseconds;
    for (let timer = this.#next(end); timer !== undefined; timer = this.#next(end)) {
      this.#timers.delete(timer);
      this.#now = Math.max(this.#now, timer.due);
      timer.action();
      await setImmediate();
    }
    this.#now = end;
  }

  #next(end) {
    let first;
    for (const timer of this.#timers) if (timer.due <= end && !(first?.due <= timer.due)) first = timer;
    return first;
  }
}
