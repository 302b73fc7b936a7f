import { InputError } from '../base/errors.js';
import { parseInteger } from '../base/integers.js';
import { quote } from '../base/text.js';

/** The names of RFC 2474, RFC 2597, RFC 3246, RFC 5865 and RFC 8622. */
const CODE_POINTS = new Map<string, number>([
  ['be', 0],
  ['df', 0],
  ['le', 1],
  ['voice-admit', 44],
  ['ef', 46],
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
