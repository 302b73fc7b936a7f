import { z } from 'zod';
import { InputError } from '../base/errors.js';
import { quote } from '../base/text.js';
import { parseInteger } from '../base/validation.js';
import { normaliseKey, type Path } from './path.js';
import { COLON_ADVICE, suggest } from './spelling.js';

type Issues = Pick<z.core.ParsePayload, 'issues'>;

/**
 * JSON Schema keywords that describe a check which is written as code, and which zod therefore cannot export.
 */
type JsonSchemaKeywords = Record<string, unknown>;

const VERBATIM: JsonSchemaKeywords = { type: ['string', 'number', 'boolean'] };

/** Fails the value that a zod transform is reading, or the one at `path` below it. */
export function refuse({ issues }: Issues, message: string, path: Path = []): never {
  issues.push({ code: 'custom', message, path: [...path], input: undefined });
  return z.NEVER;
}

function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function describeMismatch(value: unknown, expected: string): string {
  if (value === undefined) return 'it is missing';
  if (value === null) return `it has no value: expected ${expected}`;
  if (typeof value !== 'object') return `expected ${expected}, found ${quote(String(value))}`;
  if (Array.isArray(value)) return `expected ${expected}, found a list`;
  if (Object.keys(value).some((key) => key.includes(':'))) return COLON_ADVICE;
  return `expected ${expected}, found keys and values`;
}

/**
 * The schema of a single value, quoted or not. `parse` receives it as trimmed text and may throw an
 * `InputError`. `keywords` describes the accepted values in the JSON Schema for editors.
 */
export function scalar<T>(
  expected: string,
  parse: (text: string) => T,
  keywords: JsonSchemaKeywords = { type: 'string' },
): z.ZodType<T> {
  const written = z.unknown().meta(keywords);
  return written.transform((value, context) => {
    if (value === undefined || typeof value === 'object')
      return refuse(context, describeMismatch(value, expected));
    const text = String(value).trim();
    if (text === '') return refuse(context, describeMismatch(null, expected));
    if (keywords === VERBATIM && typeof value === 'number' && !Number.isSafeInteger(value))
      return refuse(context, 'it needs quotes, since JSON does not keep every digit of such a number');
    try {
      return parse(text);
    } catch (error) {
      if (error instanceof InputError) return refuse(context, error.message);
      throw error;
    }
  });
}

/** A scalar that may look like a number, but in which every character counts: `1.10` is not `1.1`. */
export function verbatim<T>(expected: string, parse: (text: string) => T): z.ZodType<T> {
  return scalar(expected, parse, VERBATIM);
}

export const text = verbatim('text', (value) => value);

/**
 * A name that other entries refer to. It is normalised to NFC, because systems encode accented letters
 * differently.
 */
export const name = verbatim('text', (value) => value.normalize());

/**
 * A file path. A leading `~` is rejected: only a shell expands it, so here it would name a directory called
 * "~".
 */
export const filePath = text.refine(
  (path) => !/^~(\/|$)/.test(path),
  '"~" is not expanded: write the whole path',
);

export function integer(what: string, minimum: number, maximum: number): z.ZodType<number> {
  const keywords: JsonSchemaKeywords = {
    type: ['integer', 'string'],
    minimum,
    maximum,
    pattern: '^(\\d+|0x[\\da-fA-F]+)$',
  };
  return scalar('a number', (value) => parseInteger(value, what, minimum, maximum), keywords);
}

function findWord<Word extends string>(written: string, words: readonly Word[]): Word {
  const word =
    words.find((word) => word === written) ??
    words.find((word) => normaliseKey(word) === normaliseKey(written));
  if (word !== undefined) return word;
  throw new InputError(`${quote(written)} is not known here: ${suggest(written, words)}`);
}

export function keyword<const Word extends string>(words: readonly Word[]): z.ZodType<Word> {
  return scalar(`one of ${words.join(', ')}`, (value) => findWord(value, words), { enum: [...words] });
}

const YES = ['true', 'yes', 'on'];
const NO = ['false', 'no', 'off'];

export const flag = scalar('true or false', (value) => YES.includes(findWord(value, [...YES, ...NO])), {
  enum: [true, false, ...YES, ...NO],
});

/**
 * A list, which may be written as a single item. A key without a value is an error, and never an empty list.
 */
export function list<T>(item: z.ZodType<T>): z.ZodType<T[]> {
  const items = z.array(item, {
    error: ({ input }) => describeMismatch(input, 'a list ([] if it is empty)'),
  });
  return z.preprocess(wrapSingleItem, items);
}

export function oneOrMore<T>(item: z.ZodType<T>): z.ZodType<T[]> {
  const items = z.array(item, { error: ({ input }) => describeMismatch(input, 'one or more items') });
  return z.preprocess(wrapSingleItem, items.min(1, 'the list is empty'));
}

function wrapSingleItem(value: unknown): unknown {
  return value === undefined || value === null || Array.isArray(value) ? value : [value];
}

/**
 * JSON Schema for a mapping with several variants. `companions` maps the key that selects each variant to the
 * other keys allowed with it.
 */
export function kinds(companions: Readonly<Record<string, readonly string[]>>): JsonSchemaKeywords {
  const anyOf = Object.entries(companions).map(([lead, others]) => ({
    required: [lead],
    propertyNames: { enum: [lead, ...others] },
  }));
  return { anyOf };
}

/** The schema of a mapping. Keys are compared after `normaliseKey`, and an unknown key is an error. */
export function mapping<Shape extends z.ZodRawShape>(shape: Shape): z.ZodType<z.output<z.ZodObject<Shape>>> {
  const keys = Object.keys(shape);
  const object = z.object(shape).meta({ additionalProperties: false });
  return z.preprocess((value, context) => {
    if (!isMapping(value))
      return refuse(context, describeMismatch(value, `keys and values (${keys.join(', ')})`));
    return Object.keys(value).every((key) => keys.includes(key))
      ? value
      : canonicaliseKeys(value, keys, context);
  }, object);
}

function canonicaliseKeys(
  written: Record<string, unknown>,
  keys: readonly string[],
  context: Issues,
): unknown {
  const canonical: Record<string, unknown> = {};
  for (const [spelling, value] of Object.entries(written)) {
    const key = keys.find((key) => normaliseKey(key) === normaliseKey(spelling));
    if (key === undefined)
      return refuse(context, `unknown key: ${unknownKeyAdvice(spelling, value, keys)}`, [spelling]);
    if (key in canonical) return refuse(context, `the key ${quote(key)} is given twice`, [spelling]);
    canonical[key] = value;
  }
  return canonical;
}

function unknownKeyAdvice(spelling: string, value: unknown, keys: readonly string[]): string {
  // Between braces, YAML makes a key of whatever follows a comma, as in the ports `80,443`.
  if (value === null && /^\d/.test(spelling)) return 'a value with a comma needs quotes between { and }';
  if (value === null && spelling.includes(':')) return 'a space must follow the colon';
  return suggest(spelling, keys);
}
