import { closeSync, fsyncSync, mkdirSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf, InputError, messageOf } from '../base/errors.js';
import { StagedFile } from '../base/staged-file.js';

/** Raises the stored restart counter by one (TS 29.060 §11.4), and returns it once it would survive a crash. */
export function nextRestartCounter(directory: string): number {
  const path = join(directory, 'restart-counter');
  let file: StagedFile | undefined;
  try {
    const counter = (readCounter(path) + 1) % 256;
    mkdirSync(directory, { recursive: true });
    file = new StagedFile(path);
    file.write(Buffer.from(`${counter}\n`));
    file.commit();
    const descriptor = openSync(directory, 'r');
    fsyncSync(descriptor);
    closeSync(descriptor);
    return counter;
  } catch (error) {
    file?.discard();
    throw new InputError(`cannot keep the restart counter in ${path}: ${messageOf(error)}`);
  }
}

function readCounter(path: string): number {
  try {
    const text = readFileSync(path, 'utf8').trim();
    if (/^\d{1,3}$/.test(text) && Number(text) < 256) return Number(text);
    throw new InputError(
      'it holds no number from 0 to 255; write one there that the SGSNs have not seen lately',
    );
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return 0;
    throw error;
  }
}
