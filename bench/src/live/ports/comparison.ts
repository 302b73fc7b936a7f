import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { InputError } from '../../../../dist/base/errors.js';
import type { Direction } from '../../../../dist/net/filter.js';
import { buildTraffic, type Size, type Traffic } from '../../../../dist/tools/bench/live/frames.js';
import type { MemifWiring } from '../../../../dist/tools/bench/live/memif-wiring.js';
import { OurGgsn, type PortKind } from '../../../../dist/tools/bench/live/our-ggsn.js';
import { makeSubscribers, type Subscriber } from '../../../../dist/tools/bench/live/plan.js';
import type { Program } from '../../../../dist/tools/bench/live/program.js';
import type { Search } from '../../../../dist/tools/bench/live/search.js';
import type { Testbed } from '../../../../dist/tools/bench/live/testbed.js';
import { runTrial, type Trial } from '../../../../dist/tools/bench/live/trial.js';
import type { Wiring } from '../../../../dist/tools/bench/live/wiring.js';
import { type Schedule, takeTurns } from '../../rounds.js';
import { Testpmd } from './testpmd.js';

export interface PortOptions extends Schedule {
  readonly ues: number;
  readonly size: Size;
  readonly steps: number;
}

/** One side's turn. */
export interface Reading {
  /** Packets a second that came back to the tester. */
  readonly rate: number;
  /** If so, the side may carry more. */
  readonly isTesterLimit: boolean;
}

export function losslessReading({ best, limit }: Search): Reading {
  return { rate: best?.forwardedRate ?? 0, isTesterLimit: limit !== 'ggsn' };
}

interface Cores {
  readonly tester: number;
  readonly device: number;
}

/** Pins this process, which holds our generator and sink, to one core, and names another for the devices. */
export function claimCores(): Cores {
  const list = /^Cpus_allowed_list:\s*(\S+)/m.exec(readFileSync('/proc/self/status', 'utf8'))?.[1] ?? '';
  const allowed = (list.match(/\d+/g) ?? []).map(Number);
  if (allowed.length < 2) throw new InputError('the tester and the device under test need a core each');
  const cores = { tester: allowed[0], device: allowed[allowed.length - 1] };
  pin(process.pid, cores.tester);
  return cores;
}

function pin(pid: number | undefined, core: number): void {
  execFileSync('taskset', ['--all-tasks', '--pid', '--cpu-list', `${core}`, `${pid}`]);
}

/** Starts the programs and links of one comparison, each on its core, and ends them afterwards. */
export class Comparison {
  readonly options: PortOptions;
  readonly signal: AbortSignal;
  readonly #cores: Cores;
  readonly #subscribers: readonly Subscriber[];
  readonly #undos: (() => unknown)[] = [];

  constructor(options: PortOptions, cores: Cores, signal: AbortSignal) {
    this.options = options;
    this.signal = signal;
    this.#cores = cores;
    this.#subscribers = makeSubscribers(options.ues);
  }

  hold<Held extends Wiring>(wiring: Held): Held {
    this.#undos.push(() => wiring.close());
    return wiring;
  }

  async startGgsn(wiring: Testbed | MemifWiring, port: PortKind): Promise<OurGgsn> {
    const ggsn = await OurGgsn.start(wiring, { port, workers: 1, subscribers: this.#subscribers });
    this.#undos.push(() => ggsn.stop());
    pin(ggsn.child.pid, this.#cores.device);
    return ggsn;
  }

  async startTestpmd(wiring: Wiring, role: keyof Cores, devices: readonly string[]): Promise<Testpmd> {
    const testpmd = await Testpmd.start(wiring, this.#cores[role], devices);
    this.#undos.push(() => testpmd.stop());
    return testpmd;
  }

  traffic(wiring: Wiring, direction: Direction, isBridged = false): Traffic {
    return buildTraffic(wiring, this.#subscribers, { direction, size: this.options.size, isBridged });
  }

  /** Gives the function that runs a trial of our own generator and sink at a rate. */
  offerTo(device: Program, direction: Direction): (rate: number) => Promise<Trial> {
    const traffic = this.traffic(device.testbed, direction, device instanceof Testpmd);
    const { seconds } = this.options;
    return async (rate) => {
      const trial = await runTrial(device, traffic, { rate, seconds, signal: this.signal });
      const { sent, arrived, wrong, duplicated } = trial;
      if (arrived > 0 && wrong + duplicated === 0) return trial;
      throw new Error(
        `of ${sent} packets, ${arrived} arrived sound, ${wrong} altered and ${duplicated} twice`,
      );
    };
  }

  takeTurns(...sides: (() => Promise<Reading>)[]): Promise<Reading[][]> {
    return takeTurns(sides, this.options);
  }

  async close(): Promise<void> {
    for (const undo of this.#undos.splice(0).reverse()) await undo();
  }
}
