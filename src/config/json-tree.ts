import { messageOf } from '../base/errors.js';
import { quote } from '../base/text.js';
import { type ParsedFile, type ParseFailure, type Path, sameStep } from './path.js';

export function parseJson(text: string): ParsedFile | ParseFailure {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    const [, syntaxError = messageOf(error), position] =
      /^(.*) at position (\d+)/.exec(messageOf(error)) ?? [];
    return { syntaxError, offset: position === undefined ? undefined : Number(position) };
  }
  return findRepeatedKey(text) ?? { value, offsetOf: (path) => offsetOf(text, path) };
}

/** A string, a YAML comment, or one of the comments that editors allow in JSON. */
const STRING_OR_COMMENT =
  /"(?:[^"\\\n]|\\.)*"?|(?<![^\s,[\]{}])(?:'.*?'|#.*|(\/\/.*|\/\*[\s\S]*?(?:\*\/|$)))/g;

/** Replaces C-style comments with spaces, so that offsets in error messages stay correct. */
export function blankComments(text: string): string {
  return text.replace(STRING_OR_COMMENT, (found, comment?: string) => comment?.replace(/./g, ' ') ?? found);
}

/** `JSON.parse` silently keeps the last of two equal keys, which could open a gate or discard a list. */
function findRepeatedKey(text: string): ParseFailure | undefined {
  const keysByDepth: Set<PropertyKey>[] = [];
  let found: ParseFailure | undefined;
  scan(text, (path, offset, isFirst) => {
    const key = path[path.length - 1];
    if (typeof key !== 'string') return;
    if (isFirst) keysByDepth[path.length] = new Set();
    const keys = keysByDepth[path.length];
    if (keys.has(key)) found ??= { syntaxError: `the key ${quote(key)} is given twice`, offset };
    keys.add(key);
  });
  return found;
}

function offsetOf(text: string, wanted: Path): number {
  let found = text.search(/\S/);
  scan(text, (path, offset) => {
    if (path.length <= wanted.length && path.every((step, at) => sameStep(step, wanted[at]))) found = offset;
  });
  return found;
}

/** Visits every key and list item of well-formed JSON. A YAML parser would take minutes over a large policy. */
function scan(text: string, visit: (path: Path, offset: number, isFirst: boolean) => void): void {
  const path: (string | number)[] = [];
  let previous = '';
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (character <= ' ') continue;
    const end = character === '"' ? closingQuote(text, at) : at;
    if (character === '}' || character === ']') path.pop();
    else if (previous === '{' || previous === '[' || previous === ',') {
      const step = path[path.length - 1];
      path[path.length - 1] = typeof step === 'number' ? step + 1 : keyOf(text.slice(at, end + 1));
      visit(path, at, previous !== ',');
    }
    if (character === '{') path.push('');
    if (character === '[') path.push(-1);
    previous = character;
    at = end;
  }
}

function closingQuote(text: string, opening: number): number {
  let at = opening + 1;
  while (text[at] !== '"') at += text[at] === '\\' ? 2 : 1;
  return at;
}

function keyOf(quoted: string): string {
  return quoted.includes('\\') ? JSON.parse(quoted) : quoted.slice(1, -1);
}
