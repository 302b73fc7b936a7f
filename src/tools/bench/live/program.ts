import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process';
import { liveAddon } from './addon.js';
import type { Testbed } from './testbed.js';
import type { Subject } from './trial.js';

/** How much of the end of its error output is kept. */
const LAST_WORDS = 2000;

/** A GGSN's process, in the testbed's namespace for it. */
export class Program implements Subject {
  readonly testbed: Testbed;
  readonly child: ChildProcess;
  /** Rejects once it has ended, with what it last said. */
  readonly ended: Promise<never>;
  #ending: Error | undefined;

  constructor(name: string, testbed: Testbed, [command, ...words]: readonly string[], options: SpawnOptions) {
    this.testbed = testbed;
    // In a process group of its own, so that Ctrl-C reaches only us, and we end it in good order.
    this.child = testbed.ggsn.run(() => spawn(command, words, { ...options, detached: true }));
    let said = '';
    const hear = (text: string) => {
      said = (said + text).slice(-LAST_WORDS);
    };
    this.child.stderr?.setEncoding('utf8').on('data', hear);
    this.child.on('error', ({ message }) => hear(message));
    this.ended = new Promise((_, reject) => {
      this.child.on('close', (status, signal) => {
        this.#ending = new Error(`${name} ended with ${signal ?? `status ${status}`}\n${said}`.trim());
        reject(this.#ending);
      });
    });
    this.ended.catch(() => {});
  }

  processorTime(): number {
    if (this.#ending !== undefined) throw this.#ending;
    return liveAddon().processorTime(this.child.pid ?? -1);
  }

  async stop(): Promise<void> {
    this.child.kill('SIGKILL');
    await this.ended.catch(() => {});
  }
}
