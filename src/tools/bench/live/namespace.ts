import { spawnSync } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import { codeOf, InputError } from '../../../base/errors.js';
import { liveAddon } from './addon.js';

const OWN_NAMESPACE = '/proc/thread-self/ns/net';

/** A network namespace. It has no name, so it ends with this process however that ends. */
export class Namespace {
  readonly #descriptor = openSync(OWN_NAMESPACE, 'r');

  /** The one that this thread is in. */
  static current(): Namespace {
    return new Namespace();
  }

  static create(): Namespace {
    const home = Namespace.current();
    try {
      // Re-entering the current namespace first checks that the thread will be permitted to return to it.
      liveAddon().enterNamespace(home.#descriptor);
      liveAddon().enterNewNamespace();
      const created = new Namespace();
      liveAddon().enterNamespace(home.#descriptor);
      return created;
    } catch (error) {
      if (codeOf(error) !== 'EPERM') throw error;
      throw new InputError(
        'a live benchmark makes network namespaces: run it as root, or under "unshare -rn"',
      );
    } finally {
      home.close();
    }
  }

  private constructor() {}

  /** The path that names this namespace to ip(8). */
  get path(): string {
    return `/proc/${process.pid}/fd/${this.#descriptor}`;
  }

  /** Moves this thread in. Returns the function that moves it back. */
  enter(): () => void {
    const home = Namespace.current();
    liveAddon().enterNamespace(this.#descriptor);
    return () => {
      liveAddon().enterNamespace(home.#descriptor);
      home.close();
    };
  }

  /** The sockets that `action` opens before it returns, and the programs that it starts, stay inside. */
  run<T>(action: () => T): T {
    const leave = this.enter();
    try {
      return action();
    } finally {
      leave();
    }
  }

  /** Runs ip(8) inside. The command is split at its spaces. */
  ip(command: string): string {
    // In a process group of its own, so that Ctrl-C cannot leave a step half done.
    const options = { encoding: 'utf8', detached: true } as const;
    const { error, status, stdout, stderr } = this.run(() => spawnSync('ip', command.split(' '), options));
    if (codeOf(error) === 'ENOENT')
      throw new InputError('a live benchmark needs the "ip" program of iproute2');
    if (status !== 0) throw new Error(`"ip ${command}" failed: ${error?.message ?? stderr.trim()}`);
    return stdout;
  }

  close(): void {
    closeSync(this.#descriptor);
  }
}
