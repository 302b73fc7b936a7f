import { type EthernetLink, kernelLink } from '../ethernet/link.js';
import { ioAddon, type RawReceiver, type RawSender } from '../io-addon.js';
import { PORT_BATCH, type Port, type PortBatch, SLOT_BYTES } from '../port.js';

/** One worker's socket on an Ethernet interface, and that interface's index. */
export interface RawRing {
  readonly descriptor: number;
  readonly device: number;
}

/** In milliseconds. The kernel tells a socket that its link went down, but not that it was then deleted. */
const CHECK_INTERVAL = 1000;

export class RawPort implements Port {
  readonly method = 'TPACKET_V2';
  readonly macAddresses: Uint8Array;
  readonly stripsFrames = true;
  readonly #descriptor: number;
  readonly #receiver: RawReceiver;
  readonly #sender: RawSender;
  readonly #link: EthernetLink;
  #stopWatching?: () => void;

  constructor({ descriptor, device }: RawRing) {
    this.#descriptor = descriptor;
    this.#receiver = new (ioAddon().RawReceiver)(descriptor);
    this.#sender = new (ioAddon().RawSender)(device);
    this.#link = kernelLink(device);
    this.macAddresses = this.#link.macAddresses;
  }

  watch(listener: () => void): void {
    const stopWatching = ioAddon().watch(this.#descriptor, listener);
    const timer = setInterval(listener, CHECK_INTERVAL);
    this.#stopWatching = () => {
      stopWatching();
      clearInterval(timer);
    };
  }

  receive(batch: PortBatch): boolean {
    batch.count = this.#receiver.receive(batch.data, batch.columns, PORT_BATCH, SLOT_BYTES);
    return batch.count === PORT_BATCH;
  }

  send(batch: PortBatch, first: number, end: number, header: number): undefined {
    const resolved = this.#link.resolve(batch, first, end, header);
    this.#sender.send(batch.data, batch.columns, resolved, first, header);
  }

  close(): void {
    this.#stopWatching?.();
    this.#link.close();
  }
}
