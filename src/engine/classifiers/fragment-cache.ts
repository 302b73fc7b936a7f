import { randomInt } from 'node:crypto';
import { Key } from '../layout.js';
import { FRAGMENT_CAPACITY, FRAGMENT_LIFETIME } from './classifier.js';
import type { PacketKey } from './packet-key.js';

/** Two addresses, the identification, the protocol and the tunnel. */
const NAME_WORDS = 11;

/**
 * The rules that the latest first fragments took. Entries are numbered as they come and lie in a ring,
 * so the oldest is overwritten; each hash chain runs from new to old, and ends where the ring has moved on.
 */
export class FragmentCache {
  readonly #serialsNow: Int32Array;
  readonly #seed = randomInt(2 ** 31);
  readonly #name = new Int32Array(NAME_WORDS);
  readonly #heads = new Float64Array(FRAGMENT_CAPACITY);
  readonly #older = new Float64Array(FRAGMENT_CAPACITY);
  readonly #names = new Int32Array(FRAGMENT_CAPACITY * NAME_WORDS);
  readonly #rules = new Int32Array(FRAGMENT_CAPACITY);
  readonly #serials = new Int32Array(FRAGMENT_CAPACITY);
  readonly #times = new Float64Array(FRAGMENT_CAPACITY);
  /** Starts so that the zeros in the chains are already out of the ring. */
  #newest = FRAGMENT_CAPACITY;

  constructor(serials: Int32Array) {
    this.#serialsNow = serials;
  }

  /** `tunnel` is zero on the downlink. */
  remember(key: PacketKey, tunnel: number, rule: number, time: number): void {
    const bucket = this.#hash(key, tunnel);
    const slot = ++this.#newest % FRAGMENT_CAPACITY;
    this.#older[slot] = this.#heads[bucket];
    this.#heads[bucket] = this.#newest;
    this.#names.set(this.#name, slot * NAME_WORDS);
    this.#rules[slot] = rule;
    this.#serials[slot] = this.#serialsNow[rule];
    this.#times[slot] = time;
  }

  /** Gives nothing if the first fragment is too old, or its rule is no longer in force. */
  recall(key: PacketKey, tunnel: number, time: number): number | undefined {
    let entry = this.#heads[this.#hash(key, tunnel)];
    for (; entry > this.#newest - FRAGMENT_CAPACITY; entry = this.#older[entry % FRAGMENT_CAPACITY]) {
      const slot = entry % FRAGMENT_CAPACITY;
      if (!this.#isNamed(slot)) continue;
      const rule = this.#rules[slot];
      const inForce = this.#serials[slot] === this.#serialsNow[rule] && (this.#serials[slot] & 1) === 1;
      return inForce && time - this.#times[slot] <= FRAGMENT_LIFETIME ? rule : undefined;
    }
    return undefined;
  }

  /** Also leaves the datagram's name (RFC 791 §3.2, RFC 8200 §4.5) in `#name`. */
  #hash({ words, isIpv6, identification }: PacketKey, tunnel: number): number {
    const name = this.#name;
    for (let word = 0; word < 3; word++) {
      name[word] = isIpv6 ? words[Key.destinationHigh + word] : 0;
      name[word + 3] = isIpv6 ? words[Key.sourceHigh + word] : 0;
    }
    name[6] = words[Key.destination];
    name[7] = words[Key.source];
    name[8] = identification;
    name[9] = isIpv6 ? -1 : words[Key.protocol];
    name[10] = tunnel;
    let hash = this.#seed;
    for (let word = 0; word < NAME_WORDS; word++) {
      hash = Math.imul(hash ^ name[word], 0x2c1b3c6d);
      hash ^= hash >>> 15;
    }
    return hash & (FRAGMENT_CAPACITY - 1);
  }

  #isNamed(slot: number): boolean {
    for (let word = 0; word < NAME_WORDS; word++) {
      if (this.#names[slot * NAME_WORDS + word] !== this.#name[word]) return false;
    }
    return true;
  }
}
