import { IPv4CidrRange, IPv6CidrRange } from 'ip-num';
import { InputError } from '../base/errors.js';
import type { Address, Family } from '../net/address.js';
import {
  ADDRESS_BITS,
  covers,
  formatPrefix,
  type Prefix,
  prefixOf,
  UE_PREFIX_LENGTH,
} from '../net/prefix.js';

/** Caps the size of an IPv6 pool, at more leases than any table holds. */
const MAX_LEASES = 2n ** 30n;

/**
 * Allocates a prefix's IPv4 addresses or IPv6 /64s round-robin, so that a released one is reused as late as
 * possible.
 */
export class AddressPool {
  readonly prefix: Prefix;
  /** The first host address, which is the GGSN's own on Gi. */
  readonly gateway: Address;
  readonly #first: bigint;
  readonly #shift: bigint;
  readonly #size: number;
  readonly #taken = new Set<number>();
  /**
   * The reserved ranges of lease indices: for each start, the exclusive end of every range that begins there.
   */
  readonly #reserved = new Map<number, number[]>();
  #capacity: number | undefined;
  #next = 0;
  #isFull = false;

  constructor(prefix: Prefix) {
    const { family } = prefix;
    const longest = family === 4 ? 30 : 63;
    if (prefix.length > longest) {
      throw new InputError(`the pool ${formatPrefix(prefix)} is too small: it must be /${longest} or larger`);
    }
    const range = rangeOf(prefix);
    this.prefix = prefix;
    this.gateway = addressOf(family, range.getFirst().nextIPNumber().getValue());
    this.#first = range.getFirst().getValue();
    this.#shift = BigInt(ADDRESS_BITS[family] - UE_PREFIX_LENGTH[family]);
    const leases = range.getSize() >> this.#shift;
    this.#size = Number(leases < MAX_LEASES ? leases : MAX_LEASES);
    // Reserve the gateway's address, and for IPv4 the network and broadcast addresses too.
    this.#reserved.set(0, [family === 4 ? 2 : 1]);
    if (family === 4) this.#reserved.set(this.#size - 1, [this.#size]);
  }

  get leased(): number {
    return this.#taken.size;
  }

  /** The number of leases that are not reserved, whether in use or free. */
  get capacity(): number {
    this.#capacity ??= this.#size - this.#countReserved();
    return this.#capacity;
  }

  /**
   * Excludes a static prefix from allocation. A prefix that is wider than the whole pool is ignored, because
   * the pool's leases win by longest prefix match.
   */
  reserve(prefix: Prefix): void {
    const run = this.#runOf(prefix);
    if (run === undefined) return;
    const { start, end } = run;
    this.#reserved.set(start, [...(this.#reserved.get(start) ?? []), end]);
    if (this.#next > start && this.#next < end) this.#next = start;
    this.#capacity = undefined;
  }

  /** Undoes one `reserve`. */
  unreserve(prefix: Prefix): void {
    const run = this.#runOf(prefix);
    const ends = run && this.#reserved.get(run.start);
    if (run === undefined || !ends?.includes(run.end)) return;
    ends.splice(ends.indexOf(run.end), 1);
    if (ends.length === 0) this.#reserved.delete(run.start);
    this.#capacity = undefined;
    this.#isFull = false;
  }

  /** A free lease, which stays free until `take`. */
  offer(): Prefix | undefined {
    // Reserved ranges are prefixes, so they nest or are disjoint, and the search meets each at its start.
    for (let tried = 0; tried < this.#size && !this.#isFull; ) {
      const index = this.#next;
      const end = this.#reservedUpTo(index) ?? (this.#taken.has(index) ? index + 1 : index);
      if (end === index) {
        const { family } = this.prefix;
        return prefixOf(
          addressOf(family, this.#first + (BigInt(index) << this.#shift)),
          UE_PREFIX_LENGTH[family],
        );
      }
      tried += end - index;
      this.#next = end < this.#size ? end : 0;
    }
    this.#isFull = true;
    return undefined;
  }

  take(lease: Prefix): void {
    const index = this.#indexOf(lease);
    this.#taken.add(index);
    if (index === this.#next) this.#next = (index + 1) % this.#size;
  }

  release(lease: Prefix): void {
    this.#taken.delete(this.#indexOf(lease));
    this.#isFull = false;
  }

  #runOf(prefix: Prefix): { start: number; end: number } | undefined {
    if (prefix.length < this.prefix.length || !covers(this.prefix, prefix)) return undefined;
    const start = this.#indexOf(prefix);
    return { start, end: start + 2 ** Math.max(UE_PREFIX_LENGTH[prefix.family] - prefix.length, 0) };
  }

  #reservedUpTo(start: number): number | undefined {
    return this.#reserved.get(start)?.reduce((one, other) => Math.max(one, other));
  }

  /** Counts the reserved leases once each, although ranges may nest. */
  #countReserved(): number {
    let [count, reached] = [0, 0];
    for (const start of Float64Array.from(this.#reserved.keys()).sort()) {
      const end = Math.min(this.#reservedUpTo(start) ?? 0, this.#size);
      count += Math.max(end - Math.max(start, reached), 0);
      reached = Math.max(reached, end);
    }
    return count;
  }

  #indexOf({ words }: Address): number {
    const value = words.reduce((sum, word) => (sum << 32n) | BigInt(word >>> 0), 0n);
    return Number((value - this.#first) >> this.#shift);
  }
}

function rangeOf(prefix: Prefix): IPv4CidrRange | IPv6CidrRange {
  return (prefix.family === 4 ? IPv4CidrRange : IPv6CidrRange).fromCidr(formatPrefix(prefix));
}

function addressOf(family: Family, value: bigint): Address {
  const shifts = family === 4 ? [0n] : [96n, 64n, 32n, 0n];
  return { family, words: shifts.map((shift) => Number(BigInt.asIntN(32, value >> shift))) };
}
