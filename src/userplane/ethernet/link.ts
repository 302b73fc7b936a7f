// What a port that sends Ethernet frames needs of its link: each frame's next hop, and its fit to the MTU. No
// packet is given to the kernel to route, because the kernel would deliver it to this machine past the firewall,
// or queue it for an unknown neighbour and send it after its gate has closed.

import { systemClock } from '../../base/clock.js';
import { codeOf } from '../../base/errors.js';
import { RateLimit } from '../../base/rate-limit.js';
import { type Address, addressBytes, readAddress } from '../../net/address.js';
import { prefixOf } from '../../net/prefix.js';
import { ETHERNET_HEADER_LENGTH } from '../../net/protocols.js';
import { type FrameRouter, ioAddon } from '../io-addon.js';
import { readEthernetSettings } from '../netlink/links.js';
import { familyAt, SOURCE_OFFSETS } from '../pipeline/frames.js';
import type { PortBatch } from '../port.js';
import { IcmpErrors } from './icmp-errors.js';
import { Neighbours } from './neighbours.js';
import { RoutingTable } from './routing-table.js';

export interface EthernetLink {
  /** For `Port.macAddresses`. */
  readonly macAddresses: Uint8Array;
  /**
   * Writes the next hop's MAC address into each frame of the send list, which starts `header` octets before its
   * packet. Takes off the list the frames that it has marked as failed or has sent itself, and returns the new end.
   */
  resolve(batch: PortBatch, first: number, end: number, header: number): number;
  close(): void;
}

/** One worker's link on a network interface, which follows the kernel's routes and neighbours. */
export function kernelLink(device: number): EthernetLink {
  return new KernelLink(device);
}

/** Why `FrameRouter.address` stopped. A positive number is the MTU that the packet exceeds. */
const Obstacle = { notCached: 0, rejected: -1 } as const;

/** In milliseconds: how often a busy worker asks whether the kernel has announced a change. */
const CHECK_INTERVAL = 1;

/** In milliseconds. The kernel does not announce the path MTUs that it learns. */
const ROUTES_LIFETIME = 10_000;

const MAX_RELOADS_PER_SECOND = 20;
const MAC_ADDRESS_LENGTH = 6;

class KernelLink implements EthernetLink {
  readonly macAddresses = new Uint8Array(new SharedArrayBuffer(2 * MAC_ADDRESS_LENGTH));
  readonly #device: number;
  readonly #router: FrameRouter;
  readonly #neighbours: Neighbours;
  readonly #errors = new IcmpErrors();
  readonly #reloads = new RateLimit(MAX_RELOADS_PER_SECOND);
  #routes: RoutingTable;
  #routesExpiry = 0;
  #nextCheck = 0;

  constructor(device: number) {
    this.#device = device;
    this.#router = new (ioAddon().FrameRouter)(device);
    this.#neighbours = new Neighbours(device);
    this.#routes = this.#load(systemClock.now());
  }

  resolve(batch: PortBatch, first: number, end: number, header: number): number {
    const { data, columns, sendList, ipOffsets } = batch;
    const now = systemClock.now();
    if (now >= this.#nextCheck) this.#followKernel(now);
    let item = this.#router.address(data, columns, end, first, header, now);
    while (item < end) {
      const index = sendList[item];
      const destination = destinationAt(data, ipOffsets[index] - header + ETHERNET_HEADER_LENGTH);
      const obstacle = this.#router.obstacle();
      if (obstacle === Obstacle.notCached) this.#learn(destination, now);
      else {
        if (batch.direction === 'uplink') this.#answer(batch, index, destination, obstacle);
        item++;
      }
      item = this.#router.address(data, columns, end, item, header, now);
    }
    return this.#router.finish(data, columns, end, first, header);
  }

  /** Its sockets close when the worker ends. */
  close(): void {
    this.#router.forget();
  }

  #followKernel(now: number): void {
    this.#nextCheck = now + CHECK_INTERVAL;
    if (this.#router.takeChanges()) this.#routesExpiry = now;
    if (now < this.#routesExpiry || !this.#reloads.allows(now)) return;
    try {
      this.#routes = this.#load(now);
    } catch (error) {
      // The old routes serve until the next try. If the interface is gone, the port's receiving side says so.
      if (codeOf(error) === undefined) throw error;
    }
  }

  #load(now: number): RoutingTable {
    const { macAddress, mtu } = readEthernetSettings(this.#device);
    const routes = new RoutingTable(this.#device, mtu);
    this.macAddresses.set(macAddress, MAC_ADDRESS_LENGTH);
    this.#router.forget();
    this.#neighbours.forget();
    for (const gateway of routes.gateways()) this.#neighbours.prepare(gateway, now);
    this.#routesExpiry = now + ROUTES_LIFETIME;
    return routes;
  }

  #learn(destination: Address, now: number): void {
    const { prefixLength, nextHops, mtu, rejection } = this.#routes.lookUp(destination);
    const own = this.macAddresses.subarray(MAC_ADDRESS_LENGTH);
    const paths: Uint8Array[] = [];
    let expiry = now + ROUTES_LIFETIME;
    for (const { address, weight } of nextHops) {
      const neighbour = this.#neighbours.find(address, now);
      expiry = Math.min(expiry, neighbour.expiry);
      if (neighbour.macAddress === undefined) continue;
      for (let share = 0; share < weight; share++) paths.push(neighbour.macAddress, own);
    }
    const prefix = prefixOf(destination, prefixLength);
    const last = { ...prefix, words: prefix.words.map((word, place) => word | ~prefix.mask[place]) };
    const isRejected = rejection !== undefined;
    this.#router.learn(
      addressBytes(prefix),
      addressBytes(last),
      Buffer.concat(paths),
      mtu,
      isRejected,
      expiry,
    );
  }

  #answer(batch: PortBatch, index: number, destination: Address, obstacle: number): void {
    if (!this.#errors.allows(batch, index)) return;
    const cause =
      obstacle === Obstacle.rejected ? this.#routes.lookUp(destination).rejection : { mtu: obstacle };
    if (cause !== undefined)
      this.#errors.add(batch, index, this.#routes.ownAddress(destination.family), cause);
  }
}

function destinationAt(data: Uint8Array, ip: number): Address {
  const family = familyAt(data, ip);
  return readAddress(family, data, ip + SOURCE_OFFSETS[family] + (family === 4 ? 4 : 16));
}
