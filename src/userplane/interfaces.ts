import { closeSync } from 'node:fs';
import { InputError } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { loadAddon } from '../engine/addon.js';
import type { Address, Endpoint } from '../net/address.js';
import type { Prefix } from '../net/prefix.js';
import { MemifServer } from './memif/server.js';
import { RawInterface } from './raw/interface.js';
import { type DeviceSettings, TunDevice } from './tun/device.js';
import { type GnTransport, openGnSockets, openUdpSockets, type UdpSetup } from './udp/sockets.js';
import type { GiSetup, WorkerTask } from './worker-messages.js';
import { XdpInterfaces } from './xdp/interfaces.js';
import type { XdpSetup } from './xdp/port.js';

/** A TUN device, an Ethernet interface, or IP packets as UDP payloads, which needs neither privilege nor the addon. */
export type GiPort =
  | { readonly tun: string }
  | { readonly raw: string }
  /** The path of a memif server's socket. It carries Gn's GTP-U too. */
  | { readonly memif: string }
  | { readonly xdp: string }
  | { readonly listen: Endpoint; readonly peer: Endpoint };

export interface GiOptions extends DeviceSettings {
  readonly port: GiPort;
  /** The UE addresses behind this port. */
  readonly prefixes: readonly Prefix[];
}

/** The workers' sockets and devices. The main thread owns them, so they outlive a worker that dies. */
export class Interfaces {
  readonly xdp: XdpInterfaces;
  readonly #gn: readonly UdpSetup[];
  readonly #gnXdp: readonly XdpSetup[];
  readonly #gi: readonly GiSetup[][];
  readonly #workers: number;
  readonly #closers: (() => void)[] = [];
  #memif: MemifServer | undefined;
  readonly #closeLater = (descriptor: number) => this.#closers.push(() => closeSync(descriptor));

  constructor(
    gn: Address,
    gi: readonly GiOptions[],
    workers: number,
    log: Log,
    gnXdp?: string,
    transport: GnTransport = {},
  ) {
    if (gnXdp !== undefined && gi.some(({ port }) => 'memif' in port))
      throw new InputError('memif carries Gn too, so Gn cannot also use AF_XDP; leave one of them out');
    this.#workers = workers;
    try {
      this.#gn = openGnSockets(gn, transport, workers, this.#closeLater);
      const xdpGi = gi.flatMap(({ port, prefixes }) => ('xdp' in port ? { name: port.xdp, prefixes } : []));
      this.xdp = new XdpInterfaces(
        gnXdp === undefined ? xdpGi : [{ name: gnXdp, gn }, ...xdpGi],
        workers,
        log,
      );
      this.#closers.push(() => this.xdp.close());
      this.#gnXdp = gnXdp === undefined ? [] : this.xdp.setupsOf(gnXdp, 'uplink');
      this.#gi = gi.map((options) => this.#openGi(options, log));
    } catch (error) {
      this.close();
      throw error;
    }
  }

  of(worker: number): Pick<WorkerTask, 'gn' | 'gnMemif' | 'gnXdp' | 'gi'> {
    return {
      gn: this.#gn[worker],
      gnMemif: this.#memif?.setupOf('Gn', worker),
      gnXdp: this.#gnXdp[worker],
      gi: this.#gi.map((setups) => setups[worker]),
    };
  }

  /** Sees to it that the frames which an ended worker left in transmit rings never leave. */
  discardFramesOf(worker: number): void {
    this.#memif?.discardFramesOf(worker);
    this.xdp.discardFramesOf(worker);
  }

  close(): void {
    for (const close of this.#closers.splice(0)) close();
  }

  #openGi({ port, prefixes, ...settings }: GiOptions, log: Log): GiSetup[] {
    if ('listen' in port)
      return this.#openUdp(port.listen).map((udp) => ({ prefixes, udp, peer: port.peer }));
    if ('memif' in port) {
      const server = new MemifServer(port.memif, this.#workers, log);
      this.#memif = server;
      this.#closers.push(() => server.close());
      return this.#gn.map((_, worker) => ({ prefixes, memif: server.setupOf('Gi', worker) }));
    }
    if ('xdp' in port) return this.xdp.setupsOf(port.xdp, 'downlink').map((xdp) => ({ prefixes, xdp }));
    if ('raw' in port) {
      const ethernet = new RawInterface(port.raw, prefixes, this.#workers, log);
      this.#closers.push(() => ethernet.close());
      return ethernet.rings.map((raw) => ({ prefixes, raw }));
    }
    const device = new TunDevice(port.tun, settings, this.#workers, log);
    this.#closers.push(() => device.close());
    return device.queues.map((tun) => ({ prefixes, tun }));
  }

  #openUdp(local: Endpoint): UdpSetup[] {
    if (loadAddon() === undefined) return [{ local, descriptor: undefined }];
    return openUdpSockets(local, this.#workers, this.#closeLater).map((descriptor) => ({
      local,
      descriptor,
    }));
  }
}
