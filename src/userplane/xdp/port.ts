import type { Direction } from '../../net/filter.js';
import { type EthernetLink, kernelLink } from '../ethernet/link.js';
import { ioAddon, type RawSender } from '../io-addon.js';
import { PORT_BATCH, type Port, PortBatch, type TransmitRing, type WakeUps } from '../port.js';
import { type XdpTransfers, xdpAddon } from './addon.js';

interface XdpQueues {
  /** The worker's UMEM, which is the same for all its ports. */
  readonly memory: Uint8Array;
  readonly sockets: readonly number[];
  readonly isZeroCopy: boolean;
}

/** One worker's part of an interface. It has no `queues` if the interface has fewer than there are workers. */
export interface XdpSetup {
  readonly device: number;
  readonly queues?: XdpQueues;
}

/** In milliseconds. Nothing makes a socket readable when its interface is deleted. */
const CHECK_INTERVAL = 1000;

export class XdpPort implements Port {
  readonly method: string;
  readonly macAddresses: Uint8Array;
  readonly batch: PortBatch;
  readonly transmitRing: TransmitRing;
  /** A socket is readable for as long as its ring holds frames, so there is nothing to switch and none to miss. */
  readonly wakeUps: WakeUps = { enable: () => true, disable: () => {} };
  readonly #sockets: readonly number[];
  readonly #transfers: XdpTransfers;
  readonly #link: EthernetLink;
  #stopWatching?: () => void;

  /** `direction` is that of the packets that it receives. */
  constructor(device: number, { memory, sockets, isZeroCopy }: XdpQueues, direction: Direction) {
    this.method = `AF_XDP, ${isZeroCopy ? 'zero-copy' : 'copy'} mode`;
    this.batch = new PortBatch(direction, memory);
    this.#sockets = sockets;
    this.#transfers = new (xdpAddon().XdpTransfers)(memory, Int32Array.from(sockets));
    this.transmitRing = this.#transfers;
    this.#link = kernelLink(device);
    this.macAddresses = this.#link.macAddresses;
  }

  watch(listener: () => void): void {
    const stops = this.#sockets.map((socket) => ioAddon().watch(socket, listener));
    const timer = setInterval(() => {
      this.#transfers.probe();
      listener();
    }, CHECK_INTERVAL);
    this.#stopWatching = () => {
      for (const stop of stops) stop();
      clearInterval(timer);
    };
  }

  receive(batch: PortBatch): boolean {
    batch.count = this.#transfers.receive(batch.columns);
    return batch.count === PORT_BATCH;
  }

  send(batch: PortBatch, first: number, end: number, header: number): undefined {
    const resolved = this.#link.resolve(batch, first, end, header);
    this.#transfers.send(batch.data, batch.columns, resolved, first, header);
  }

  close(): void {
    this.#stopWatching?.();
    this.#link.close();
  }
}

/** Gi for a worker without a queue. It receives nothing, but Gn may still give it packets to send. */
export class TransmitOnlyPort implements Port {
  readonly method = 'AF_PACKET, sending only';
  readonly macAddresses: Uint8Array;
  readonly #sender: RawSender;
  readonly #link: EthernetLink;

  constructor(device: number) {
    this.#sender = new (ioAddon().RawSender)(device);
    this.#link = kernelLink(device);
    this.macAddresses = this.#link.macAddresses;
  }

  watch(): void {}

  receive(batch: PortBatch): boolean {
    batch.count = 0;
    return false;
  }

  send(batch: PortBatch, first: number, end: number, header: number): undefined {
    const resolved = this.#link.resolve(batch, first, end, header);
    this.#sender.send(batch.data, batch.columns, resolved, first, header);
  }

  close(): void {
    this.#link.close();
  }
}
