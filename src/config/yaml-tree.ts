import { getHeapStatistics } from 'node:v8';
import {
  type Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  parseDocument,
  visit,
  type YAMLError,
} from 'yaml';
import { messageOf } from '../base/errors.js';
import { quote } from '../base/text.js';
import { type ParsedFile, type ParseFailure, type Path, sameStep } from './path.js';
import { COLON_ADVICE } from './spelling.js';

/** The bytes of heap that the YAML parser needs for each character of a policy, with a margin. */
const BYTES_PER_CHARACTER = 100;

/**
 * High enough for every UE to alias one list, and low enough to stop nested aliases from exhausting memory.
 */
const MAX_ALIASES = 1_000_000;

/** Replaces those of the parser's messages that quote the value, because the value may be a secret. */
const QUOTING_ADVICE = 'a value that starts with *, |, > or ! must be in quotes';

/** Scalars stay text until a schema reads them, so that `007` or `no` can be a name. */
function parse(text: string): Document {
  return parseDocument(text, {
    schema: 'failsafe',
    customTags: ['null'],
    merge: true,
    stringKeys: true,
    prettyErrors: false,
  });
}

export function parseYaml(text: string): ParsedFile | ParseFailure {
  if (text.length * BYTES_PER_CHARACTER > getHeapStatistics().heap_size_limit) {
    return { syntaxError: 'it is too large to read as YAML: write it as JSON' };
  }
  const document = parse(text);
  const typeset = /[“”„‘’‚–—•]/.test(text) ? findTypographicMark(document) : undefined;
  if (typeset !== undefined) return typeset;
  const [error] = document.errors;
  if (error !== undefined) return { syntaxError: describe(error, text), offset: error.pos[0] };
  try {
    return { value: document.toJS({ maxAliasCount: MAX_ALIASES }), offsetOf: lazyOffsetFinder(text) };
  } catch (error) {
    const offset = unresolvedAlias(document);
    const syntaxError = `no anchor comes before this alias; ${QUOTING_ADVICE}`;
    return { syntaxError: offset === undefined ? messageOf(error) : syntaxError, offset };
  }
}

function describe({ code, message, pos }: YAMLError, text: string): string {
  if (text.startsWith('```')) return 'it is in a Markdown fence: remove the lines with ```';
  if (code === 'MULTIPLE_DOCS') return 'a second YAML document starts here, and a file holds only one';
  if (code === 'MULTILINE_IMPLICIT_KEY') return 'expected "key: value", or a comment that starts with #';
  if (code === 'BLOCK_AS_IMPLICIT_KEY') return `check the indentation; and ${COLON_ADVICE}`;
  if (code === 'TAG_RESOLVE_FAILED' || message.startsWith('Block scalar header')) return QUOTING_ADVICE;
  if (code !== 'DUPLICATE_KEY') return message;
  return `the key ${quote(/[^:\n"']+/.exec(text.slice(pos[0]))?.[0] ?? '')} is given twice`;
}

/** Finds a word processor's curly quotes, dashes and bullets, which YAML would accept as part of a value. */
function findTypographicMark(document: Document): ParseFailure | undefined {
  let found: ParseFailure | undefined;
  visit(document, {
    Scalar(_, { type, source = '', range }) {
      const mark = type === 'PLAIN' ? /^([“”„‘’‚]|[–—•](?= ))/.exec(source)?.[0] : undefined;
      if (mark === undefined) return;
      const advice = /[–—•]/.test(mark) ? 'a plain - before each item of a list' : 'straight quotes';
      found ??= { syntaxError: `${mark} is a typographic mark: use ${advice}`, offset: range?.[0] };
    },
  });
  return found;
}

function unresolvedAlias(document: Document): number | undefined {
  const anchors = new Set<string | undefined>();
  let offset: number | undefined;
  visit(document, {
    Node(_, node) {
      if (!isAlias(node)) anchors.add(node.anchor);
      else if (!anchors.has(node.source)) offset ??= node.range?.[0];
    },
  });
  return offset;
}

/**
 * The syntax tree is many times the size of the text, so it is not kept, but parsed again when a line is
 * needed.
 */
function lazyOffsetFinder(text: string): ParsedFile['offsetOf'] {
  let document: Document | undefined;
  return (path) => {
    document ??= parse(text);
    return offsetOf(document.contents, path) ?? document.contents?.range?.[0] ?? 0;
  };
}

function offsetOf(parent: unknown, [step, ...rest]: Path): number | undefined {
  if (isSeq(parent) && typeof step === 'number') {
    const item = parent.items[step];
    return isNode(item) ? (offsetOf(item, rest) ?? item.range?.[0]) : undefined;
  }
  if (!isMap(parent)) return undefined;
  // A list of one item may be written as the item alone, so index 0 can refer to this mapping itself.
  if (step === 0) return offsetOf(parent, rest);
  const pair = parent.items.findLast(({ key }) => isScalar(key) && sameStep(String(key.value), step));
  return isNode(pair?.key) ? (offsetOf(pair.value, rest) ?? pair.key.range?.[0]) : undefined;
}
