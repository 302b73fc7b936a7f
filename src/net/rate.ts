import { InputError } from '../base/errors.js';
import { quote } from '../base/text.js';

const RATE = /^(\d+(?:\.\d+)?)\s*([kmg]?)(bps|b\/s(?:ec)?|bits?(?:\/s(?:ec)?)?)?$/i;

const EXPONENTS: Readonly<Record<string, number>> = { '': 0, k: 3, m: 6, g: 9 };

/** Reads `44kbps`, `64k`, `64 kbit/s`, `1.5 Mbps` or a bare number, and gives bit/s. Kilo is 1000. */
export function parseRate(text: string): number {
  const match = RATE.exec(text.trim());
  if (match === null) {
    throw new InputError(`${quote(text)} is not a bit rate: write it like 44000, 44kbps or 1.5 Mbit/s`);
  }
  const [, digits, multiple, unit = ''] = match;
  if (/^B(?!it|IT)/.test(unit)) {
    throw new InputError(
      `${quote(text)} may mean bytes or bits: write bits, as in ${digits} ${multiple}bit/s`,
    );
  }
  // Scaling in the text is exact, where 1.001 * 1000 is not.
  const rate = Number(`${digits}e${EXPONENTS[multiple.toLowerCase()]}`);
  const isWhole = multiple === '' ? !digits.includes('.') : Number.isInteger(rate);
  if (!isWhole) throw new InputError(`${quote(text)} must be a whole number of bit/s`);
  if (!Number.isSafeInteger(rate)) throw new InputError(`${quote(text)} is too high a bit rate`);
  return rate;
}
