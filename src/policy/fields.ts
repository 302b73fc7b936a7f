import { z } from 'zod';
import { InputError } from '../net/errors.js';
import { parseInteger, quote } from '../net/text.js';
import { fold, type Path } from './path.js';
import { COLON_ADVICE, suggest } from './spelling.js';

type Issues = Pick<z.core.ParsePayload, 'issues'>;

/** Fails the value that a zod transform is reading, or the one at `path` below it. */
export function refuse({ issues }: Issues, message: string, path: Path = []): never {
  issues.push({ code: 'custom', message, path: [...path], input: undefined });
  return z.NEVER;
}

function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function mismatch(value: unknown, expected: string): string {
  if (value === undefined) return 'it is missing';
  if (value === null) return `it has no value: expected ${expected}`;
  if (typeof value !== 'object') return `expected ${expected}, found ${quote(String(value))}`;
  if (Array.isArray(value)) return `expected ${expected}, found a list`;
  if (Object.keys(value).some((key) => key.includes(':'))) return COLON_ADVICE;
  return `expected ${expected}, found keys and values`;
}

/** One value, quoted or not. `parse` gets it as trimmed text, and may throw an `InputError`. */
export function scalar<T>(expected: string, parse: (text: string) => T): z.ZodType<T> {
  return z.unknown().transform((value, context) => {
    if (value === undefined || typeof value === 'object') return refuse(context, mismatch(value, expected));
    const text = String(value).trim();
    if (text === '') return refuse(context, mismatch(null, expected));
    try {
      return parse(text);
    } catch (error) {
      if (error instanceof InputError) return refuse(context, error.message);
      throw error;
    }
  });
}

export const text = scalar('text', (value) => value);

export function integer(what: string, minimum: number, maximum: number): z.ZodType<number> {
  return scalar('a number', (value) => parseInteger(value, what, minimum, maximum));
}

export function keyword<const Word extends string>(words: readonly Word[]): z.ZodType<Word> {
  return scalar(`one of ${words.join(', ')}`, (value) => {
    const word = words.find((word) => word === value) ?? words.find((word) => fold(word) === fold(value));
    if (word === undefined)
      throw new InputError(`${quote(value)} is not known here: ${suggest(value, words)}`);
    return word;
  });
}

export const flag = keyword(['true', 'false', 'yes', 'no', 'on', 'off']).transform((word) =>
  ['true', 'yes', 'on'].includes(word),
);

/** A key with nothing after it is an error, and never an empty or absent list. */
export function list<T>(item: z.ZodType<T>): z.ZodType<T[]> {
  return z.array(item, { error: ({ input }) => mismatch(input, 'a list ([] if it is empty)') });
}

/** A list, where a single item may stand alone. */
export function oneOrMore<T>(item: z.ZodType<T>): z.ZodType<T[]> {
  const wrap = (value: unknown) => (value === undefined || Array.isArray(value) ? value : [value]);
  return z.preprocess(wrap, list(item)).refine((items) => items.length > 0, 'the list is empty');
}

/** Keys and values. Keys are compared as `fold` has it, and an unknown key is an error. */
export function mapping<Shape extends z.ZodRawShape>(shape: Shape): z.ZodType<z.output<z.ZodObject<Shape>>> {
  const keys = Object.keys(shape);
  return z.preprocess((value, context) => {
    if (!isMapping(value)) return refuse(context, mismatch(value, `keys and values (${keys.join(', ')})`));
    return Object.keys(value).every((key) => keys.includes(key)) ? value : respell(value, keys, context);
  }, z.object(shape));
}

function respell(written: Record<string, unknown>, keys: readonly string[], context: Issues): unknown {
  const respelled: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(written)) {
    const key = keys.find((key) => fold(key) === fold(name));
    if (key === undefined) return refuse(context, `unknown key: ${adviseOn(name, value, keys)}`, [name]);
    if (key in respelled) return refuse(context, `the key ${quote(key)} is given twice`, [name]);
    respelled[key] = value;
  }
  return respelled;
}

function adviseOn(name: string, value: unknown, keys: readonly string[]): string {
  // Between braces, YAML makes a key of whatever follows a comma, as in the ports `80,443`.
  if (value === null && /^\d/.test(name)) return 'a value with a comma needs quotes between { and }';
  if (value === null && name.includes(':')) return 'a space must follow the colon';
  return suggest(name, keys);
}
