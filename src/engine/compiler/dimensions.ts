import { Key } from '../layout.js';
import type { Entry } from './entries.js';

/** One field of the key as an unsigned number, and the range that each entry admits there. */
export interface Dimension {
  readonly word: number;
  /** Shifts the destination port into the high half, where the source port already is. */
  readonly shift: number;
  readonly lows: Uint32Array;
  readonly highs: Uint32Array;
}

/** The keys that can reach a node: the lowest and the highest value of each dimension in turn. */
export type Region = readonly number[];

const MAX_VALUE = 0xffffffff;

/**
 * Pairwise checks for shadowing are quadratic, so an entry is compared with at most this many earlier ones.
 */
const PAIRWISE_LIMIT = 24;

/** A filter list as boxes in the space of header fields. An entry is identified by its priority. */
export class RuleSpace {
  /** The ports, the protocol, and each other word of the key that some entry constrains. */
  readonly dimensions: Dimension[] = [];
  /** Whether an entry matches its whole box. With a gap in a mask it matches less. */
  readonly #fillsBox: Uint8Array;

  constructor(entries: readonly Entry[]) {
    const add = (
      word: number,
      shift: number,
      low: (entry: Entry) => number,
      high: (entry: Entry) => number,
    ) => {
      const lows = new Uint32Array(entries.length);
      const highs = new Uint32Array(entries.length);
      for (let priority = 0; priority < entries.length; priority++) {
        lows[priority] = low(entries[priority]);
        highs[priority] = high(entries[priority]);
      }
      this.dimensions.push({ word, shift, lows, highs });
    };
    const used = new Int32Array(Key.words);
    this.#fillsBox = new Uint8Array(entries.length).fill(1);
    for (const [priority, { mask }] of entries.entries()) {
      for (let word = 0; word < Key.words; word++) {
        used[word] |= mask[word];
        if ((~mask[word] & (~mask[word] + 1)) !== 0) this.#fillsBox[priority] = 0;
      }
    }
    for (let word = 0; word < Key.words; word++) {
      if (used[word] !== 0)
        add(
          word,
          0,
          ({ value }) => value[word],
          ({ value, mask }) => value[word] | ~mask[word],
        );
    }
    add(
      Key.ports,
      0,
      ({ sourcePorts }) => sourcePorts.low << 16,
      ({ sourcePorts }) => (sourcePorts.high << 16) | 0xffff,
    );
    add(
      Key.ports,
      16,
      ({ destinationPorts }) => destinationPorts.low << 16,
      ({ destinationPorts }) => (destinationPorts.high << 16) | 0xffff,
    );
    add(
      Key.protocol,
      24,
      ({ protocols }) => protocols.low << 24,
      ({ protocols }) => (protocols.high << 24) | 0xffffff,
    );
  }

  get wholeRegion(): Region {
    return this.dimensions.flatMap(() => [0, MAX_VALUE]);
  }

  /**
   * Leaves out the entries that can never be the first match within the region. Without `comparesPairs`, it
   * only drops those behind an entry that covers the whole region.
   */
  reachable(
    priorities: readonly number[],
    region: Region,
    comparesPairs = priorities.length <= PAIRWISE_LIMIT,
  ): number[] {
    const kept: number[] = [];
    for (const priority of priorities) {
      let isShadowed = false;
      const earlier = comparesPairs ? Math.min(kept.length, PAIRWISE_LIMIT) : 0;
      for (let index = 0; index < earlier && !isShadowed; index++)
        isShadowed = this.#shadows(kept[index], priority, region);
      if (isShadowed) continue;
      kept.push(priority);
      if (this.#shadows(priority, undefined, region)) break;
    }
    return kept;
  }

  /**
   * Whether `one` matches every key in the region that `other` does or, without `other`, the whole region.
   */
  #shadows(one: number, other: number | undefined, region: Region): boolean {
    for (let index = 0; index < this.dimensions.length; index++) {
      const { lows, highs } = this.dimensions[index];
      if (lows[one] > region[index * 2] && (other === undefined || lows[one] > lows[other])) return false;
      if (highs[one] < region[index * 2 + 1] && (other === undefined || highs[one] < highs[other]))
        return false;
    }
    return this.#fillsBox[one] === 1;
  }
}
