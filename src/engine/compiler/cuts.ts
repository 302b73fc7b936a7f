import { CutNode } from '../layout.js';
import type { Region, RuleSpace } from './dimensions.js';

export interface Slot {
  readonly priorities: number[];
  readonly region: Region;
}

export interface CutPlan {
  readonly dimension: number;
  /** In rising order, the least value of each slot but the first. */
  readonly splits: readonly number[];
  readonly slots: readonly Slot[];
  /** The entries that would need too many copies. A packet tries them as well as its slot. */
  readonly residual: number[];
  /** The number of entries in all slots and the residual together. */
  readonly size: number;
}

interface Candidate extends Pick<CutPlan, 'dimension' | 'splits'> {
  /** An entry that spans more slots than this goes to the residual. */
  readonly maxSlotsPerEntry: number;
  readonly cost: number;
}

/**
 * The cost model, in units of one leaf comparison: the cost of passing a cut node, of doubling a subtree's
 * entries, and of doubling the number of copied entries.
 */
const CUT_COST = 0.5;
const DOUBLING_COST = 0.5;
const COPY_COST = 0.3;

/** What a lookup in a subtree of that many entries is likely to cost. */
function lookupCost(entries: number): number {
  return entries <= 4 ? Math.sign(entries) : 1 + CUT_COST + DOUBLING_COST * Math.log2(entries / 4);
}

/** Chooses how a set of entries is best divided. */
export class CutPlanner {
  readonly #space: RuleSpace;
  // Each entry's first and last slot, as `#assignSlots` last computed them.
  readonly #firstSlots: Uint8Array;
  readonly #lastSlots: Uint8Array;
  // Working arrays, allocated once and reused for every candidate.
  readonly #edges: Uint32Array;
  readonly #sizeSteps = new Int32Array(CutNode.maxSplits + 2);
  readonly #weightSteps = new Float64Array(CutNode.maxSplits + 2);

  constructor(space: RuleSpace, entries: number) {
    this.#space = space;
    this.#firstSlots = new Uint8Array(entries);
    this.#lastSlots = new Uint8Array(entries);
    this.#edges = new Uint32Array(entries * 2);
  }

  /** The best cut that holds at most `budget` entries in all, if it beats a chain of leaves. */
  plan(priorities: readonly number[], region: Region, budget: number): CutPlan | undefined {
    let best: Candidate | undefined;
    for (let dimension = 0; dimension < this.#space.dimensions.length; dimension++) {
      const splits = this.#splitsFor(dimension, priorities, region);
      if (splits.length === 0) continue;
      this.#assignSlots(dimension, splits, priorities);
      const slots = splits.length + 1;
      for (
        let maxSlotsPerEntry = slots;
        maxSlotsPerEntry >= 1;
        maxSlotsPerEntry = maxSlotsPerEntry > 1 ? Math.ceil(maxSlotsPerEntry / 3) : 0
      ) {
        const cost = this.#costOf(priorities.length, slots, maxSlotsPerEntry, budget);
        if (cost < (best?.cost ?? Math.ceil(priorities.length / 4)))
          best = { dimension, splits, maxSlotsPerEntry, cost };
      }
    }
    return best && this.#distribute(best, priorities, region);
  }

  /** Splits at the entries' edges inside the region, with about as many edges in each slot. */
  #splitsFor(dimension: number, priorities: readonly number[], region: Region): number[] {
    const { lows, highs } = this.#space.dimensions[dimension];
    let count = 0;
    for (const priority of priorities) {
      if (lows[priority] > region[dimension * 2]) this.#edges[count++] = lows[priority];
      if (highs[priority] < region[dimension * 2 + 1]) this.#edges[count++] = highs[priority] + 1;
    }
    const edges = this.#edges.subarray(0, count).sort();
    const splits: number[] = [];
    for (let index = 0; splits.length < CutNode.maxSplits; ) {
      index += Math.floor((count - index) / (CutNode.maxSplits + 1 - splits.length));
      if (index === count) break;
      splits.push(edges[index]);
      while (edges[index] === splits.at(-1)) index++;
    }
    return splits;
  }

  #assignSlots(dimension: number, splits: readonly number[], priorities: readonly number[]): void {
    const { lows, highs } = this.#space.dimensions[dimension];
    for (let index = 0; index < priorities.length; index++) {
      this.#firstSlots[index] = countAtMost(splits, lows[priorities[index]]);
      this.#lastSlots[index] = countAtMost(splits, highs[priorities[index]]);
    }
  }

  /**
   * Estimates the lookup cost for packets distributed like the entries, plus a penalty for copied entries.
   */
  #costOf(entries: number, slots: number, maxSlotsPerEntry: number, budget: number): number {
    const sizeSteps = this.#sizeSteps.fill(0);
    const weightSteps = this.#weightSteps.fill(0);
    let residual = 0;
    let copies = 0;
    for (let index = 0; index < entries; index++) {
      const first = this.#firstSlots[index];
      const end = this.#lastSlots[index] + 1;
      weightSteps[first] += 1 / (end - first);
      weightSteps[end] -= 1 / (end - first);
      if (end - first > maxSlotsPerEntry) {
        residual++;
        continue;
      }
      sizeSteps[first]++;
      sizeSteps[end]--;
      copies += end - first;
    }
    if (residual === entries || copies + residual > budget) return Infinity;
    let total = 0;
    for (let slot = 0, size = 0, weight = 0; slot < slots; slot++) {
      size += sizeSteps[slot];
      weight += weightSteps[slot];
      total += weight * lookupCost(size);
    }
    return (
      CUT_COST + total / entries + lookupCost(residual) + COPY_COST * Math.log2((copies + residual) / entries)
    );
  }

  #distribute(
    { dimension, splits, maxSlotsPerEntry }: Candidate,
    priorities: readonly number[],
    region: Region,
  ): CutPlan {
    this.#assignSlots(dimension, splits, priorities);
    const slots = [region[dimension * 2], ...splits].map((low, slot): Slot => {
      const high = slot < splits.length ? splits[slot] - 1 : region[dimension * 2 + 1];
      return { priorities: [], region: region.toSpliced(dimension * 2, 2, low, high) };
    });
    const residual: number[] = [];
    let size = 0;
    for (let index = 0; index < priorities.length; index++) {
      const priority = priorities[index];
      const first = this.#firstSlots[index];
      const last = this.#lastSlots[index];
      if (last - first >= maxSlotsPerEntry) residual.push(priority);
      else for (let slot = first; slot <= last; slot++, size++) slots[slot].priorities.push(priority);
    }
    return { dimension, splits, slots, residual, size: size + residual.length };
  }
}

function countAtMost(sorted: readonly number[], value: number): number {
  let count = 0;
  for (let step = 16; step > 0; step >>= 1)
    if (count + step <= sorted.length && sorted[count + step - 1] <= value) count += step;
  return count;
}
