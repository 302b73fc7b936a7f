import { Key } from '../layout.js';
import type { Entry } from './entries.js';

/** Sixteen bits of the key, and the values that each entry admits there, or a superset of them. */
interface Lane {
  readonly word: number;
  readonly shift: number;
  /** The greatest value that a key can have here. */
  readonly top: number;
  readonly lows: Uint16Array;
  readonly highs: Uint16Array;
}

/** How one node shares out its entries. Entries are named by their rank. */
export interface CutPlan {
  readonly word: number;
  readonly shift: number;
  readonly slots: readonly number[][];
  /** Those that would need too many copies. A packet tries them as well as its slot. */
  readonly rest: number[];
  /** The number of entries in all slots and the rest together. */
  readonly size: number;
}

interface Candidate {
  readonly lane: Lane;
  readonly shift: number;
  readonly bits: number;
  readonly maxCopies: number;
  readonly cost: number;
}

const MAX_BITS = 12;
const MAX_COPIES = 16;

/** Chooses the bits of the key on which a set of entries is best divided. */
export class Cutter {
  readonly #lanes: Lane[] = [];
  readonly #sizes = new Int32Array(1 << MAX_BITS);

  constructor(entries: readonly Entry[]) {
    for (let word = 0; word < Key.words; word++) {
      for (const shift of word === Key.protocol ? [0] : [16, 0]) {
        const lane = laneOf(entries, word, shift);
        if (entries.some((_, rank) => narrows(lane, rank))) this.#lanes.push(lane);
      }
    }
  }

  /** The best cut that holds at most `room` entries in all, if any cut helps. */
  plan(ranks: readonly number[], room: number): CutPlan | undefined {
    const widest = Math.min(Math.ceil(Math.log2(ranks.length)) + 1, MAX_BITS);
    let best: Candidate | undefined;
    for (const lane of this.#lanes) {
      for (let bits = widest; bits >= 2; bits -= 3) {
        const candidate = this.#assess(lane, bits, ranks, room);
        if (candidate !== undefined && candidate.cost < (best?.cost ?? ranks.length - 1)) best = candidate;
      }
    }
    return best && shareOut(best, ranks);
  }

  /** The cost is the number of entries left to try, for a packet that resembles one of them. */
  #assess(lane: Lane, bits: number, ranks: readonly number[], room: number): Candidate | undefined {
    const shift = shiftToSpan(lane, bits, ranks);
    if (shift === undefined) return undefined;
    const maxCopies = affordableCopies(lane, shift, ranks, room);
    const slotMask = (1 << bits) - 1;
    const sizes = this.#sizes.fill(0, 0, slotMask + 1);
    let rest = 0;
    let placed = 0;
    let squares = 0;
    for (const rank of ranks) {
      const copies = copiesOf(lane, shift, rank);
      if (copies > maxCopies) {
        rest++;
        continue;
      }
      const first = lane.lows[rank] >> shift;
      for (let slot = first; slot < first + copies; slot++) squares += 2 * sizes[slot & slotMask]++ + 1;
      placed += copies;
    }
    return placed === 0 ? undefined : { lane, shift, bits, maxCopies, cost: squares / placed + rest };
  }
}

function laneOf(entries: readonly Entry[], word: number, shift: number): Lane {
  const lows = new Uint16Array(entries.length);
  const highs = new Uint16Array(entries.length);
  entries.forEach(({ value, mask, sourcePorts, destinationPorts, ranks }, rank) => {
    const ports = shift === 16 ? sourcePorts : destinationPorts;
    const range = word === Key.ports ? ports : word === Key.protocol ? ranks : undefined;
    lows[rank] = range?.low ?? value[word] >>> shift;
    highs[rank] = range?.high ?? (value[word] | ~mask[word]) >>> shift;
  });
  return { word, shift, top: word === Key.protocol ? 0xff : 0xffff, lows, highs };
}

function narrows({ lows, highs, top }: Lane, rank: number): boolean {
  return highs[rank] - lows[rank] < top;
}

function copiesOf(lane: Lane, shift: number, rank: number): number {
  return narrows(lane, rank) ? (lane.highs[rank] >> shift) - (lane.lows[rank] >> shift) + 1 : MAX_COPIES + 1;
}

/** The least shift at which `bits` tell apart all values in use. Other values alias, and fail in the leaf. */
function shiftToSpan(lane: Lane, bits: number, ranks: readonly number[]): number | undefined {
  let low = 0xffff;
  let high = -1;
  for (const rank of ranks) {
    if (!narrows(lane, rank)) continue;
    low = Math.min(low, lane.lows[rank]);
    high = Math.max(high, lane.highs[rank]);
  }
  if (high < 0) return undefined;
  let shift = 0;
  while ((high >> shift) - (low >> shift) >= 1 << bits) shift++;
  return shift;
}

/** The most copies that an entry may have, if all that need no more are copied and `room` is to last. */
function affordableCopies(lane: Lane, shift: number, ranks: readonly number[], room: number): number {
  const needing = new Array<number>(MAX_COPIES + 2).fill(0);
  for (const rank of ranks) needing[Math.min(copiesOf(lane, shift, rank), MAX_COPIES + 1)]++;
  let size = ranks.length;
  for (let copies = 2; copies <= MAX_COPIES; copies++) {
    size += needing[copies] * (copies - 1);
    if (size > room) return copies - 1;
  }
  return MAX_COPIES;
}

function shareOut({ lane, shift, bits, maxCopies }: Candidate, ranks: readonly number[]): CutPlan {
  const slots = Array.from({ length: 1 << bits }, (): number[] => []);
  const rest: number[] = [];
  let size = 0;
  for (const rank of ranks) {
    const copies = copiesOf(lane, shift, rank);
    if (copies > maxCopies) {
      rest.push(rank);
      continue;
    }
    const first = lane.lows[rank] >> shift;
    for (let slot = first; slot < first + copies; slot++) slots[slot & (slots.length - 1)].push(rank);
    size += copies;
  }
  return { word: lane.word, shift: lane.shift + shift, slots, rest, size: size + rest.length };
}
