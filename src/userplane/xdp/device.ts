import { closeSync } from 'node:fs';
import { InputError } from '../../base/errors.js';
import { checkDeviceName, findEthernetLink, readEthernetSettings } from '../netlink/links.js';
import { xdpAddon } from './addon.js';
import { assembleProgram, type Redirection, type Traffic } from './program.js';
import { MAX_MTU } from './umem.js';

/** A network interface with our XDP program on it, which serves Gi, Gn or both. */
export class XdpDevice {
  readonly name: string;
  readonly index: number;
  readonly mtu: number;
  /** How many receive queues it uses. */
  readonly queues: number;
  readonly #link: number;
  readonly #redirections: Redirection[] = [];
  #macAddress: Buffer;

  /** The program takes nothing yet. Some drivers offer zero-copy only once they have one. */
  constructor(name: string, workers: number) {
    checkDeviceName(name);
    this.name = name;
    this.index = findEthernetLink(name).index;
    ({ mtu: this.mtu, macAddress: this.#macAddress } = readEthernetSettings(this.index));
    if (this.mtu > MAX_MTU) {
      throw new InputError(
        `its MTU of ${this.mtu} does not fit a frame; lower it with "ip link set dev ${name} mtu ${MAX_MTU}"`,
      );
    }
    const { receive, transmit } = xdpAddon().countQueues(this.index);
    if (transmit < Math.min(receive, workers))
      throw new InputError('it has fewer transmit queues than receive queues; match them with "ethtool -L"');
    this.queues = receive;
    this.#link = this.#withProgram((program) => xdpAddon().openXdpLink(program, this.index));
  }

  /** From now on the program sends this traffic to the socket of the queue on which it arrives. */
  redirect(traffic: Traffic, socketOfEachQueue: readonly number[]): void {
    this.#redirections.push({ traffic, map: xdpAddon().openXdpMap(Int32Array.from(socketOfEachQueue)) });
    this.#replaceProgram();
  }

  /** The program holds the interface's MAC address, so it is replaced if that has changed. */
  followMacAddress(): void {
    const { macAddress } = readEthernetSettings(this.index);
    if (macAddress.equals(this.#macAddress)) return;
    this.#macAddress = macAddress;
    this.#replaceProgram();
  }

  close(): void {
    closeSync(this.#link);
    for (const { map } of this.#redirections) closeSync(map);
  }

  #replaceProgram(): void {
    this.#withProgram((program) => xdpAddon().updateXdpLink(this.#link, program));
  }

  #withProgram<Result>(use: (program: number) => Result): Result {
    const program = xdpAddon().openXdpProgram(assembleProgram(this.#macAddress, this.#redirections));
    try {
      return use(program);
    } finally {
      closeSync(program);
    }
  }
}
