import { Enforcer, type ReaderShare } from '../../engine/enforcer.js';
import { Replay, type Run } from './replay.js';
import type { Trace } from './trace.js';

export interface ReplayTask {
  readonly share: ReaderShare;
  readonly traces: readonly Trace[];
  /** Workers in step would fetch each other's cache lines, so each starts elsewhere in the cycle. */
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
