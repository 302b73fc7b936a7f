// Run-time checks of numbers and of the library's arguments. Callers in plain JavaScript have no type
// checker, and an option that was silently ignored could let packets through.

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

export function checkKeys<T extends object>(value: T, keys: readonly (keyof T)[]): T {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw new InputError(`expected an object with ${keys.join(', ')}`);
  }
  for (const key in value) {
    if (!keys.includes(key)) throw new InputError(`the key ${quote(key)} is not one of ${keys.join(', ')}`);
  }
  return value;
}

export function checkList<T>(value: readonly T[], what: string): readonly T[] {
  if (!Array.isArray(value)) throw new InputError(`${what} must be a list`);
  return value;
}

export function checkText(value: string, what: string): string {
  if (typeof value !== 'string') throw new InputError(`${what} must be text`);
  return value;
}

export function checkWord<Word extends string>(word: Word, words: readonly Word[]): Word {
  if (words.includes(word)) return word;
  throw new InputError(`${quote(String(word))} is not one of ${words.join(', ')}`);
}
