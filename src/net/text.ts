import { InputError } from './errors.js';

const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

/** Escapes whatever would steer a terminal, so that a user's or a peer's text stays text. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Foreign text as it appears in a message: quoted, escaped and of bounded length. */
export function quote(text: string): string {
  return `"${printable(text.length > 200 ? `${text.slice(0, 200)}…` : text)}"`;
}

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
