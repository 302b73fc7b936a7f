import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process';
import { liveAddon } from './addon.js';
import type { DeviceUnderTest } from './trial.js';
import type { Wiring } from './wiring.js';

/** How many characters are kept from the end of the process's standard error. */
const STDERR_TAIL_LENGTH = 2000;

/** A GGSN's process, on the testbed's host for it. */
export class Program implements DeviceUnderTest {
  readonly testbed: Wiring;
  readonly child: ChildProcess;
  /** Rejects once the process has ended, with the end of its standard error. */
  readonly ended: Promise<never>;
  #exitError: Error | undefined;

  constructor(name: string, testbed: Wiring, [command, ...words]: readonly string[], options: SpawnOptions) {
    this.testbed = testbed;
    // In a process group of its own, so that Ctrl-C reaches only us, and we end it in good order.
    this.child = testbed.ggsn.run(() => spawn(command, words, { ...options, detached: true }));
    let stderrTail = '';
    const append = (text: string) => {
      stderrTail = (stderrTail + text).slice(-STDERR_TAIL_LENGTH);
    };
    this.child.stderr?.setEncoding('utf8').on('data', append);
    this.child.on('error', ({ message }) => append(message));
    this.ended = new Promise((_, reject) => {
      this.child.on('close', (status, signal) => {
        this.#exitError = new Error(
          `${name} ended with ${signal ?? `status ${status}`}\n${stderrTail}`.trim(),
        );
        reject(this.#exitError);
      });
    });
    this.ended.catch(() => {});
  }

  processorTime(): number {
    if (this.#exitError !== undefined) throw this.#exitError;
    return liveAddon().processorTime(this.child.pid ?? -1);
  }

  async stop(): Promise<void> {
    this.child.kill('SIGKILL');
    await this.ended.catch(() => {});
  }
}
