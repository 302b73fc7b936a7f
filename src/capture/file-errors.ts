import { getSystemErrorMap } from 'node:util';
import { InputError } from '../base/errors.js';
import { printable } from '../base/text.js';

/** Turns a content error or a system error into an `InputError` that starts with the file's name. */
export function fileError(name: string, error: unknown): unknown {
  if (error instanceof InputError) return new InputError(`${printable(name)}: ${error.message}`);
  const known = error instanceof Error && 'errno' in error && getSystemErrorMap().get(Number(error.errno));
  return known ? new InputError(`${printable(name)}: ${known[1]}`) : error;
}
