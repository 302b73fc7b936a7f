// Gi and Gn through AF_XDP. This file sets it up on the main thread: device.ts attaches the program of program.ts
// to each interface, and umem.ts opens each worker's sockets. port.ts is a worker's end.

import { codeOf, messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import type { Direction } from '../../net/filter.js';
import { hideFromKernel } from '../netlink/black-holes.js';
import { undoConfiguration } from '../netlink/links.js';
import { xdpAddon } from './addon.js';
import { XdpDevice } from './device.js';
import type { XdpSetup } from './port.js';
import type { Traffic } from './program.js';
import { explainingFailure } from './refusals.js';
import { Umem } from './umem.js';

/** In milliseconds: how often the interfaces' MAC addresses are read. */
const CHECK_INTERVAL = 1000;

/** Gn, or one of Gi's ports, and the name of its interface. */
export type XdpSide = Traffic & { readonly name: string };

interface Socket {
  readonly descriptor: number;
  readonly isZeroCopy: boolean;
}

/** Every queue of every interface has a socket for each of its sides. The queues are dealt to the workers in turn. */
export class XdpInterfaces {
  readonly #log: Log;
  readonly #workers: number;
  readonly #devices = new Map<string, XdpDevice>();
  /** By worker. There are none for the workers that no interface has a queue for. */
  readonly #umems: Umem[] = [];
  readonly #opened: { side: XdpSide; device: XdpDevice; sockets: readonly Socket[] }[] = [];
  readonly #undos: (() => void)[] = [];
  readonly #timer: NodeJS.Timeout | undefined;

  constructor(sides: readonly XdpSide[], workers: number, log: Log) {
    this.#log = log;
    this.#workers = workers;
    try {
      const devices = sides.map((side) => explainingFailure(side.name, () => this.#prepare(side)));
      this.#allocateFrames();
      for (const [index, side] of sides.entries())
        explainingFailure(side.name, () => this.#open(side, devices[index]));
    } catch (error) {
      this.close();
      throw error;
    }
    if (sides.length > 0) this.#timer = setInterval(() => this.#followMacAddresses(), CHECK_INTERVAL).unref();
  }

  /** Each worker's part of the side that receives in this direction on this interface. */
  setupsOf(name: string, direction: Direction): XdpSetup[] {
    return this.#opened
      .filter(({ side }) => side.name === name && directionOf(side) === direction)
      .flatMap(({ device, sockets }) =>
        Array.from({ length: this.#workers }, (_, worker): XdpSetup => {
          const own = sockets.filter((_socket, queue) => queue % this.#workers === worker);
          if (own.length === 0) return { device: device.index };
          const queues = {
            memory: this.#umems[worker].memory,
            sockets: own.map(({ descriptor }) => descriptor),
            isZeroCopy: own.every(({ isZeroCopy }) => isZeroCopy),
          };
          return { device: device.index, queues };
        }),
      );
  }

  /** The frames that found a receive ring full, for the directions that AF_XDP serves. */
  drops(): Partial<Record<Direction, number>> {
    const drops: Partial<Record<Direction, number>> = {};
    for (const { side, sockets } of this.#opened) {
      for (const { descriptor } of sockets)
        drops[directionOf(side)] = (drops[directionOf(side)] ?? 0) + xdpAddon().countXdpDrops(descriptor);
    }
    return drops;
  }

  /** For a worker that has ended. No close waits for what it left in its transmit rings, so that must not leave. */
  discardFramesOf(worker: number): void {
    this.#umems[worker]?.discard();
  }

  close(): void {
    clearInterval(this.#timer);
    this.#opened.length = 0;
    for (const device of this.#devices.values()) device.close();
    this.#devices.clear();
    for (const umem of this.#umems.splice(0)) umem.close();
    undoConfiguration(this.#undos, 'AF_XDP', this.#log);
  }

  #prepare(side: XdpSide): XdpDevice {
    const device = this.#devices.get(side.name) ?? new XdpDevice(side.name, this.#workers);
    this.#devices.set(side.name, device);
    // Once the program has gone with the process, the kernel receives the UEs' packets.
    if ('prefixes' in side) hideFromKernel(side.prefixes, this.#undos);
    return device;
  }

  #allocateFrames(): void {
    const devices = [...this.#devices.values()];
    const mtu = Math.max(...devices.map((device) => device.mtu));
    for (let worker = 0; worker < this.#workers; worker++) {
      const count = devices.reduce(
        (sum, { queues }) => sum + Math.ceil((queues - worker) / this.#workers),
        0,
      );
      if (count > 0) this.#umems.push(new Umem(count, mtu));
    }
  }

  #open(side: XdpSide, device: XdpDevice): void {
    const { name, index, queues } = device;
    const otherSide = this.#opened.find((opened) => opened.device === device);
    const sockets: Socket[] = [];
    for (let queue = 0; queue < queues; queue++) {
      const umem = this.#umems[queue % this.#workers];
      const mayBeZeroCopy = (otherSide?.sockets[queue] ?? sockets.at(-1))?.isZeroCopy ?? true;
      const zeroCopy = mayBeZeroCopy ? umem.tryZeroCopy(index, queue) : undefined;
      sockets.push({
        descriptor: zeroCopy ?? umem.openCopying(index, queue),
        isZeroCopy: zeroCopy !== undefined,
      });
    }
    device.redirect(
      side,
      sockets.map(({ descriptor }) => descriptor),
    );
    this.#opened.push({ side, device, sockets });
    const mode = sockets.every(({ isZeroCopy }) => isZeroCopy) ? 'zero-copy' : 'copy';
    this.#log.info({ device: name, queues }, `${'gn' in side ? 'Gn' : 'Gi'} uses AF_XDP in ${mode} mode`);
    if (queues < this.#workers)
      this.#log.warn(
        { device: name },
        `only ${queues} of the workers receive from it; add queues with "ethtool -L"`,
      );
  }

  #followMacAddresses(): void {
    for (const device of this.#devices.values()) {
      try {
        device.followMacAddress();
      } catch (error) {
        // The workers report an interface that is gone.
        if (codeOf(error) !== 'ENODEV')
          this.#log.warn({ device: device.name }, `its MAC address was not followed: ${messageOf(error)}`);
      }
    }
  }
}

function directionOf(side: XdpSide): Direction {
  return 'gn' in side ? 'uplink' : 'downlink';
}
