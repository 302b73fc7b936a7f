import { Enforcer, type ReaderShare } from '../../engine/enforcer.js';
import { Replay, type Run } from './replay.js';
import type { Trace } from './trace.js';

export interface ReplayTask {
  readonly share: ReaderShare;
  readonly traces: readonly Trace[];
  /**
   * The fraction of the cycle at which this worker starts. Workers in step would warm the cache for each
   * other.
   */
  readonly phase: number;
  /** In milliseconds. */
  readonly warmUp: number;
  readonly duration: number;
  /** One shared word: how many workers are not yet warm. */
  readonly latch: Int32Array;
}

export default function replayInWorker({ share, traces, phase, warmUp, duration, latch }: ReplayTask): Run {
  const replay = new Replay(Enforcer.attach(share), traces, phase);
  replay.run(warmUp);
  waitForOthers(latch);
  return replay.run(duration);
}

function waitForOthers(latch: Int32Array): void {
  Atomics.sub(latch, 0, 1);
  Atomics.notify(latch, 0);
  for (let left = Atomics.load(latch, 0); left > 0; left = Atomics.load(latch, 0)) {
    Atomics.wait(latch, 0, left);
  }
}
