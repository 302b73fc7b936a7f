import { InputError } from './errors.js';
import { quote } from './text.js';

/**
 * A source of time and timers, in milliseconds. Tests substitute their own to drive timeouts and policers.
 */
export interface Clock {
  /** Monotonic, from any origin. */
  now(): number;
  /** Calls `action` once after `delay`, unless the function returned is called first. */
  after(delay: number, action: () => void): () => void;
}

/** The longest delay that `setTimeout` accepts, in milliseconds. Node replaces any longer one with 1 ms. */
export const MAX_TIMER_DELAY = 2 ** 31 - 1;

/**
 * The real clock. `process.hrtime` has the same origin in every thread, so workers can share a token bucket.
 */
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

const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^(ms|msecs?|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(mins?|minutes?)$/, 60_000],
  [/^(h|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
];

/** Reads `20ms`, `1.5 s`, `2 minutes`, `1h` or `1d`, and gives milliseconds. Only 0 needs no unit. */
export function parseDuration(text: string): number {
  if (text.trim() === '0') return 0;
  const [, amount, unit = ''] = /^(\d{1,9}(?:\.\d+)?)\s*([a-z]+)$/.exec(text.trim().toLowerCase()) ?? [];
  const [, milliseconds] = UNITS.find(([spellings]) => spellings.test(unit)) ?? [];
  if (milliseconds !== undefined) return Number(amount) * milliseconds;
  throw new InputError(`${quote(text)} is not a duration: write it like 20ms, 1.5s or 2min`);
}
