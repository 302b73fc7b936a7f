import { Cut } from '../layout.js';
import type { Region, Space } from './dimensions.js';

export interface Slot {
  readonly ranks: number[];
  readonly region: Region;
}

export interface CutPlan {
  readonly dimension: number;
  /** In rising order, the least value of each slot but the first. */
  readonly splits: readonly number[];
  readonly slots: readonly Slot[];
  /** The entries that would need too many copies. A packet tries them as well as its slot. */
  readonly rest: number[];
  /** The number of entries in all slots and the rest together. */
  readonly size: number;
}

interface Candidate extends Pick<CutPlan, 'dimension' | 'splits'> {
  /** An entry that spans more slots than this goes to the rest. */
  readonly widest: number;
  readonly cost: number;
}

/** In comparisons of one leaf: passing a cut, twice as many entries in a subtree, and twice as many copies. */
const CUT_COST = 0.5;
const DOUBLING_COST = 0.5;
const COPY_COST = 0.3;

/** What a lookup in a subtree of that many entries is likely to cost. */
function lookupCost(entries: number): number {
  return entries <= 4 ? Math.sign(entries) : 1 + CUT_COST + DOUBLING_COST * Math.log2(entries / 4);
}

/** Chooses how a set of entries is best divided. */
export class Cutter {
  readonly #space: Space;
  // For the splits last laid, each entry's first and last slot.
  readonly #firstSlots: Uint8Array;
  readonly #lastSlots: Uint8Array;
  // Scratch.
  readonly #edges: Uint32Array;
  readonly #sizeSteps = new Int32Array(Cut.maxSplits + 2);
  readonly #weightSteps = new Float64Array(Cut.maxSplits + 2);

  constructor(space: Space, entries: number) {
    this.#space = space;
    this.#firstSlots = new Uint8Array(entries);
    this.#lastSlots = new Uint8Array(entries);
    this.#edges = new Uint32Array(entries * 2);
  }

  /** The best cut that holds at most `room` entries in all, if it beats a chain of leaves. */
  plan(ranks: readonly number[], region: Region, room: number): CutPlan | undefined {
    let best: Candidate | undefined;
    for (let dimension = 0; dimension < this.#space.dimensions.length; dimension++) {
      const splits = this.#splitsFor(dimension, ranks, region);
      if (splits.length === 0) continue;
      this.#lay(dimension, splits, ranks);
      const slots = splits.length + 1;
      for (let widest = slots; widest >= 1; widest = widest > 1 ? Math.ceil(widest / 3) : 0) {
        const cost = this.#assess(ranks.length, slots, widest, room);
        if (cost < (best?.cost ?? Math.ceil(ranks.length / 4))) best = { dimension, splits, widest, cost };
      }
    }
    return best && this.#shareOut(best, ranks, region);
  }

  /** Splits at the entries' edges inside the region, with about as many edges in each slot. */
  #splitsFor(dimension: number, ranks: readonly number[], region: Region): number[] {
    const { lows, highs } = this.#space.dimensions[dimension];
    let count = 0;
    for (const rank of ranks) {
      if (lows[rank] > region[dimension * 2]) this.#edges[count++] = lows[rank];
      if (highs[rank] < region[dimension * 2 + 1]) this.#edges[count++] = highs[rank] + 1;
    }
    const edges = this.#edges.subarray(0, count).sort();
    const splits: number[] = [];
    for (let index = 0; splits.length < Cut.maxSplits; ) {
      index += Math.floor((count - index) / (Cut.maxSplits + 1 - splits.length));
      if (index === count) break;
      splits.push(edges[index]);
      while (edges[index] === splits.at(-1)) index++;
    }
    return splits;
  }

  #lay(dimension: number, splits: readonly number[], ranks: readonly number[]): void {
    const { lows, highs } = this.#space.dimensions[dimension];
    for (let index = 0; index < ranks.length; index++) {
      this.#firstSlots[index] = countAtMost(splits, lows[ranks[index]]);
      this.#lastSlots[index] = countAtMost(splits, highs[ranks[index]]);
    }
  }

  /** The cost of a lookup for a packet that resembles one of the entries, and a charge for the copies. */
  #assess(entries: number, slots: number, widest: number, room: number): number {
    const sizeSteps = this.#sizeSteps.fill(0);
    const weightSteps = this.#weightSteps.fill(0);
    let rest = 0;
    let copies = 0;
    for (let index = 0; index < entries; index++) {
      const first = this.#firstSlots[index];
      const end = this.#lastSlots[index] + 1;
      weightSteps[first] += 1 / (end - first);
      weightSteps[end] -= 1 / (end - first);
      if (end - first > widest) {
        rest++;
        continue;
      }
      sizeSteps[first]++;
      sizeSteps[end]--;
      copies += end - first;
    }
    if (rest === entries || copies + rest > room) return Infinity;
    let total = 0;
    for (let slot = 0, size = 0, weight = 0; slot < slots; slot++) {
      size += sizeSteps[slot];
      weight += weightSteps[slot];
      total += weight * lookupCost(size);
    }
    return CUT_COST + total / entries + lookupCost(rest) + COPY_COST * Math.log2((copies + rest) / entries);
  }

  #shareOut({ dimension, splits, widest }: Candidate, ranks: readonly number[], region: Region): CutPlan {
    this.#lay(dimension, splits, ranks);
    const slots = [region[dimension * 2], ...splits].map((low, slot): Slot => {
      const high = slot < splits.length ? splits[slot] - 1 : region[dimension * 2 + 1];
      return { ranks: [], region: region.toSpliced(dimension * 2, 2, low, high) };
    });
    const rest: number[] = [];
    let size = 0;
    for (let index = 0; index < ranks.length; index++) {
      const rank = ranks[index];
      const first = this.#firstSlots[index];
      const last = this.#lastSlots[index];
      if (last - first >= widest) rest.push(rank);
      else for (let slot = first; slot <= last; slot++, size++) slots[slot].ranks.push(rank);
    }
    return { dimension, splits, slots, rest, size: size + rest.length };
  }
}

function countAtMost(sorted: readonly number[], value: number): number {
  let count = 0;
  for (let step = 16; step > 0; step >>= 1)
    if (count + step <= sorted.length && sorted[count + step - 1] <= value) count += step;
  return count;
}
