import type { Region, Space } from './dimensions.js';

/** Divides one dimension into equal slots from `base`. The first and the last reach to its ends. */
export interface Grid {
  readonly dimension: number;
  readonly base: number;
  readonly shift: number;
  readonly lastSlot: number;
}

/** Neighbouring slots that hold the same entries, and so share one subtree. */
export interface Run {
  readonly firstSlot: number;
  readonly endSlot: number;
  readonly ranks: number[];
  readonly region: Region;
}

export interface CutPlan {
  readonly grid: Grid;
  readonly runs: readonly Run[];
  /** The entries that would need too many copies. A packet tries them as well as its slot. */
  readonly rest: number[];
  /** The number of entries in all runs and the rest together. */
  readonly size: number;
}

interface Candidate {
  readonly grid: Grid;
  /** An entry that spans more runs than this goes to the rest. */
  readonly widest: number;
  readonly cost: number;
}

const SLOTS_PER_ENTRY = 24;
const MAX_SLOTS = 4096;

/** In comparisons of one leaf: passing a cut, twice as many entries in a subtree, and twice as many copies. */
const CUT_COST = 0.5;
const DOUBLING_COST = 0.5;
const COPY_COST = 0.3;

/** What a lookup in a subtree of that many entries is likely to cost. */
const LOOKUP_COSTS = Float32Array.from({ length: 1024 }, (_, entries) => estimate(entries));

function estimate(entries: number): number {
  return entries <= 4 ? Math.sign(entries) : 1 + CUT_COST + DOUBLING_COST * Math.log2(entries / 4);
}

function lookupCost(entries: number): number {
  return entries < LOOKUP_COSTS.length ? LOOKUP_COSTS[entries] : estimate(entries);
}

/** Chooses how a set of entries is best divided. */
export class Cutter {
  readonly #space: Space;
  // For the grid last laid: each entry's first and last run, and each run's first slot.
  readonly #firstRuns: Int32Array;
  readonly #lastRuns: Int32Array;
  readonly #runStarts = new Int32Array(MAX_SLOTS + 4);
  // Scratch.
  readonly #runOfSlot = new Int32Array(MAX_SLOTS + 4);
  readonly #sizeSteps = new Int32Array(MAX_SLOTS + 4);
  readonly #weightSteps = new Float64Array(MAX_SLOTS + 4);

  constructor(space: Space, entries: number) {
    this.#space = space;
    this.#firstRuns = new Int32Array(entries);
    this.#lastRuns = new Int32Array(entries);
  }

  /** The best cut that holds at most `room` entries in all, if it beats a chain of leaves. */
  plan(ranks: readonly number[], region: Region, room: number): CutPlan | undefined {
    const slots = Math.min(ranks.length * SLOTS_PER_ENTRY, room * 2, MAX_SLOTS);
    let best: Candidate | undefined;
    for (let dimension = 0; dimension < this.#space.dimensions.length; dimension++) {
      const grid = this.#gridFor(dimension, ranks, region, slots);
      if (grid === undefined) continue;
      const runs = this.#lay(grid, ranks, region);
      for (let widest = runs; widest >= 1; widest = widest > 1 ? Math.max(widest >> 2, 1) : 0) {
        const cost = this.#assess(ranks.length, runs, widest, room);
        if (cost < (best?.cost ?? Math.ceil(ranks.length / 4))) best = { grid, widest, cost };
      }
    }
    return best && this.#shareOut(best, ranks, region);
  }

  /** The finest grid of that many slots that spans the entries' edges inside the region. */
  #gridFor(dimension: number, ranks: readonly number[], region: Region, slots: number): Grid | undefined {
    const { lows, highs } = this.#space.dimensions[dimension];
    const [low, high] = [region[dimension * 2], region[dimension * 2 + 1]];
    let least = high;
    let greatest = 0;
    let edgeBits = 0;
    for (const rank of ranks) {
      const start = lows[rank] > low ? lows[rank] : 0;
      const end = highs[rank] < high ? highs[rank] + 1 : 0;
      if (start + end === 0) continue;
      least = Math.min(least, start || end);
      greatest = Math.max(greatest, end || start);
      edgeBits |= start | end;
    }
    if (edgeBits === 0) return undefined;
    let shift = 31 - Math.clz32(edgeBits & -edgeBits);
    while ((greatest >>> shift) - ((least - 1) >>> shift) > slots) shift++;
    const base = (((least - 1) >>> shift) << shift) >>> 0;
    return { dimension, base, shift, lastSlot: (greatest - base) >>> shift };
  }

  /** Finds the runs of a grid and where each entry lies in them. Returns how many there are. */
  #lay({ dimension, base, shift, lastSlot }: Grid, ranks: readonly number[], region: Region): number {
    const { lows, highs } = this.#space.dimensions[dimension];
    const [firsts, lasts] = [this.#firstRuns, this.#lastRuns];
    const runOfSlot = this.#runOfSlot.fill(0, 0, lastSlot + 2);
    for (let index = 0; index < ranks.length; index++) {
      const rank = ranks[index];
      firsts[index] = lows[rank] <= Math.max(base, region[dimension * 2]) ? 0 : (lows[rank] - base) >>> shift;
      lasts[index] = highs[rank] >= region[dimension * 2 + 1] ? lastSlot : (highs[rank] - base) >>> shift;
      runOfSlot[firsts[index]] = runOfSlot[lasts[index] + 1] = 1;
    }
    let runs = 0;
    for (let slot = 0; slot <= lastSlot; slot++) {
      if (slot === 0 || runOfSlot[slot] === 1) this.#runStarts[runs++] = slot;
      runOfSlot[slot] = runs - 1;
    }
    this.#runStarts[runs] = lastSlot + 1;
    for (let index = 0; index < ranks.length; index++) {
      firsts[index] = runOfSlot[firsts[index]];
      lasts[index] = runOfSlot[lasts[index]];
    }
    return runs;
  }

  /** The cost of a lookup for a packet that resembles one of the entries, and a charge for the copies. */
  #assess(entries: number, runs: number, widest: number, room: number): number {
    const sizeSteps = this.#sizeSteps.fill(0, 0, runs + 1);
    const weightSteps = this.#weightSteps.fill(0, 0, runs + 1);
    let rest = 0;
    let copies = 0;
    for (let index = 0; index < entries; index++) {
      const [first, end] = [this.#firstRuns[index], this.#lastRuns[index] + 1];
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
    if (runs === 1 || rest === entries || copies + rest > room) return Infinity;
    let total = 0;
    for (let run = 0, size = 0, weight = 0; run < runs; run++) {
      size += sizeSteps[run];
      weight += weightSteps[run];
      total += weight * lookupCost(size);
    }
    return CUT_COST + total / entries + lookupCost(rest) + COPY_COST * Math.log2((copies + rest) / entries);
  }

  #shareOut({ grid, widest }: Candidate, ranks: readonly number[], region: Region): CutPlan {
    const { dimension, base, shift, lastSlot } = grid;
    const count = this.#lay(grid, ranks, region);
    const runs: Run[] = [];
    for (let run = 0; run < count; run++) {
      const [firstSlot, endSlot] = [this.#runStarts[run], this.#runStarts[run + 1]];
      const narrowed = region.slice();
      if (firstSlot > 0) narrowed[dimension * 2] = base + firstSlot * 2 ** shift;
      if (endSlot <= lastSlot) narrowed[dimension * 2 + 1] = base + endSlot * 2 ** shift - 1;
      runs.push({ firstSlot, endSlot, ranks: [], region: narrowed });
    }
    const rest: number[] = [];
    let size = 0;
    for (const [index, rank] of ranks.entries()) {
      const [first, last] = [this.#firstRuns[index], this.#lastRuns[index]];
      if (last - first >= widest) rest.push(rank);
      else for (let run = first; run <= last; run++, size++) runs[run].ranks.push(rank);
    }
    return { grid, runs, rest, size: size + rest.length };
  }
}
