import { Piscina } from 'piscina';
import type { ReaderShare } from '../../engine/enforcer.js';
import type { GateEngine } from '../../engine/engine.js';
import { allocateWords } from '../../engine/table/memory.js';
import type { Run } from './replay.js';
import type { ReplayTask, ReplayWork } from './replay-worker.js';

/** Worker threads that read an engine's table, and sleep between runs. */
export class ReplayPool {
  readonly #engine: GateEngine;
  readonly #shares: readonly ReaderShare[];
  readonly #pool: Piscina<ReplayTask, Run>;

  constructor(engine: GateEngine, workers: number) {
    this.#engine = engine;
    this.#shares = Array.from({ length: workers }, () => engine.addReader());
    this.#pool = new Piscina({
      filename: new URL('./replay-worker.js', import.meta.url).href,
      minThreads: workers,
      maxThreads: workers,
    });
  }

  /** Each worker cycles through all the packets. They start together, once all are warm. */
  async run(work: ReplayWork): Promise<Run> {
    const workers = this.#shares.length;
    const latch = allocateWords(1).fill(workers);
    const runs = this.#shares.map((share, worker) =>
      this.#pool.run({ ...work, share, latch, worker, workers }),
    );
    return combineRuns(await Promise.all(runs));
  }

  async close(): Promise<void> {
    await this.#pool.destroy();
    for (const share of this.#shares) this.#engine.removeReader(share);
  }
}

export async function runInWorkers(engine: GateEngine, workers: number, work: ReplayWork): Promise<Run> {
  const pool = new ReplayPool(engine, workers);
  try {
    return await pool.run(work);
  } finally {
    await pool.close();
  }
}

/** Runs that took place side by side, as one: from the first start to the last end. */
function combineRuns(runs: readonly Run[]): Run {
  return {
    packets: runs.reduce((sum, { packets }) => sum + packets, 0),
    start: Math.min(...runs.map(({ start }) => start)),
    end: Math.max(...runs.map(({ end }) => end)),
    untimed: runs.reduce((sum, { untimed = 0 }) => sum + untimed, 0) / runs.length,
  };
}
