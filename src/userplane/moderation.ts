import { PORT_BATCH } from './port.js';

/** In milliseconds: the time over which the load is judged, and the length of a pause. */
const WINDOW = 1;
const PAUSE = 0.1;

/**
 * In packets a millisecond. Below this load, a pause would gather too few packets to be worth its latency.
 */
const MIN_LOAD = 40;

const NEVER_WOKEN = new Int32Array(new SharedArrayBuffer(4));

/**
 * Like a network card's interrupt moderation. A worker that is woken for every few packets spends most of its
 * time on being woken, so under load it pauses after a short batch and lets the next one fill.
 */
export class Moderation {
  #windowStart = 0;
  #packets = 0;
  #isLoaded = false;
  #lastBacklog = Number.NEGATIVE_INFINITY;

  /** Counts packets that were just received, and says whether the worker is under load. */
  isLoaded(now: number, packets: number): boolean {
    this.#packets += packets;
    if (now - this.#windowStart >= WINDOW) {
      this.#isLoaded = this.#packets >= MIN_LOAD * (now - this.#windowStart);
      this.#windowStart = now;
      this.#packets = 0;
    }
    return this.#isLoaded;
  }

  /** Called after each round of receiving on a port. There is no pause while any port has had a recent backlog. */
  shouldPause(now: number, packets: number, hasBacklog: boolean): boolean {
    if (hasBacklog) this.#lastBacklog = now;
    return this.isLoaded(now, packets) && packets < PORT_BATCH && now - this.#lastBacklog >= WINDOW;
  }
}

/** Blocks the thread, since the event loop's timers count in whole milliseconds. */
export function pause(): void {
  Atomics.wait(NEVER_WOKEN, 0, 0, PAUSE);
}
