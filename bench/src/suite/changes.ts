import { setTimeout } from 'node:timers/promises';
import { systemClock } from '../../../dist/base/clock.js';
import type { Context, ContextOptions, GateOptions, Ue } from '../../../dist/engine/api.js';
import type { GateEngine } from '../../../dist/engine/engine.js';
import { formatFilter } from '../../../dist/net/filter.js';
import { parseFilter } from '../../../dist/net/filter-parser.js';
import { parsePrefix } from '../../../dist/net/prefix.js';
import type { Policy } from '../../../dist/policy/policy.js';
import { Random } from '../../../dist/tools/bench/random.js';

export const CHANGES_PER_SECOND = 10_000;

const SEED = 29207;
const ELSEWHERE = { 4: parsePrefix('203.0.113.7'), 6: parsePrefix('2001:2:0:ffff::7') } as const;

/**
 * Bounds a burst of overdue changes, so that a thread that has fallen behind still notices the end of the
 * run.
 */
const MAX_CHANGES_AT_ONCE = 200;

/**
 * The gate with another remote address. An unchanged filter would keep its rule, and so cost less to install.
 */
export function moved(gate: GateOptions): GateOptions {
  const filter = parseFilter(gate.filter);
  const end = filter.direction === 'uplink' ? 'destination' : 'source';
  const { address } = filter[end];
  const far = { ...filter[end], address: ELSEWHERE[typeof address === 'string' ? 4 : address.family] };
  return { ...gate, filter: formatFilter({ ...filter, [end]: far }) };
}

/** With a name and a random TEID of its own, as a GGSN would give it. */
export function secondContext(
  engine: GateEngine,
  random: Random,
  gates: readonly GateOptions[],
): ContextOptions {
  let teid = random.word();
  while (engine.contextWithTeid(teid) !== undefined) teid = random.word();
  return { name: `second-${teid}`, teid, gates };
}

/** Gives random UEs a second context, and takes it away again. No packet's verdict changes. */
export class Changer {
  readonly #engine: GateEngine;
  readonly #policy: Policy;
  readonly #random = new Random(SEED);

  constructor(engine: GateEngine, policy: Policy) {
    this.#engine = engine;
    this.#policy = policy;
  }

  /** The mean time of an installation, in microseconds. Choosing it and removing it are not timed. */
  async timeInstalling(seconds: number): Promise<number> {
    const deadline = systemClock.now() + seconds * 1e3;
    let [spent, count] = [0, 0];
    do {
      const [ue, options] = this.#choose();
      const start = performance.now();
      const context = ue.addContext(options);
      spent += performance.now() - start;
      count++;
      await context.remove();
    } while (systemClock.now() < deadline);
    return (spent * 1e3) / count;
  }

  /** Installs and removes by turns, at a steady pace, until `work` settles. Gives the time of each change. */
  async changeDuring(work: Promise<unknown>): Promise<number[]> {
    let working = true;
    const stop = () => {
      working = false;
    };
    work.then(stop, stop);
    const times: number[] = [];
    const removals: Promise<void>[] = [];
    let installed: Context | undefined;
    for (const start = systemClock.now(); working; await setTimeout(1)) {
      const due = Math.floor(((systemClock.now() - start) * CHANGES_PER_SECOND) / 1e3) - times.length;
      for (let left = Math.min(due, MAX_CHANGES_AT_ONCE); left > 0; left--) {
        if (installed === undefined) {
          const [ue, options] = this.#choose();
          installed = ue.addContext(options);
        } else {
          removals.push(installed.remove());
          installed = undefined;
        }
        times.push(systemClock.now());
      }
    }
    await Promise.all([...removals, installed?.remove()]);
    return times;
  }

  #choose(): [Ue, ContextOptions] {
    const [{ name, gates }] = this.#random.pick(this.#policy.ues).contexts;
    return [
      this.#engine.context(name).ue,
      secondContext(this.#engine, this.#random, gates?.map(moved) ?? []),
    ];
  }
}
