import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { codeOf, InputError, messageOf } from '../base/errors.js';

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a directory',
  EACCES: 'there is no permission to read it',
};

// Text copied from web pages or joined from several files often has these characters, which editors do not
// show.
const TYPESET_SPACES = /[\u00a0\u2000-\u200a\u202f]/g;
const INVISIBLES = /[\u00ad\u200b\u2060\ufeff]/g;

/** The text of a file in UTF-8 or UTF-16, without its byte-order mark and with `\n` for every line end. */
export function readTextFile(file: string): string {
  let text: string;
  try {
    text = decode(file, readFileSync(file));
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(`${file}: ${CAUSES[codeOf(error) ?? ''] ?? messageOf(error)}`);
  }
  if (text.includes('\0')) throw new InputError(`${file}: it is not text in UTF-8 or UTF-16`);
  return text.replace(/\r\n?/g, '\n').replace(TYPESET_SPACES, ' ').replace(INVISIBLES, '');
}

/** The number of the line that holds a character offset, counting from 1. */
export function lineAt(text: string, offset: number): number {
  let line = 1;
  for (let end = text.indexOf('\n'); end >= 0 && end < offset; end = text.indexOf('\n', end + 1)) line++;
  return line;
}

function decode(file: string, bytes: Buffer): string {
  const encoding = encodingOf(bytes);
  if (encoding === 'utf-8' && !isUtf8(bytes) && !bytes.includes(0)) {
    const text = bytes.toString();
    const line = lineAt(text, text.indexOf('\ufffd'));
    throw new InputError(`${file}:${line}: this line is not in UTF-8: save the file as UTF-8`);
  }
  return new TextDecoder(encoding, { fatal: encoding !== 'utf-8' }).decode(bytes);
}

/**
 * Detects the encoding from the byte-order mark, or from the zero octet of a first ASCII character (YAML 1.2
 * §5.2).
 */
function encodingOf([first, second]: Buffer): 'utf-8' | 'utf-16le' | 'utf-16be' {
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  return 'utf-8';
}
