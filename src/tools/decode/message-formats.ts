import { printable } from '../../base/text.js';
import type { FoundMessage } from './demultiplexer.js';
import type { Field, Fields } from './dissector.js';

const LINE_WIDTH = 110;
const INDENT = ' '.repeat(9);

/** The output formats. Each function returns the text of one message. */
export const REPORTS = {
  table: (message: FoundMessage) => `${tableLines(message).map(printable).join('\n')}\n`,
  // `JSON.stringify` leaves some control characters unescaped. The escapes of `printable` are valid JSON.
  jsonl: (message: FoundMessage) => `${printable(JSON.stringify(message))}\n`,
};

function tableLines(found: FoundMessage): string[] {
  const { frame, time, source, destination, protocol, message, damaged, fields = {} } = found;
  const cells = [`${frame}`.padStart(7), time.toFixed(6), `${source} > ${destination}`, protocol, message];
  const heading = [...cells, damaged && `damaged: ${damaged}`].filter(Boolean).join('  ');
  return [heading, ...fieldLines(fields, INDENT, INDENT)];
}

/** Packs scalar fields into lines, of which the first starts with `lead`. Nested fields follow, indented. */
function fieldLines(fields: Fields, lead: string, indent: string): string[] {
  const entries = Object.entries(fields).filter(([, field]) => !isEmpty(field));
  const lines: string[] = [];
  for (const [name, field] of entries.filter(([, field]) => isPlain(field))) {
    const word = `${name}=${plainText(field)}`;
    if (lines.length === 0) lines.push(lead + word);
    else if (lines[lines.length - 1].length + word.length < LINE_WIDTH) lines[lines.length - 1] += ` ${word}`;
    else lines.push(indent + word);
  }
  if (lines.length === 0 && lead !== indent) lines.push(lead.trimEnd());
  const nested = entries.filter(([, field]) => !isPlain(field));
  return lines.concat(nested.flatMap(([name, field]) => nestedLines(name, field, indent)));
}

function nestedLines(name: string, field: Field, indent: string): string[] {
  if (isGroup(field)) return fieldLines(field, `${indent}${name}: `, `${indent}  `);
  const members = (isList(field) ? field : []).flatMap((member) =>
    isGroup(member) ? fieldLines(member, `${indent}- `, `${indent}  `) : `${indent}- ${plainText(member)}`,
  );
  return [`${indent}${name}:`, ...members];
}

function isList(field: Field): field is readonly Field[] {
  return Array.isArray(field);
}

function isGroup(field: Field): field is Fields {
  return typeof field === 'object' && field !== null && !isList(field);
}

function isEmpty(field: Field): boolean {
  if (isList(field)) return field.length === 0;
  return isGroup(field) ? Object.values(field).every(isEmpty) : field === undefined;
}

function isPlain(field: Field): boolean {
  return isList(field) ? field.every(isPlain) : !isGroup(field);
}

/** Text is quoted unless it is one harmless word, so that a peer cannot pass it off as further fields. */
function plainText(field: Field): string {
  if (isList(field)) return field.map(plainText).join(',');
  return typeof field === 'string' && /^[\w.:/[\]-]+$/.test(field) ? field : JSON.stringify(field);
}
