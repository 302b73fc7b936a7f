import { InputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { type AddonClassifier, requireAddon } from '../addon.js';
import type { KernelName } from '../api.js';
import type { PacketBatch } from '../batch.js';
import type { TableMemory } from '../table/memory.js';
import type { Classifier } from './classifier.js';
import { TypeScriptClassifier } from './typescript.js';

export function chooseIsa(requested: KernelName | undefined): KernelName {
  const { isas } = requireAddon('the native engine');
  if (requested === undefined || isas.includes(requested)) return requested ?? isas[0];
  throw new InputError(
    `the kernel ${quote(requested)} is not one that this processor runs: ${isas.join(', ')}`,
  );
}

/**
 * Classifies in C++. The addon has no fragment cache, so it defers fragments to the TypeScript classifier.
 */
export class NativeClassifier implements Classifier {
  readonly isa: KernelName;
  readonly #native: AddonClassifier;
  readonly #fragments: TypeScriptClassifier;

  constructor(memory: TableMemory, counters: Float64Array, isa: KernelName) {
    this.isa = isa;
    this.#native = new (requireAddon('the native engine').Classifier)({ ...memory, counters }, isa);
    this.#fragments = new TypeScriptClassifier(memory, counters);
  }

  match(batch: PacketBatch): void {
    const fragments = this.#native.match(
      batch.data,
      batch.columns,
      batch.count,
      batch.direction === 'uplink',
    );
    if (fragments > 0) this.matchFragments(batch);
  }

  /** Judges the packets that the addon has left with the verdict `deferred`. */
  matchFragments(batch: PacketBatch): void {
    this.#fragments.matchDeferred(batch);
  }

  count(batch: PacketBatch): void {
    this.#native.count(batch.data, batch.columns, batch.count, batch.direction === 'uplink');
  }

  recall(batch: PacketBatch, index: number): number | undefined {
    return this.#fragments.recall(batch, index);
  }
}
