import { randomUUID } from 'node:crypto';
import {
  closeSync,
  fsyncSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';

/** Writes a file atomically: data goes to a temporary file, which `commit` renames over any existing one. */
export class StagedFile {
  readonly #path: string;
  /**
   * The temporary file. Pipes and devices have none and are written directly, as a rename would replace them.
   */
  readonly #stagingPath: string | undefined;
  readonly #descriptor: number;
  #open = true;

  constructor(path: string) {
    const existing = statSync(path, { throwIfNoEntry: false });
    if (existing === undefined || existing.isFile()) {
      this.#path = existing === undefined ? path : realpathSync(path);
      this.#stagingPath = join(dirname(this.#path), `.sblp-gate-${randomUUID()}`);
      this.#descriptor = openSync(this.#stagingPath, 'wx', existing?.mode);
    } else {
      this.#path = path;
      this.#descriptor = openSync(path, 'w');
    }
  }

  write(bytes: Uint8Array): void {
    writeFileSync(this.#descriptor, bytes);
  }

  commit(): void {
    if (this.#stagingPath !== undefined) {
      fsyncSync(this.#descriptor);
      renameSync(this.#stagingPath, this.#path);
    }
    this.#close();
  }

  /** Does nothing after `commit`. */
  discard(): void {
    if (!this.#open) return;
    this.#close();
    if (this.#stagingPath !== undefined) rmSync(this.#stagingPath, { force: true });
  }

  #close(): void {
    this.#open = false;
    closeSync(this.#descriptor);
  }
}
