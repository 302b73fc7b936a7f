import { setTimeout } from 'node:timers/promises';
import type { GateEngine } from '../../../dist/engine/engine.js';
import { mppsOf } from '../../../dist/tools/bench/replay.js';
import { ReplayPool } from '../../../dist/tools/bench/replay-pool.js';
import type { Workload } from '../../../dist/tools/bench/workload.js';
import { type Schedule, takeTurns } from '../rounds.js';
import { Changer } from './changes.js';

/** The warm-up before a turn takes this share of it. */
const WARM_UP_SHARE = 0.1;

/** Changes run untimed for this many turns first, so that the JIT compiler has optimised them. */
const COMPILING_TURNS = 20;

/** One figure for each round. All but the last are in Mpps. */
export interface ThreadRates {
  readonly oneWorker: readonly number[];
  readonly twoWorkers: readonly number[];
  /** Of one worker, while the main thread changes contexts. */
  readonly disturbed: readonly number[];
  /** What the main thread achieved while that worker was timed. */
  readonly changesPerSecond: readonly number[];
}

export async function timeThreads(
  engine: GateEngine,
  { policy, traces }: Workload,
  schedule: Schedule,
): Promise<ThreadRates> {
  const [single, pair] = [1, 2].map((workers) => new ReplayPool(engine, workers));
  const run = (pool: ReplayPool, seconds: number) =>
    pool.run({ traces, warmUp: seconds * 1e3 * WARM_UP_SHARE, duration: seconds * 1e3 });
  const quietly = (pool: ReplayPool) => async (seconds: number) => mppsOf(await run(pool, seconds));

  const changer = new Changer(engine, policy);
  const paces: number[] = [];
  const amidChanges = async (seconds: number) => {
    const running = run(single, seconds);
    const times = await changer.changeDuring(running);
    const { start, end } = await running;
    paces.push((times.filter((time) => time >= start && time < end).length * 1e3) / (end - start));
    return mppsOf(await running);
  };
  try {
    // A GGSN that makes so many changes has long since compiled the code for them.
    await changer.changeDuring(setTimeout(schedule.seconds * 1e3 * COMPILING_TURNS));
    const [oneWorker, twoWorkers, disturbed] = await takeTurns(
      [quietly(single), quietly(pair), amidChanges],
      schedule,
    );
    return { oneWorker, twoWorkers, disturbed, changesPerSecond: paces.slice(-schedule.rounds) };
  } finally {
    await Promise.all([single.close(), pair.close()]);
  }
}
