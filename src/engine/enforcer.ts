import type { KernelName } from './api.js';
import type { PacketBatch } from './batch.js';
import type { Classifier } from './classifiers/classifier.js';
import { NativeClassifier } from './classifiers/native.js';
import { TypeScriptClassifier } from './classifiers/typescript.js';
import { Policer } from './policer.js';
import type { EpochShare } from './table/epochs.js';
import type { TableMemory } from './table/memory.js';

/** Limited because each worker has its own counter array, and every change checks each worker's epoch. */
export const MAX_WORKERS = 32;

/** All that one thread needs to read an engine's table. It can be posted to a worker. */
export interface ReaderShare {
  readonly memory: TableMemory;
  readonly counters: Float64Array;
  readonly epochs: EpochShare;
  /** Absent for the TypeScript classifier. */
  readonly isa: KernelName | undefined;
}

/**
 * One thread's view of the table. For each batch it calls `enter`, `match`, `police`, sends what is to be
 * forwarded, then calls `count` and `leave`. Changes are not acknowledged while it is in between.
 */
export class Enforcer {
  readonly share: ReaderShare;
  readonly memory: TableMemory;
  readonly classifier: Classifier;
  readonly #epochs: EpochShare;
  readonly #policer: Policer;

  static attach(share: ReaderShare): Enforcer {
    const { memory, counters, isa } = share;
    const classifier = isa
      ? new NativeClassifier(memory, counters, isa)
      : new TypeScriptClassifier(memory, counters);
    return new Enforcer(share, classifier);
  }

  constructor(share: ReaderShare, classifier: Classifier) {
    const { memory, epochs } = share;
    this.share = share;
    this.memory = memory;
    this.classifier = classifier;
    this.#epochs = epochs;
    this.#policer = new Policer(memory);
  }

  /**
   * Publishes the epoch in which this batch begins, with a full memory fence. On ARM64 an atomic store is
   * only a store-release, which the classifiers' plain loads could overtake: the writer would then consider
   * this reader idle although it had read an old gate. The atomic load that follows cannot overtake the
   * store, and no later load overtakes that one.
   */
  enter(): void {
    const { current, entered } = this.#epochs;
    let epoch: number;
    do {
      epoch = Atomics.load(current, 0);
      Atomics.store(entered, 0, epoch);
    } while (Atomics.load(current, 0) !== epoch);
  }

  match(batch: PacketBatch): void {
    this.classifier.match(batch);
  }

  police(batch: PacketBatch): void {
    this.#policer.police(batch);
  }

  count(batch: PacketBatch): void {
    this.classifier.count(batch);
  }

  leave(): void {
    Atomics.store(this.#epochs.entered, 0, 0);
  }
}
