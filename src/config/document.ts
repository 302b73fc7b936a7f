// src/config reads users' YAML and JSON files, and reports each error with its file, line and key. This file
// runs the steps in order: text-file.ts decodes the text, yaml-tree.ts or json-tree.ts parses it, and a zod
// schema validates it. Schemas are built from fields.ts, network-fields.ts and security-fields.ts, and
// json-schema.ts exports them for editors.

import type { z } from 'zod';
import { InputError } from '../base/errors.js';
import { blankComments, parseJson } from './json-tree.js';
import { formatPath, type ParsedFile, type ParseFailure, type Path } from './path.js';
import { lineAt, readTextFile } from './text-file.js';
import { parseYaml } from './yaml-tree.js';

/**
 * Up to this many characters, invalid JSON is parsed again as YAML, which allows comments and trailing
 * commas.
 */
const MAX_LENIENT_LENGTH = 1_000_000;

/** Where values came from, for errors that are found after reading. */
export interface Source {
  readonly file: string;
  lineOf(path: Path): number;
  /** An error that reads `file:line: path: cause`. */
  error(path: Path, cause: string): InputError;
}

export interface Document<Content> {
  readonly content: Content;
  readonly source: Source;
}

/** Reads a user's YAML or JSON file. YAML's scalars arrive as text, so build the schema from fields.ts. */
export function readDocument<Content>(file: string, schema: z.ZodType<Content>): Document<Content> {
  const text = readTextFile(file);
  const tree = parse(text);
  if ('syntaxError' in tree) {
    const place = tree.offset === undefined ? file : `${file}:${lineAt(text, tree.offset)}`;
    throw new InputError(`${place}: ${tree.syntaxError}`);
  }
  if (tree.value === null) throw new InputError(`${file}: it is empty`);
  const source = sourceOf(file, text, tree.offsetOf);
  const result = schema.safeParse(withoutSchemaKey(tree.value));
  if (result.success) return { content: result.data, source };
  const [{ path, message }] = result.error.issues;
  throw source.error(path, message);
}

/** Removes the `$schema` key, which only tells an editor which JSON Schema to use. */
function withoutSchemaKey(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || !('$schema' in value)) return value;
  const { $schema: _, ...rest } = value;
  return rest;
}

function parse(text: string): ParsedFile | ParseFailure {
  if (!/^\s*([{[]|\/[/*])/.test(text)) return parseYaml(text);
  const tree = parseJson(text);
  if (!('syntaxError' in tree) || text.length > MAX_LENIENT_LENGTH) return tree;
  return parseYaml(blankComments(text));
}

function sourceOf(file: string, text: string, offsetOf: ParsedFile['offsetOf']): Source {
  const lineOf = (path: Path) => lineAt(text, offsetOf(path));
  return {
    file,
    lineOf,
    error(path, cause) {
      const parts = [`${file}:${lineOf(path)}`, formatPath(path), cause];
      return new InputError(parts.filter((part) => part !== '').join(': '));
    },
  };
}
