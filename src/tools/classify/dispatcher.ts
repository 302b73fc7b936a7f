import { Piscina } from 'piscina';
import type { ReaderShare } from '../../engine/enforcer.js';
import type { GateEngine } from '../../engine/engine.js';
import type { CapturedPacket } from './direction.js';
import { type FrameWithPacket, type JobResult, makeJob, runJob } from './job.js';
import { type Outcome, OutcomeCache } from './outcomes.js';
import type { FoundFrame } from './packet-finder.js';
import type { WorkerData } from './worker.js';

export interface DispatcherSettings {
  readonly workers: number;
  readonly rates: boolean;
}

const NO_RESULT: JobResult = { verdicts: new Uint8Array(0), rules: new Int32Array(0) };

/**
 * Divides packets between this thread and the workers, so that verdicts do not depend on the number of
 * workers. Fragments and policed packets depend on earlier packets, so they are classified on this thread in
 * capture order. All others go to the workers.
 */
export class Dispatcher {
  readonly #engine: GateEngine;
  readonly #rates: boolean;
  readonly #outcomes: OutcomeCache;
  readonly #shares: readonly ReaderShare[];
  readonly #pool: Piscina | undefined;

  constructor(engine: GateEngine, { workers, rates }: DispatcherSettings) {
    const count = rates || engine.classifier === 'reference' ? 0 : workers;
    this.#engine = engine;
    this.#rates = rates;
    this.#outcomes = new OutcomeCache(engine);
    this.#shares = Array.from({ length: count }, () => engine.addReader());
    this.#pool = count === 0 ? undefined : startPool(this.#shares);
  }

  async classify(frames: readonly FoundFrame[]): Promise<Outcome[]> {
    const classified = frames.filter((frame): frame is FrameWithPacket => typeof frame.packet !== 'string');
    const mainResult = this.#runOnMainThread(
      classified.filter(({ packet }) => this.#needsMainThread(packet)),
    );
    const workerResult = await this.#runInWorker(
      classified.filter(({ packet }) => !this.#needsMainThread(packet)),
    );
    let nextMain = 0;
    let nextWorker = 0;
    return frames.map(({ packet }) => {
      if (typeof packet === 'string') return this.#outcomes.skipped(packet);
      const { verdicts, rules } = this.#needsMainThread(packet) ? mainResult : workerResult;
      const index = this.#needsMainThread(packet) ? nextMain++ : nextWorker++;
      return this.#outcomes.classified(packet.direction, verdicts[index], rules[index]);
    });
  }

  async close(): Promise<void> {
    await this.#pool?.destroy();
    for (const share of this.#shares) this.#engine.removeReader(share);
  }

  #needsMainThread({ headers }: CapturedPacket): boolean {
    return this.#pool === undefined || headers?.fragment !== undefined;
  }

  #runOnMainThread(frames: readonly FrameWithPacket[]): JobResult {
    if (frames.length === 0) return NO_RESULT;
    return runJob(this.#engine.enforcer, makeJob(frames), { inOrder: true, police: this.#rates });
  }

  async #runInWorker(frames: readonly FrameWithPacket[]): Promise<JobResult> {
    if (this.#pool === undefined || frames.length === 0) return NO_RESULT;
    const job = makeJob(frames);
    return this.#pool.run(job, { transferList: [job.data.buffer] });
  }
}

function startPool(shares: readonly ReaderShare[]): Piscina {
  const workerData: WorkerData = { shares, taken: new Int32Array(new SharedArrayBuffer(4)) };
  return new Piscina({
    filename: new URL('./worker.js', import.meta.url).href,
    minThreads: shares.length,
    maxThreads: shares.length,
    workerData,
  });
}
