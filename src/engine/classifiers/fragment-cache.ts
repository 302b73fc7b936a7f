import { randomInt } from 'node:crypto';
import { Key } from '../layout.js';
import { FRAGMENT_CAPACITY, FRAGMENT_LIFETIME } from './classifier.js';
import type { PacketKey } from './packet-key.js';

/** The words that identify a datagram: both addresses, the identification, the protocol and the tunnel. */
const ID_WORDS = 11;

/**
 * Remembers which rule each recent first fragment matched, so that its later fragments can follow it. Entries
 * are numbered in order of arrival and stored in a ring, which overwrites the oldest. A hash chain runs from
 * new to old, and ends at the first number that has left the ring.
 */
export class FragmentCache {
  readonly #currentSerials: Int32Array;
  readonly #seed = randomInt(2 ** 31);
  readonly #datagramId = new Int32Array(ID_WORDS);
  readonly #heads = new Float64Array(FRAGMENT_CAPACITY);
  readonly #older = new Float64Array(FRAGMENT_CAPACITY);
  readonly #datagramIds = new Int32Array(FRAGMENT_CAPACITY * ID_WORDS);
  readonly #rules = new Int32Array(FRAGMENT_CAPACITY);
  readonly #serials = new Int32Array(FRAGMENT_CAPACITY);
  readonly #times = new Float64Array(FRAGMENT_CAPACITY);
  /** The newest entry's number. It starts at the capacity, so that the initial zeros count as overwritten. */
  #newest = FRAGMENT_CAPACITY;

  constructor(serials: Int32Array) {
    this.#currentSerials = serials;
  }

  /** `tunnel` is zero on the downlink. */
  remember(key: PacketKey, tunnel: number, rule: number, time: number): void {
    const bucket = this.#hash(key, tunnel);
    const slot = ++this.#newest % FRAGMENT_CAPACITY;
    this.#older[slot] = this.#heads[bucket];
    this.#heads[bucket] = this.#newest;
    this.#datagramIds.set(this.#datagramId, slot * ID_WORDS);
    this.#rules[slot] = rule;
    this.#serials[slot] = this.#currentSerials[rule];
    this.#times[slot] = time;
  }

  /** Gives nothing if the first fragment is too old, or its rule is no longer in force. */
  recall(key: PacketKey, tunnel: number, time: number): number | undefined {
    let entry = this.#heads[this.#hash(key, tunnel)];
    for (; entry > this.#newest - FRAGMENT_CAPACITY; entry = this.#older[entry % FRAGMENT_CAPACITY]) {
      const slot = entry % FRAGMENT_CAPACITY;
      if (!this.#hasSameId(slot)) continue;
      const rule = this.#rules[slot];
      const inForce = this.#serials[slot] === this.#currentSerials[rule] && (this.#serials[slot] & 1) === 1;
      return inForce && time - this.#times[slot] <= FRAGMENT_LIFETIME ? rule : undefined;
    }
    return undefined;
  }

  /**
   * Returns the hash bucket, and leaves the datagram's identity (RFC 791 §3.2, RFC 8200 §4.5) in
   * `#datagramId`.
   */
  #hash({ words, isIpv6, identification }: PacketKey, tunnel: number): number {
    const id = this.#datagramId;
    for (let word = 0; word < 3; word++) {
      id[word] = isIpv6 ? words[Key.destinationHigh + word] : 0;
      id[word + 3] = isIpv6 ? words[Key.sourceHigh + word] : 0;
    }
    id[6] = words[Key.destination];
    id[7] = words[Key.source];
    id[8] = identification;
    id[9] = isIpv6 ? -1 : words[Key.protocol];
    id[10] = tunnel;
    let hash = this.#seed;
    for (let word = 0; word < ID_WORDS; word++) {
      hash = Math.imul(hash ^ id[word], 0x2c1b3c6d);
      hash ^= hash >>> 15;
    }
    return hash & (FRAGMENT_CAPACITY - 1);
  }

  #hasSameId(slot: number): boolean {
    for (let word = 0; word < ID_WORDS; word++) {
      if (this.#datagramIds[slot * ID_WORDS + word] !== this.#datagramId[word]) return false;
    }
    return true;
  }
}
