import { Piscina } from 'piscina';
import type { GateEngine } from '../engine/engine.js';
import { allocateWords } from '../engine/table/memory.js';
import type { Run } from './replay.js';
import type { ReplayTask } from './replay-worker.js';

/** Each worker cycles through all the packets. They start together, once all are warm. */
export async function runInWorkers(
  engine: GateEngine,
  workers: number,
  work: Pick<ReplayTask, 'traces' | 'warmUp' | 'duration'>,
): Promise<Run> {
  const latch = allocateWords(1).fill(workers);
  const shares = Array.from({ length: workers }, () => engine.addReader());
  const pool = new Piscina<ReplayTask, Run>({
    filename: new URL('./replay-worker.js', import.meta.url).href,
    minThreads: workers,
    maxThreads: workers,
  });
  try {
    const runs = shares.map((share, index) => pool.run({ ...work, share, latch, phase: index / workers }));
    return combineRuns(await Promise.all(runs));
  } finally {
    await pool.destroy();
    for (const share of shares) engine.removeReader(share);
  }
}

/** Runs that took place side by side, as one: from the first start to the last end. */
function combineRuns(runs: readonly Run[]): Run {
  return {
    packets: runs.reduce((sum, { packets }) => sum + packets, 0),
    start: Math.min(...runs.map(({ start }) => start)),
    end: Math.max(...runs.map(({ end }) => end)),
  };
}
