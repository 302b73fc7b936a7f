import { readFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { codeOf } from '../base/errors.js';
import { type Address, addressBytes, type Endpoint } from '../net/address.js';
import type { Direction } from '../net/filter.js';
import { GTP_U_PORT } from '../protocols/gtp/header.js';
import type { GiPort } from './interfaces.js';
import { ioAddon } from './io-addon.js';
import { shareOverruns } from './udp/overruns.js';

// Unlike /sys, these files follow the network namespace of the process (proc_net(5)).
const DEVICES = '/proc/net/dev';
const SOCKETS = { 4: '/proc/net/udp', 6: '/proc/net/udp6' } as const;

/** The column of /proc/net/dev, after the name. What the kernel transmits on a TUN is what we read. */
const TRANSMIT_DROPS = 11;

export type KernelReason = 'socket-overrun' | 'tun-overrun' | 'ring-overrun';

/** Dropped packets by direction and reason. Only the reasons that apply to the ports in use are present. */
export type KernelDropCounts = Record<Direction, Partial<Record<KernelReason, number>>>;

type XdpDrops = Partial<Record<Direction, number>>;

/** Counts the packets that were dropped before a worker could take them. */
export class KernelDrops {
  readonly #gn: Endpoint;
  readonly #sockets: readonly Endpoint[];
  readonly #overruns: Readonly<Record<Direction, readonly Uint32Array[]>>;
  readonly #devices: readonly string[];
  /** The devices' drop count at start-up, which is subtracted because a device may be older than the GGSN. */
  readonly #deviceDropsBefore: number;
  readonly #rings: () => readonly number[];
  /** A running total, because the kernel resets a ring's count each time that it is read. */
  #ringDrops: number | undefined;
  readonly #readXdpDrops: () => XdpDrops;
  /** The last reading, which outlasts the sockets. */
  readonly #xdpDrops: XdpDrops = {};

  /** `rings` gives the descriptors of the raw ports that are open. The workers must not have started. */
  constructor(
    gn: Address,
    ports: readonly GiPort[],
    rings: () => readonly number[],
    xdpDrops: () => XdpDrops = () => ({}),
  ) {
    this.#readXdpDrops = xdpDrops;
    this.#rings = rings;
    this.#gn = { address: gn, port: GTP_U_PORT };
    this.#sockets = ports.flatMap((port) => ('listen' in port ? port.listen : []));
    this.#overruns = { uplink: [shareOverruns(this.#gn)], downlink: this.#sockets.map(shareOverruns) };
    this.#devices = ports.flatMap((port) => ('tun' in port ? port.tun : []));
    this.#deviceDropsBefore = this.#devices.length > 0 ? this.#deviceDrops(readDevices()) : 0;
  }

  async read(): Promise<KernelDropCounts> {
    const downlink: KernelDropCounts['downlink'] = {};
    if (this.#sockets.length > 0) downlink['socket-overrun'] = await this.#socketDrops('downlink');
    if (this.#devices.length > 0) {
      const devices = await readFile(DEVICES, 'latin1').catch(ifMissing);
      downlink['tun-overrun'] = Math.max(this.#deviceDrops(devices) - this.#deviceDropsBefore, 0);
    }
    for (const ring of this.#rings())
      this.#ringDrops = (this.#ringDrops ?? 0) + ioAddon().takeRingDrops(ring);
    if (this.#ringDrops !== undefined) downlink['ring-overrun'] = this.#ringDrops;
    const uplink: KernelDropCounts['uplink'] = { 'socket-overrun': await this.#socketDrops('uplink') };
    const xdp = Object.assign(this.#xdpDrops, this.#readXdpDrops());
    if (xdp.downlink !== undefined) downlink['ring-overrun'] = (downlink['ring-overrun'] ?? 0) + xdp.downlink;
    if (xdp.uplink !== undefined) uplink['ring-overrun'] = xdp.uplink;
    return { downlink, uplink };
  }

  async #socketDrops(direction: Direction): Promise<number> {
    const inKernel = await socketDrops(direction === 'uplink' ? [this.#gn] : this.#sockets);
    return this.#overruns[direction].reduce((sum, count) => sum + Atomics.load(count, 0), inKernel);
  }

  #deviceDrops(table: string): number {
    const rows = rowsOf(table.replaceAll(':', ' ')).filter(([name]) => this.#devices.includes(name));
    return rows.reduce((sum, [, ...columns]) => sum + Number(columns[TRANSMIT_DROPS]), 0);
  }
}

/** Sums the kernel's receive drops over all UDP sockets that are bound to these endpoints. */
export async function socketDrops(endpoints: readonly Endpoint[]): Promise<number> {
  const names = endpoints.map(kernelNameOf);
  const files = [...new Set(endpoints.map(({ address }) => SOCKETS[address.family]))];
  const tables = await Promise.all(files.map((file) => readFile(file, 'latin1').catch(ifMissing)));
  const rows = tables.flatMap(rowsOf).filter(([, local]) => names.includes(local));
  // Some kernels print the unsigned count with a sign.
  return rows.reduce((sum, row) => sum + (Number(row.at(-1)) >>> 0), 0);
}

/** The kernel prints each word of an address as a number in the host's order. */
function kernelNameOf({ address, port }: Endpoint): string {
  const hex = (value: number, digits: number) => value.toString(16).toUpperCase().padStart(digits, '0');
  const words = new Uint32Array(Uint8Array.from(addressBytes(address)).buffer);
  return `${Array.from(words, (word) => hex(word, 8)).join('')}:${hex(port, 4)}`;
}

function rowsOf(table: string): string[][] {
  return table.split('\n').map((line) => line.trim().split(/\s+/));
}

function readDevices(): string {
  try {
    return readFileSync(DEVICES, 'latin1');
  } catch (error) {
    return ifMissing(error);
  }
}

/** A system without /proc/net must still forward packets. */
function ifMissing(error: unknown): string {
  if (codeOf(error) === 'ENOENT') return '';
  throw error;
}
