import { Enforcer, type ReaderShare } from '../../engine/enforcer.js';
import { BATCH_CAPACITY } from '../../engine/layout.js';
import { Replay, type Run } from './replay.js';
import type { Trace } from './trace.js';
import { type TurnOptions, TurnReplay } from './turn-replay.js';

/** What every worker of a benchmark does. */
export interface ReplayWork {
  readonly traces: readonly Trace[];
  readonly batchSize?: number;
  /** Set to time the whole turn, for which the traces hold frames. */
  readonly turn?: Pick<TurnOptions, 'gn' | 'startTime'>;
  /** In milliseconds. */
  readonly warmUp: number;
  readonly duration: number;
}

export interface ReplayTask extends ReplayWork, Pick<TurnOptions, 'worker' | 'workers'> {
  readonly share: ReaderShare;
  /** One shared word: how many workers are not yet warm. */
  readonly latch: Int32Array;
}

export default function replayInWorker(task: ReplayTask): Run {
  const replay = replayOf(Enforcer.attach(task.share), task, task.worker, task.workers);
  replay.run(task.warmUp);
  waitForOthers(task.latch);
  return replay.run(task.duration);
}

/** Workers in step would fetch each other's cache lines, so each starts elsewhere in the cycle. */
export function replayOf(enforcer: Enforcer, work: ReplayWork, worker = 0, workers = 1): Replay | TurnReplay {
  const { traces, turn, batchSize = BATCH_CAPACITY } = work;
  if (turn === undefined) return new Replay(enforcer, traces, worker / workers, batchSize);
  return new TurnReplay(enforcer, traces, { ...turn, batchSize, worker, workers });
}

function waitForOthers(latch: Int32Array): void {
  Atomics.sub(latch, 0, 1);
  Atomics.notify(latch, 0);
  for (let left = Atomics.load(latch, 0); left > 0; left = Atomics.load(latch, 0)) {
    Atomics.wait(latch, 0, left);
  }
}
