// Parsers for the two QoS values that users write: DiffServ code points and bit rates.

import { InputError } from '../base/errors.js';
import { quote } from '../base/text.js';
import { parseInteger } from '../base/validation.js';

export const EXPEDITED_FORWARDING = 46;

/** DSCP values by their names in RFC 2474, RFC 2597, RFC 3246, RFC 5865 and RFC 8622. */
const CODE_POINTS = new Map<string, number>([
  ['be', 0],
  ['df', 0],
  ['le', 1],
  ['voice-admit', 44],
  ['ef', EXPEDITED_FORWARDING],
  ...[0, 1, 2, 3, 4, 5, 6, 7].map((selector) => [`cs${selector}`, selector * 8] as const),
  ...[1, 2, 3, 4].flatMap((group) =>
    [1, 2, 3].map((drop) => [`af${group}${drop}`, group * 8 + drop * 2] as const),
  ),
]);

export const DSCP_NAMES = [...CODE_POINTS.keys()].map((name) => name.toUpperCase());

/** Reads a number, or a name such as `EF`, `AF41` or `CS3`. */
export function parseDscp(text: string): number {
  if (/^\d/.test(text)) return parseInteger(text, 'a DSCP', 0, 63);
  const codePoint = CODE_POINTS.get(text.toLowerCase());
  if (codePoint !== undefined) return codePoint;
  throw new InputError(`${quote(text)} is not a DSCP: use 0 to 63, BE, EF, AF11 to AF43, or CS0 to CS7`);
}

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
  // The exponent is appended to the text because multiplying would round: 1.001 * 1000 is not exactly 1001.
  const rate = Number(`${digits}e${EXPONENTS[multiple.toLowerCase()]}`);
  const isWhole = multiple === '' ? !digits.includes('.') : Number.isInteger(rate);
  if (!isWhole) throw new InputError(`${quote(text)} must be a whole number of bit/s`);
  if (!Number.isSafeInteger(rate)) throw new InputError(`${quote(text)} is too high a bit rate`);
  return rate;
}
