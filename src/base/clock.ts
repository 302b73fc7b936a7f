/** Time in milliseconds, so that tests can drive every timer and policer. */
export interface Clock {
  /** Monotonic, from any origin. */
  now(): number;
  /** Calls `action` once after `delay`, unless the function returned is called first. */
  after(delay: number, action: () => void): () => void;
}

/** In milliseconds. Node's timers take a longer delay for 1. */
export const LONGEST_WAIT = 2 ** 31 - 1;

/** Its origin is the same in every thread, so workers can share a policer. */
export const systemClock: Clock = {
  now() {
    const [seconds, nanoseconds] = process.hrtime();
    return seconds * 1e3 + nanoseconds / 1e6;
  },
  after(delay, action) {
    const timer = setTimeout(action, delay);
    return () => clearTimeout(timer);
  },
};
