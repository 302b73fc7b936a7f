import { closeSync } from 'node:fs';
import { codeOf, InputError, messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import type { Prefix } from '../../net/prefix.js';
import { ioAddon } from '../io-addon.js';
import { hideFromKernel } from '../netlink/black-holes.js';
import { checkDeviceName, findEthernetLink, undoConfiguration } from '../netlink/links.js';
import { turnOffReceiveOffloads } from './offloads.js';
import type { RawRing } from './port.js';
import { destinationFilter } from './socket-filter.js';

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
      const link = findEthernetLink(name);
      hideFromKernel(prefixes, this.#undos);
      turnOffReceiveOffloads(name, link.index, this.#undos, log);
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
}
