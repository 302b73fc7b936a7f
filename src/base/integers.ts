import { InputError } from './errors.js';
import { quote } from './text.js';

export const MAX_UNSIGNED32 = 0xffffffff;

export function checkInteger(value: number, what: string, minimum: number, maximum: number): number {
  if (Number.isInteger(value) && value >= minimum && value <= maximum) return value;
  throw new InputError(`${what} must be a whole number from ${minimum} to ${maximum}, not ${value}`);
}

/** Reads a decimal or `0x` number. */
export function parseInteger(text: string, what: string, minimum: number, maximum: number): number {
  if (/^(\d+|0x[\da-f]+)$/i.test(text)) return checkInteger(Number(text), what, minimum, maximum);
  const advice = /[\u2010-\u2015\u2212]/.test(text) ? ', which has a dash that is not a plain "-"' : '';
  throw new InputError(`${what} must be a number, not ${quote(text)}${advice}`);
}
