import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { systemClock } from '../../../../dist/base/clock.js';
import { InputError } from '../../../../dist/base/errors.js';
import { Program } from '../../../../dist/tools/bench/live/program.js';
import type { Wiring } from '../../../../dist/tools/bench/live/wiring.js';

const PROGRAM = 'dpdk-testpmd';
const RUNTIME_OPTIONS = '--no-huge -m 512 --no-pci --no-shconf --no-telemetry'.split(' ');

/** There are buffers enough for a replayed capture and for the rings. */
const OPTIONS = '--interactive --total-num-mbufs=32768 --no-mlockall --no-flush-rx'.split(' ');

/** In milliseconds. */
const ANSWER_TIMEOUT = 30_000;

export function requireTestpmd(): void {
  if (spawnSync(PROGRAM, ['--version']).error === undefined) return;
  throw new InputError(`${PROGRAM} is missing. On Debian: apt-get install dpdk-dev`);
}

/** DPDK's testpmd, which forwards between its first two devices and between the next two, touching no frame. */
export class Testpmd extends Program {
  #output = '';

  static async start(wiring: Wiring, core: number, devices: readonly string[]): Promise<Testpmd> {
    const cores = ['--lcores', `0@${core},1@${core}`];
    const words = [...RUNTIME_OPTIONS, ...cores, ...devices.flatMap((device) => ['--vdev', device])];
    // Without stdbuf, its answers would stay in its buffer.
    const command = ['stdbuf', '-oL', PROGRAM, ...words, '--', ...OPTIONS];
    const testpmd = new Testpmd(PROGRAM, wiring, command, { stdio: 'pipe' });
    testpmd.child.stdout?.setEncoding('utf8').on('data', (text: string) => {
      testpmd.#output += text;
    });
    // A command to a process that has ended fails through `ended`, which knows the cause.
    testpmd.child.stdin?.on('error', () => {});
    try {
      await testpmd.#ask(`show port stats ${devices.length - 1}`, /Tx-pps/);
      return testpmd;
    } catch (error) {
      await testpmd.stop();
      throw error;
    }
  }

  /** It polls only while `action` runs, and so leaves its core to the other side between turns. */
  async forwarding<Result>(action: () => Promise<Result>): Promise<Result> {
    await this.#ask('start', /packet forwarding packets\/burst/);
    const result = await action();
    await this.#ask('stop', /Done\./);
    return result;
  }

  /** The frames that each port has received, and the seconds on `systemClock` at which they were read. */
  async counts(): Promise<{ received: number[]; seconds: number }> {
    // The second command's answer marks the end of the first's.
    const { text, time } = await this.#ask('show port stats all\nshow config fwd', /forwarding - ports=/);
    const received = [...text.matchAll(/RX-packets: *(\d+)/g)].map(([, count]) => Number(count));
    return { received, seconds: time / 1e3 };
  }

  async #ask(command: string, answer: RegExp): Promise<{ text: string; time: number }> {
    this.#output = '';
    this.child.stdin?.write(`${command}\n`);
    const signal = AbortSignal.timeout(ANSWER_TIMEOUT);
    while (!answer.test(this.#output)) {
      if (signal.aborted) throw new Error(`${PROGRAM} did not answer "${command}"\n${this.#output}`);
      await Promise.race([
        once(this.child.stdout ?? this.child, 'data', { signal }).catch(() => {}),
        this.ended,
      ]);
    }
    return { text: this.#output, time: systemClock.now() };
  }
}
