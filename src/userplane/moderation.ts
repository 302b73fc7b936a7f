import { PORT_BATCH } from './port.js';

/** In milliseconds: the time over which the load is judged, and the length of a pause. */
const WINDOW = 1;
export const PAUSE = 0.1;

/**
 * In packets a millisecond. Below this load, a pause would gather too few packets to be worth its latency.
 */
const MIN_LOAD = 40;

/** In milliseconds: the time over which TCP must flow to count as bulk, and the longest pause then. */
const BULK_WINDOW = 10;
const MAX_BULK_PAUSE = 1;

/** In offloaded packets a millisecond, which at full size is 240 Mbit/s. */
const MIN_BULK_LOAD = 20;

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

/**
 * Bulk TCP costs by the frame and by the wake-up rather than by the packet. While it flows, a worker therefore
 * pauses for as long as half a batch takes to gather, as a network card's adaptive moderation would.
 */
export class BulkModeration {
  readonly #takeOffloaded: () => number;
  #windowStart = 0;
  #packets = 0;
  #pause = 0;

  /** `takeOffloaded` gives the number of packets that were merged or segmented since its last call. */
  constructor(takeOffloaded: () => number) {
    this.#takeOffloaded = takeOffloaded;
  }

  count(packets: number): void {
    this.#packets += packets;
  }

  /** In milliseconds, and zero unless there is bulk TCP. */
  pauseAt(now: number): number {
    const elapsed = now - this.#windowStart;
    if (elapsed < BULK_WINDOW) return this.#pause;
    const gathering = ((PORT_BATCH / 2) * elapsed) / this.#packets;
    const isBulk = this.#takeOffloaded() >= MIN_BULK_LOAD * elapsed;
    this.#pause = isBulk ? Math.min(gathering, MAX_BULK_PAUSE) : 0;
    this.#windowStart = now;
    this.#packets = 0;
    return this.#pause;
  }
}

/** Blocks the thread, since the event loop's timers count in whole milliseconds. */
export function pause(milliseconds = PAUSE): void {
  Atomics.wait(NEVER_WOKEN, 0, 0, milliseconds);
}
