import { codeOf } from '../../base/errors.js';
import { Remote } from '../../engine/layout.js';
import { type Address, type Family, readAddress } from '../../net/address.js';
import { covers } from '../../net/prefix.js';
import { findNeighbour, type Route, routesThrough } from '../netlink/routes.js';
import type { PortBatch } from '../port.js';

/**
 * In milliseconds: how long a route or a resolved neighbour is cached, and how long an unresolved neighbour.
 */
const LIFETIME = 1000;
const UNRESOLVED_LIFETIME = 20;

/** The cache of destinations is direct-mapped, with 2 to the power of this many entries. */
const CACHE_BITS = 12;
const MAX_NEIGHBOURS = 4096;

/** Four words of destination, its family, the two words of the link address, and whether there is one. */
const Cached = { family: 4, linkAddress: 5, isResolved: 7, words: 8 } as const;

interface Neighbour {
  readonly linkAddress: Buffer | undefined;
  readonly expiresAt: number;
}

/** One worker's cache of the kernel's routes and neighbours on an interface. */
export class NextHops {
  readonly #device: number;
  readonly #cache = new Int32Array(Cached.words << CACHE_BITS);
  readonly #expiries = new Float64Array(1 << CACHE_BITS);
  readonly #destination = new Int32Array(4);
  readonly #neighbours = new Map<string, Neighbour>();
  readonly #routes = new Map<Family, { readonly list: readonly Route[]; readonly expiresAt: number }>();

  constructor(device: number) {
    this.#device = device;
  }

  /** Writes the next hop into the packet's `Remote`, as native/io/raw_sender.cc takes it. */
  address({ data, view, ipOffsets, times, remotes }: PortBatch, index: number): void {
    const family = data[ipOffsets[index]] >> 4 === 4 ? 4 : 6;
    const start = ipOffsets[index] + (family === 4 ? 16 : 24);
    const [cache, destination] = [this.#cache, this.#destination];
    let hash = 0;
    for (let word = 0; word < 4; word++) {
      destination[word] = family === 6 || word === 0 ? view.getInt32(start + word * 4) : 0;
      hash = Math.imul(hash ^ destination[word], 0x61c88647);
    }
    const slot = hash >>> (32 - CACHE_BITS);
    const at = slot * Cached.words;
    let isKnown = cache[at + Cached.family] === family && times[index] < this.#expiries[slot];
    for (let word = 0; word < 4; word++) isKnown &&= cache[at + word] === destination[word];
    if (!isKnown) this.#resolve(slot, readAddress(family, data, start), times[index]);
    const remote = index * Remote.words;
    remotes[remote + Remote.address] = cache[at + Cached.linkAddress];
    remotes[remote + Remote.address + 1] = cache[at + Cached.linkAddress + 1];
    remotes[remote + Remote.family] = cache[at + Cached.isResolved];
  }

  #resolve(slot: number, destination: Address, now: number): void {
    const route = this.#routesOf(destination.family, now).find(({ prefix }) => covers(prefix, destination));
    const { linkAddress, expiresAt } = route
      ? this.#neighbour(route.gateway ?? destination, now)
      : { linkAddress: undefined, expiresAt: now + LIFETIME };
    const words =
      linkAddress?.length === 6 ? [linkAddress.readInt32LE(0), linkAddress.readUInt16LE(4), 1] : [0, 0, 0];
    this.#cache.set([...this.#destination, destination.family, ...words], slot * Cached.words);
    this.#expiries[slot] = expiresAt;
  }

  #routesOf(family: Family, now: number): readonly Route[] {
    let routes = this.#routes.get(family);
    if (routes === undefined || now >= routes.expiresAt) {
      routes = { list: this.#readRoutes(family), expiresAt: now + LIFETIME };
      this.#routes.set(family, routes);
    }
    return routes.list;
  }

  /**
   * If netlink fails for lack of memory or descriptors, no route is cached and the kernel routes the packets
   * itself.
   */
  #readRoutes(family: Family): readonly Route[] {
    try {
      return routesThrough(this.#device, family);
    } catch (error) {
      if (codeOf(error) === undefined) throw error;
      return [];
    }
  }

  #neighbour(address: Address, now: number): Neighbour {
    const key = address.words.join();
    const known = this.#neighbours.get(key);
    if (known !== undefined && now < known.expiresAt) return known;
    if (this.#neighbours.size === MAX_NEIGHBOURS) this.#neighbours.clear();
    const linkAddress = findNeighbour(this.#device, address);
    const neighbour = { linkAddress, expiresAt: now + (linkAddress ? LIFETIME : UNRESOLVED_LIFETIME) };
    this.#neighbours.set(key, neighbour);
    return neighbour;
  }
}
