import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** A directory that is removed when the test ends. */
export function temporaryDirectory(t) {
  const directory = mkdtempSync(join(tmpdir(), 'sblp-gate-'));
  t.teardown(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}
