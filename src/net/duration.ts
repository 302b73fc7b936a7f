import { InputError } from './errors.js';
import { quote } from './text.js';

const MILLISECONDS: Readonly<Record<string, number>> = { ms: 1, s: 1000, min: 60_000, h: 3_600_000 };

/** Reads `20ms`, `1.5 s`, `2min` or `1h`, and gives milliseconds. */
export function parseDuration(text: string): number {
  const match = /^(\d{1,9}(?:\.\d+)?)\s*(ms|s|min|h)$/.exec(text.trim().toLowerCase());
  if (match === null)
    throw new InputError(`${quote(text)} is not a duration: write it like 20ms, 1.5s or 2min`);
  return Number(match[1]) * MILLISECONDS[match[2]];
}
