import { randomInt } from 'node:crypto';
import { Key } from '../layout.js';
import { FRAGMENT_CAPACITY, FRAGMENT_LIFETIME } from './classifier.js';
import type { PacketKey } from './packet-key.js';

/** Two addresses, the identification, the protocol and the tunnel. */
const ID_WORDS = 11;

/**
 * The rules that the latest first fragments took. Entries are numbered as they come and lie in a ring,
 * so the oldest is overwritten; each hash chain runs from new to old, and ends where the ring has moved on.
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
  /** Starts so that the zeros in the chains are already out of the ring. */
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

  /** Also leaves the datagram's name (RFC 791 §3.2, RFC 8200 §4.5) in `#datagramId`. */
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
