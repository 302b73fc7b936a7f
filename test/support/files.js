import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** A directory that is removed when the test ends. */
export function temporaryDirectory(t) {
  const directory = mkdtempSync(join(tmpdir(), 'sblp-gate-'));
  t.teardown(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

export const temporaryPath = (t, name) => join(temporaryDirectory(t), name);

/** Writes a temporary file that is removed when the test ends, and returns its path. */
export function savedFile(t, name, content) {
  const path = temporaryPath(t, name);
  writeFileSync(path, content);
  return path;
}

export const examplePath = (name) => fileURLToPath(new URL(`../../examples/${name}`, import.meta.url));
