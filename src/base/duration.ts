import { InputError } from './errors.js';
import { quote } from './text.js';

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
