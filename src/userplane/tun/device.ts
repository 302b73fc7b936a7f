import { closeSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { codeOf, InputError, messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { type Address, formatAddress } from '../../net/address.js';
import { formatPrefix, type Prefix, prefixOf } from '../../net/prefix.js';
import { ioAddon } from '../io-addon.js';
import {
  addAddress,
  bringUp,
  checkDeviceName,
  findLink,
  type Link,
  prepareLink,
  undoConfiguration,
} from '../netlink/links.js';
import { addRoute } from '../netlink/routes.js';
import { checkPoolsAreRouted, suspendBlackHoleRoutes } from './discarding-routes.js';
import type { TunQueue } from './port.js';

export interface DeviceSettings {
  /** The prefix of each is routed to the device. */
  readonly addresses: readonly { readonly address: Address; readonly length: number }[];
  readonly routes: readonly Prefix[];
  /** The MTU in octets. It is only set on a device that the GGSN creates. */
  readonly mtu: number;
}

/** The default of 500 packets overflows while a worker is off the processor. */
const QUEUE_LENGTH = 8192;

/** A TUN device with a queue for each worker. One that did not exist before goes away with `close`. */
export class TunDevice {
  readonly queues: readonly TunQueue[];
  readonly #name: string;
  readonly #log: Log;
  readonly #descriptors: number[] = [];
  /** Each function removes an address or a route that was added. */
  readonly #undos: (() => void)[] = [];

  constructor(name: string, settings: DeviceSettings, workers: number, log: Log) {
    this.#name = name;
    this.#log = log;
    checkDeviceName(name);
    const existing = findLink(name);
    try {
      this.queues = this.#open(existing, workers);
      this.#configure(existing, settings);
    } catch (error) {
      this.close();
      throw new InputError(`cannot use the TUN device ${name}: ${explain(error, name, existing)}`);
    }
  }

  close(): void {
    undoConfiguration(this.#undos, this.#name, this.#log);
    if (this.#descriptors.length > 0) this.#clearOffloads();
    for (const descriptor of this.#descriptors.splice(0)) closeSync(descriptor);
  }

  /** A persistent device would keep them, and give large frames to a program that does not expect any. */
  #clearOffloads(): void {
    try {
      ioAddon().clearTunOffloads(this.#descriptors[0]);
    } catch (error) {
      if (findLink(this.#name) === undefined) return;
      this.#log.warn({ device: this.#name }, `the offloads were not turned off: ${messageOf(error)}`);
    }
  }

  #open(existing: Link | undefined, workers: number): TunQueue[] {
    if (existing !== undefined && existing.tun === undefined) {
      throw new InputError('a device of another kind has that name; choose another name');
    }
    // The kernel would let a second program join a multi-queue device, and share out the packets.
    if (existing?.tun?.queues) throw Object.assign(new Error('in use'), { code: 'EBUSY' });
    const multiQueue = existing?.tun?.multiQueue ?? true;
    const open = () => {
      const descriptor = ioAddon().openTun(
        this.#name,
        multiQueue,
        !existing && this.#descriptors.length === 0,
      );
      this.#descriptors.push(descriptor);
      return descriptor;
    };
    const first = open();
    if (!multiQueue && workers > 1) {
      this.#log.warn({ device: this.#name }, 'the device has one queue, so one worker takes all downlink');
    }
    return Array.from({ length: workers }, (_, worker) => {
      if (!multiQueue || workers === 1) return { read: worker === 0 ? first : undefined, write: first };
      // Writing to an attached queue would move that flow's downlink to it, and so reorder the flow.
      const write = open();
      ioAddon().detachTunQueue(write);
      return { read: worker === 0 ? first : open(), write };
    });
  }

  #configure(existing: Link | undefined, { addresses, routes, mtu }: DeviceSettings): void {
    const index = findLink(this.#name)?.index ?? 0;
    if (existing === undefined) prepareLink(index, QUEUE_LENGTH, mtu);
    if (!existing?.isUp) bringUp(index);
    const pools = [...addresses.map(({ address, length }) => prefixOf(address, length)), ...routes];
    suspendBlackHoleRoutes(pools, this.#undos, this.#log);
    const assigned = networkInterfaces()[this.#name]?.map(({ cidr }) => cidr) ?? [];
    for (const { address, length } of addresses) {
      const text = `${formatAddress(address)}/${length}`;
      if (!assigned.includes(text)) this.#add('address', text, () => addAddress(index, address, length));
    }
    for (const prefix of routes) this.#add('route', formatPrefix(prefix), () => addRoute(prefix, index));
    checkPoolsAreRouted(pools);
  }

  /**
   * Adds an address or a route. Lack of permission is only a warning, since an administrator who created the
   * device for an ordinary user may have configured it already.
   */
  #add(kind: 'address' | 'route', text: string, add: () => () => void): void {
    try {
      this.#undos.push(add());
    } catch (error) {
      const remedy = `unless that is routed to the device, root must run: ip ${kind} add ${text} dev ${this.#name}`;
      if (codeOf(error) === 'EPERM')
        this.#log.warn({ device: this.#name }, `${text} was not added; ${remedy}`);
      else if (codeOf(error) === 'EEXIST')
        this.#log.info({ device: this.#name }, `the ${kind} ${text} is there already`);
      else throw new InputError(`it takes no ${kind} ${text}: ${messageOf(error)}`);
    }
  }
}

function explain(error: unknown, name: string, existing: Link | undefined): string {
  const commands = `"ip tuntap add ${name} mode tun multi_queue user $USER" and "ip link set ${name} up"`;
  switch (codeOf(error)) {
    case 'ENOENT':
    case 'ENODEV':
      return '/dev/net/tun is missing; run "modprobe tun", or start the container with "--device /dev/net/tun"';
    case 'EACCES':
      return 'this user may not open /dev/net/tun; as root, run "chmod 666 /dev/net/tun"';
    case 'EBUSY':
      return 'another program is using it; stop that one, or choose another name';
    case 'EPERM':
      return existing === undefined
        ? `making it needs CAP_NET_ADMIN; run as root, or have root make it with ${commands}`
        : `it is down or belongs to another user; run as root, or have root make it anew with ${commands}`;
    default:
      return messageOf(error);
  }
}
