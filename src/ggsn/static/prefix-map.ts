import type { Family } from '../../net/address.js';
import { type Prefix, prefixOf } from '../../net/prefix.js';

/** Values by prefix, in a map for each length in use. */
export class PrefixMap<Value> {
  readonly #maps: Record<Family, Map<number, Map<string, Value>>> = { 4: new Map(), 6: new Map() };

  set({ family, length, words }: Prefix, value: Value): void {
    const map = this.#maps[family].get(length) ?? new Map();
    this.#maps[family].set(length, map.set(words.join(), value));
  }

  /** Those of the prefix itself, and of each that holds it and is no shorter than `least`. */
  *holding(prefix: Prefix, least = 0): Generator<Value> {
    for (const [length, map] of this.#maps[prefix.family]) {
      if (length < least || length > prefix.length) continue;
      const value = map.get(prefixOf(prefix, length).words.join());
      if (value !== undefined) yield value;
    }
  }
}
