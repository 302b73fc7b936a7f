import { closeSync } from 'node:fs';
import { codeOf, InputError, messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { formatPrefix, type Prefix } from '../../net/prefix.js';
import { ioAddon } from '../io-addon.js';
import { checkDeviceName, findLink, undoConfiguration } from '../netlink/links.js';
import { addRoute, routesWithin } from '../netlink/routes.js';
import type { RawRing } from './port.js';
import { destinationFilter, MAX_PREFIXES } from './socket-filter.js';

/** Gi on an Ethernet interface: a receive ring for each worker, and the UEs' addresses hidden from the kernel. */
export class RawInterface {
  readonly rings: RawRing[] = [];
  readonly #name: string;
  readonly #log: Log;
  readonly #undos: (() => void)[] = [];

  constructor(name: string, prefixes: readonly Prefix[], workers: number, log: Log) {
    this.#name = name;
    this.#log = log;
    checkDeviceName(name);
    try {
      const link = findLink(name);
      if (link === undefined) throw new InputError('there is no such interface; "ip link" lists them');
      if (!link.isEthernet) throw new InputError('it is not an Ethernet interface; use a TUN instead');
      if (prefixes.length === 0 || prefixes.length > MAX_PREFIXES) {
        throw new InputError(
          `it needs 1 to ${MAX_PREFIXES} pools and static prefixes, to tell the UEs' packets from the machine's`,
        );
      }
      for (const prefix of prefixes) this.#addBlackHoleRoute(prefix);
      while (this.rings.length < workers) {
        const descriptor = ioAddon().openRawReceiver(
          link.index,
          destinationFilter(prefixes),
          this.rings[0]?.descriptor,
        );
        this.rings.push({ descriptor, device: link.index });
      }
    } catch (error) {
      this.close();
      const cause =
        codeOf(error) === 'EPERM' ? 'it needs CAP_NET_RAW and CAP_NET_ADMIN; run as root' : messageOf(error);
      throw new InputError(`cannot use ${name} as a raw port: ${cause}`);
    }
  }

  close(): void {
    for (const { descriptor } of this.rings.splice(0)) closeSync(descriptor);
    undoConfiguration(this.#undos, this.#name, this.#log);
  }

  /**
   * The kernel also receives each frame. A blackhole route stops it from forwarding the UEs' packets around
   * the gates.
   */
  #addBlackHoleRoute(pool: Prefix): void {
    const routes = routesWithin(pool);
    const bypass = routes.find(({ isBlackHole }) => !isBlackHole);
    if (bypass !== undefined) {
      throw new InputError(
        `the kernel has a route for ${formatPrefix(bypass.prefix)}, which would bypass the gates; delete it`,
      );
    }
    if (routes.every(({ prefix }) => prefix.length > pool.length)) this.#undos.push(addRoute(pool));
  }
}
