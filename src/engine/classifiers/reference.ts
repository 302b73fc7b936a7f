import type { PacketBatch } from '../batch.js';
import type { Rule } from '../model/model.js';
import type { Registry } from '../model/registry.js';
import { VerdictCode } from '../verdicts.js';
import { type Classifier, FRAGMENT_CAPACITY, FRAGMENT_LIFETIME } from './classifier.js';
import { countBatch } from './count.js';
import { type Decision, decide } from './scan.js';

interface FirstFragment {
  readonly rule: Rule | undefined;
  readonly time: number;
  readonly number: number;
}

/** Adapts the linear search of scan.ts to the `Classifier` interface. It runs on the engine's thread only. */
export class ReferenceClassifier implements Classifier {
  readonly #registry: Registry;
  readonly #counters: Float64Array;
  /** Oldest first. */
  readonly #firstFragments = new Map<string, FirstFragment>();
  #seen = 0;

  constructor(registry: Registry, counters: Float64Array) {
    this.#registry = registry;
    this.#counters = counters;
  }

  match(batch: PacketBatch): void {
    for (let index = 0; index < batch.count; index++) {
      const { code, rule, packet, offset = 0, datagram } = this.#decide(batch, index).decision;
      if (datagram !== undefined) this.#remember(datagram, rule, batch.times[index]);
      batch.verdicts[index] = code;
      batch.rules[index] = rule?.number ?? code;
      batch.ipOffsets[index] = batch.offsets[index] + offset;
      batch.ipLengths[index] = packet?.length ?? batch.lengths[index];
    }
  }

  count(batch: PacketBatch): void {
    countBatch(this.#counters, batch);
  }

  recall(batch: PacketBatch, index: number): number | undefined {
    const { first } = this.#decide(batch, index);
    return first && (first.rule?.number ?? VerdictCode.noMatch);
  }

  #decide(batch: PacketBatch, index: number): { decision: Decision; first: FirstFragment | undefined } {
    let first: FirstFragment | undefined;
    const recall = (datagram: string) => {
      const found = this.#firstFragments.get(datagram);
      const isFresh = found !== undefined && batch.times[index] - found.time <= FRAGMENT_LIFETIME;
      first = isFresh && found.rule?.inForce !== false ? found : undefined;
      return first;
    };
    const decision = decide(
      this.#registry,
      { direction: batch.direction, bytes: batch.packet(index) },
      { recall },
    );
    return { decision, first };
  }

  #remember(datagram: string, rule: Rule | undefined, time: number): void {
    this.#firstFragments.delete(datagram);
    this.#firstFragments.set(datagram, { rule, time, number: ++this.#seen });
    const [[oldest, { number }]] = this.#firstFragments;
    if (number <= this.#seen - FRAGMENT_CAPACITY) this.#firstFragments.delete(oldest);
  }
}
