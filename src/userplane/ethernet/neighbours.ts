import { RateLimit } from '../../base/rate-limit.js';
import type { Address } from '../../net/address.js';
import { pause } from '../moderation.js';
import { findNeighbour, solicitNeighbour } from '../netlink/neighbours.js';

/** In milliseconds: how long a MAC address is cached, and how long the lack of one. */
const LIFETIME = 1000;
const UNRESOLVED_LIFETIME = 20;

const MAX_NEIGHBOURS = 4096;

/** A UE that scans the link must not fill the kernel's table, where an unanswered entry stays for 3 seconds. */
const SOLICITATIONS_PER_SECOND = 100;

/** Pauses of 0.1 ms: for one neighbour's answer, and for all in a second. */
const PAUSES_PER_ANSWER = 50;
const PAUSES_PER_SECOND = 200;

interface Neighbour {
  readonly macAddress: Uint8Array | undefined;
  readonly expiry: number;
}

/** One worker's cache of the kernel's ARP and neighbour discovery entries for an interface. */
export class Neighbours {
  readonly #device: number;
  readonly #known = new Map<string, Neighbour>();
  readonly #solicitations = new RateLimit(SOLICITATIONS_PER_SECOND);
  readonly #pauses = new RateLimit(PAUSES_PER_SECOND);

  constructor(device: number) {
    this.#device = device;
  }

  /**
   * Waits briefly for a neighbour that has to be asked. The packet stays in its batch meanwhile, so that it is
   * counted as what became of it, and a close waits for it.
   */
  find(address: Address, now: number): Neighbour {
    const key = address.words.join();
    const known = this.#known.get(key);
    if (known !== undefined && now < known.expiry) return known;
    if (this.#known.size === MAX_NEIGHBOURS) this.forget();
    let macAddress = this.prepare(address, now);
    // One that has not answered before is not waited for again.
    const pauses = known === undefined || known.macAddress !== undefined ? PAUSES_PER_ANSWER : 0;
    for (let count = 0; !macAddress && count < pauses && this.#pauses.allows(now); count++) {
      pause();
      macAddress = findNeighbour(this.#device, address).macAddress;
    }
    const neighbour = { macAddress, expiry: now + (macAddress ? LIFETIME : UNRESOLVED_LIFETIME) };
    this.#known.set(key, neighbour);
    return neighbour;
  }

  /** Has the kernel resolve or confirm the neighbour if it needs to, and returns the MAC address known so far. */
  prepare(address: Address, now: number): Uint8Array | undefined {
    const { macAddress, needsSoliciting } = findNeighbour(this.#device, address);
    if (needsSoliciting && (macAddress || this.#solicitations.allows(now)))
      solicitNeighbour(this.#device, address);
    return macAddress;
  }

  forget(): void {
    this.#known.clear();
  }
}
