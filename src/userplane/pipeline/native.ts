import type { NativeClassifier } from '../../engine/classifiers/native.js';
import type { ReaderShare } from '../../engine/enforcer.js';
import { allocateWords } from '../../engine/table/memory.js';
import { type BoundPipeline, ioAddon } from '../io-addon.js';
import type { PortBatch } from '../port.js';
import type { Pipeline, PipelineSetup } from './pipeline.js';

/** Runs every step in native/forward/, except that IP fragments are matched in TypeScript, where their cache is. */
export class NativePipeline implements Pipeline {
  readonly sendEnds: Int32Array;
  readonly #classifier: NativeClassifier;
  readonly #batch: PortBatch;
  readonly #native: BoundPipeline;

  constructor(share: ReaderShare, classifier: NativeClassifier, batch: PortBatch, setup: PipelineSetup) {
    const { data, columns, times, remotes, direction } = batch;
    this.sendEnds = allocateWords(setup.gi.length);
    this.#classifier = classifier;
    this.#batch = batch;
    this.#native = ioAddon().bindPipeline(
      { ...share.memory, counters: share.counters },
      classifier.isa,
      { data, columns, times, remotes, sendEnds: this.sendEnds },
      setup,
      direction === 'uplink',
    );
  }

  match(ingress: number, now: number): void {
    const fragments = this.#native.match(this.#batch.count, ingress, now);
    if (fragments > 0) this.#classifier.matchFragments(this.#batch);
  }

  forward(): number {
    return this.#native.forward();
  }

  count(): void {
    this.#native.count();
  }
}
