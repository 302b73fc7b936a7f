import { getSystemErrorMap } from 'node:util';
import { InputError } from '../base/errors.js';
import { printable } from '../base/text.js';

/** Puts a file's name in front of a fault in its content, or of the system's reason for refusing it. */
export function fileError(name: string, error: unknown): unknown {
  if (error instanceof InputError) return new InputError(`${printable(name)}: ${error.message}`);
  const known = error instanceof Error && 'errno' in error && getSystemErrorMap().get(Number(error.errno));
  return known ? new InputError(`${printable(name)}: ${known[1]}`) : error;
}
