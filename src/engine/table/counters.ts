import type { Direction } from '../../net/filter.js';
import type { Count, Totals, Traffic } from '../api.js';
import { Counters } from '../layout.js';
import { DROP_CODES, SKIP_CODES, VerdictCode } from '../verdicts.js';
import { allocateDoubles } from './memory.js';

const ZERO_COUNT: Count = Object.freeze({ packets: 0, bytes: 0 });

export const NO_TRAFFIC: Traffic = Object.freeze({ forwarded: ZERO_COUNT, dropped: ZERO_COUNT });

export function addTraffic(one: Traffic, other: Traffic): Traffic {
  if (other === NO_TRAFFIC) return one;
  return {
    forwarded: addCounts(one.forwarded, other.forwarded),
    dropped: addCounts(one.dropped, other.dropped),
  };
}

function addCounts(one: Count, other: Count): Count {
  return { packets: one.packets + other.packets, bytes: one.bytes + other.bytes };
}

/** Per-thread counters. Each reader writes its own array without atomics, and a query sums the arrays. */
export class ReaderCounters {
  readonly #rules: number;
  readonly #arrays: Float64Array[] = [];
  readonly #unused: Float64Array[] = [];

  constructor(rules: number) {
    this.#rules = rules;
  }

  /**
   * Returns an array for a new reader. The array of a stopped reader is reused, so that its counts are kept.
   */
  acquire(): Float64Array {
    const unused = this.#unused.pop();
    if (unused !== undefined) return unused;
    const array = allocateDoubles(Counters.rules + this.#rules * Counters.perRule);
    this.#arrays.push(array);
    return array;
  }

  release(array: Float64Array): void {
    this.#unused.push(array);
  }

  totals(direction: Direction): Totals {
    const base = direction === 'uplink' ? Counters.uplinkTotals : 0;
    const byReason = <Reason extends string>(codes: Record<Reason, number>) =>
      Object.fromEntries(
        Object.entries<number>(codes).map(([reason, code]) => [reason, this.#sum(base + code * 2)]),
      ) as Record<Reason, Count>;
    return {
      forwarded: this.#sum(base + VerdictCode.forward * 2),
      dropped: byReason(DROP_CODES),
      skipped: byReason(SKIP_CODES),
    };
  }

  ofRule(rule: number): Traffic {
    const at = Counters.rules + rule * Counters.perRule;
    const [forwarded, dropped] = [this.#sum(at), this.#sum(at + 2)];
    return forwarded.packets + dropped.packets === 0 ? NO_TRAFFIC : { forwarded, dropped };
  }

  /** Reads and clears the counters of a rule that no reader can reach any more. */
  drain(rule: number): Traffic {
    const traffic = this.ofRule(rule);
    const at = Counters.rules + rule * Counters.perRule;
    if (traffic !== NO_TRAFFIC) for (const array of this.#arrays) array.fill(0, at, at + Counters.perRule);
    return traffic;
  }

  #sum(at: number): Count {
    let packets = 0;
    let bytes = 0;
    for (const array of this.#arrays) {
      packets += array[at];
      bytes += array[at + 1];
    }
    return { packets, bytes };
  }
}
