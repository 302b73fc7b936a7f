// The `bench live` command, which measures a running GGSN with real packets, after RFC 2544. testbed.ts
// builds the namespaces and links, or memif-wiring.ts the links in shared memory. plan.ts has the addresses and
// the policy, and our-ggsn.ts starts the GGSN. trial.ts offers frames.ts at one rate, search.ts finds the
// throughput, and gates.ts times the closing of gates under load. summary.ts and report.ts present the result
// as text and as HTML.

import { availableParallelism, cpus, release } from 'node:os';
import { systemClock } from '../../../base/clock.js';
import type { Direction } from '../../../net/filter.js';
import { formatFigure } from '../report.js';
import { buildTraffic, type Size, type Traffic } from './frames.js';
import { type GateEffects, measureGates } from './gates.js';
import { OurGgsn, type PortKind, wire } from './our-ggsn.js';
import { makeSubscribers, type Subscriber } from './plan.js';
import { type Search, searchThroughput } from './search.js';
import type { Cables } from './testbed.js';
import { FLAT_OUT, lossPercent, runTrial, type Trial } from './trial.js';

export interface LiveSettings {
  readonly port: PortKind;
  readonly workers: number;
  readonly ues: number;
  readonly sizes: readonly Size[];
  readonly directions: readonly Direction[];
  /** The duration of one trial. */
  readonly seconds: number;
  readonly steps: number;
  /** The loss with which a trial still passes, in percent. */
  readonly loss: number;
  readonly maxRate?: number;
  /** How often gates are closed in each direction. */
  readonly closes?: number;
  readonly cables: Cables;
}

export interface Throughput extends Search {
  readonly direction: Direction;
  readonly size: Size;
  /** A trial at a rate so low that no packet waits behind another. */
  readonly light: Trial;
}

export interface Gating extends GateEffects {
  readonly direction: Direction;
  readonly trial: Trial;
}

/** `bench live --json` prints this. */
export interface LiveResult {
  readonly machine: { readonly processor: string; readonly cores: number; readonly kernel: string };
  readonly settings: LiveSettings;
  readonly throughput: readonly Throughput[];
  readonly gates: readonly Gating[];
}

export interface Observer {
  readonly progress: (line: string) => void;
  readonly signal: AbortSignal;
}

/** In packets a second. */
export const LIGHT_RATE = 1000;

/** Unless told how many closes, the gate measurement lasts as long as this many trials. It uses the smallest packets. */
const GATE_TRIALS = 4;
const GATE_PACKET_SIZE = 64;

/** In milliseconds: what a packet may spend in a real interface's queue, and how long its link may be down. */
const FLIGHT_TIME = 1;
const LINK_TIME = 10_000;

export async function benchLive(settings: LiveSettings, observer: Observer): Promise<LiveResult> {
  const { port, workers, ues, cables, directions, sizes } = settings;
  const subscribers = makeSubscribers(ues);
  const testbed = wire(port, workers, cables);
  let ggsn: OurGgsn | undefined;
  try {
    observer.progress(`starting a GGSN with ${formatFigure(ues)} UEs`);
    ggsn = await OurGgsn.start(testbed, { port, workers, subscribers });
    const run = new Run(ggsn, subscribers, settings, observer);
    const throughput: Throughput[] = [];
    const gates: Gating[] = [];
    for (const direction of directions) {
      await run.warmUp(direction);
      for (const size of sizes) throughput.push(await run.throughput(direction, size));
      gates.push(await run.gates(direction));
    }
    const machine = {
      processor: cpus()[0]?.model ?? 'unknown',
      cores: availableParallelism(),
      kernel: release(),
    };
    return { machine, settings, throughput, gates };
  } finally {
    await ggsn?.stop();
    testbed.close();
  }
}

class Run {
  readonly #ggsn: OurGgsn;
  readonly #subscribers: readonly Subscriber[];
  readonly #settings: LiveSettings;
  readonly #observer: Observer;
  readonly #maxRate: number;
  #begun = 0;

  constructor(ggsn: OurGgsn, subscribers: readonly Subscriber[], settings: LiveSettings, observer: Observer) {
    this.#ggsn = ggsn;
    this.#subscribers = subscribers;
    this.#settings = settings;
    this.#observer = observer;
    this.#maxRate = settings.maxRate ?? FLAT_OUT;
  }

  /** Waits for the links to carry packets, and gives the JIT compiler its time. */
  async warmUp(direction: Direction): Promise<void> {
    const traffic = buildTraffic(this.#ggsn.testbed, this.#subscribers, { direction, size: 'imix' });
    this.#observer.progress(`warming up the ${direction}`);
    const end = systemClock.now() + LINK_TIME;
    while ((await this.#offer(traffic, this.#maxRate, Math.min(this.#settings.seconds, 1))).arrived === 0) {
      if (systemClock.now() < end) continue;
      throw new Error(`no ${direction} packet came through; is each pair of interfaces cabled together?`);
    }
  }

  async throughput(direction: Direction, size: Size): Promise<Throughput> {
    const { port, seconds, steps, loss } = this.#settings;
    const report = this.#begin(`${direction}, ${size === 'imix' ? 'IMIX' : `${size} octets`}`);
    const traffic = buildTraffic(this.#ggsn.testbed, this.#subscribers, { direction, size });
    const offer = async (rate: number) => {
      const trial = await this.#offer(traffic, rate, seconds);
      report(`${formatFigure(trial.offeredRate)} packets/s, ${formatFigure(lossPercent(trial))}% lost`);
      return trial;
    };
    const light = await offer(Math.min(LIGHT_RATE, this.#maxRate));
    const hasFlowControl = port === 'memif';
    const search = await searchThroughput(offer, { maxRate: this.#maxRate, steps, loss, hasFlowControl });
    return { direction, size, ...search, light };
  }

  async gates(direction: Direction): Promise<Gating> {
    const { seconds, closes, cables } = this.#settings;
    const report = this.#begin(`${direction}, gates`);
    const options = { direction, size: GATE_PACKET_SIZE, watchesFirstUe: true };
    const traffic = buildTraffic(this.#ggsn.testbed, this.#subscribers, options);
    const load = {
      rate: this.#maxRate,
      seconds: seconds * GATE_TRIALS,
      closes,
      signal: this.#observer.signal,
    };
    const gating = await measureGates(this.#ggsn, traffic, load, (cables.gn ?? cables.gi) ? FLIGHT_TIME : 0);
    report(`${formatFigure(gating.leaked)} packets leaked in ${formatFigure(gating.closes)} closes`);
    return { direction, ...gating };
  }

  #offer(traffic: Traffic, rate: number, seconds: number): Promise<Trial> {
    return runTrial(this.#ggsn, traffic, { rate, seconds, signal: this.#observer.signal });
  }

  /** Returns the function that reports progress under this step's number and name. */
  #begin(name: string): (message: string) => void {
    const { directions, sizes } = this.#settings;
    const step = `[${++this.#begun}/${directions.length * (sizes.length + 1)}] ${name}`;
    return (message) => this.#observer.progress(`${step}: ${message}`);
  }
}
