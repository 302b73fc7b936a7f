import { appendFileSync, existsSync, rmSync, writeFileSync } from 'node:fs';
import { InputError, messageOf } from '../../../dist/base/errors.js';

/** Fails before a long run and not after it. Leaves what is there as it is. */
export function checkWritable(path: string): void {
  const existed = existsSync(path);
  asInput(() => appendFileSync(path, ''));
  if (!existed) rmSync(path);
}

export function write(path: string, text: string): void {
  asInput(() => writeFileSync(path, text));
}

/** A file that the user named and the system refuses is bad input. */
export function asInput<T>(use: () => T): T {
  try {
    return use();
  } catch (error) {
    throw new InputError(messageOf(error));
  }
}
