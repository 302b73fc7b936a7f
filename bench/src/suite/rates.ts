import type { KernelName } from '../../../dist/engine/api.js';
import { callWorkload } from '../../../dist/tools/bench/calls.js';
import { type Compiled, compilePolicy, type Workload } from '../../../dist/tools/bench/workload.js';
import { type Schedule, takeTurns } from '../rounds.js';
import { type CallCase, isCalls, type Part, type RateCase } from './cases.js';
import { Changer } from './changes.js';
import { classBenchWorkload } from './classbench.js';
import { compare, type Standing } from './compare.js';
import { engineSide } from './engine-side.js';
import { Peers, type PeerTimes } from './peer.js';
import { ruleSetOf } from './peer-rules.js';
import { RTE_ACL } from './rte-acl.js';
import { RTE_HASH } from './rte-hash.js';
import { type ThreadRates, timeThreads } from './threads.js';

/** The small tables that the largest is held against. */
export const SCALING_FILTERS = 10_000;
export const INSTALLING_FILTERS = 1000;

export interface RateOptions extends Schedule, PeerTimes {
  /** At least one of our engines is among them. */
  readonly parts: readonly Part[];
  readonly kernel?: KernelName;
}

/** The same measure of this table and of a small one, round by round. */
export interface Contrast {
  readonly large: readonly number[];
  readonly small: readonly number[];
}

export interface RateResult {
  readonly case: RateCase;
  readonly filters: number;
  readonly tableBytes: number;
  readonly standings: readonly Standing[];
  /** Why a peer, or one of its layouts, is missing. */
  readonly remarks: readonly string[];
  readonly threads?: ThreadRates;
  /** In Mpps. */
  readonly scaling?: Contrast;
  /** In microseconds. */
  readonly installing?: Contrast;
}

interface Loaded extends Compiled, Workload {
  /** The faster of our engines, which the parts beyond the comparison use. */
  readonly kind: 'native' | 'ts';
}

export async function timeRates(one: RateCase, options: RateOptions): Promise<RateResult> {
  const loaded = load(one, options);
  const { filters, tableBytes } = loaded.engine.usage();
  const comparison = await compareSides(loaded, options);
  const has = (part: Part) => options.parts.includes(part);
  return {
    case: one,
    filters,
    tableBytes,
    ...comparison,
    // What changes the table comes last.
    scaling: isCalls(one) && has('scaling') ? await timeScaling(one, loaded, options) : undefined,
    threads: has('threads') ? await timeThreads(loaded.engine, loaded, options) : undefined,
    installing: isCalls(one) && has('installing') ? await timeInstalling(one, loaded, options) : undefined,
  };
}

function load(one: RateCase, { parts, kernel }: RateOptions): Loaded {
  const workload = isCalls(one) ? callWorkload(one) : classBenchWorkload(one.directory, one.name);
  const kind = parts.includes('native') ? 'native' : 'ts';
  return { kind, ...workload, ...compilePolicy(workload.policy, { classifier: kind, kernel }) };
}

async function compareSides(
  loaded: Loaded,
  options: RateOptions,
): Promise<Pick<RateResult, 'standings' | 'remarks'>> {
  const engines = (['native', 'ts'] as const).filter((kind) => options.parts.includes(kind));
  const sides = engines.map((kind) => engineSide(kind, loaded, loaded.traces));
  const wanted = [RTE_ACL, RTE_HASH].filter(({ kind }) => options.parts.includes(kind));
  if (wanted.length === 0) return { standings: await compare(sides, options), remarks: [] };

  const peers = new Peers(ruleSetOf(loaded), loaded.traces[0], options);
  try {
    for (const peer of wanted) {
      const side = await peers.start(peer);
      if (side !== undefined) sides.push(side);
    }
    return { standings: await compare(sides, options), remarks: peers.remarks };
  } finally {
    peers.close();
  }
}

async function timeScaling(one: CallCase, loaded: Loaded, options: RateOptions): Promise<Contrast> {
  const tables = [loaded, load({ ...one, filters: SCALING_FILTERS }, options)];
  const measures = tables.map((table) => engineSide(table.kind, table, table.traces).measure);
  const [large, small] = await takeTurns(measures, options);
  return { large, small };
}

async function timeInstalling(one: CallCase, loaded: Loaded, options: RateOptions): Promise<Contrast> {
  const tables = [loaded, load({ ...one, filters: INSTALLING_FILTERS }, options)];
  const changers = tables.map(({ engine, policy }) => new Changer(engine, policy));
  const measures = changers.map((changer) => (seconds: number) => changer.timeInstalling(seconds));
  const [large, small] = await takeTurns(measures, options);
  return { large, small };
}
