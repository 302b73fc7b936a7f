import { ioAddon } from '../io-addon.js';
import { PORT_BATCH, type Port, type PortBatch, SLOT_BYTES } from './port.js';

/** One worker's descriptors of a TUN device. A device with one queue has one reader. */
export interface TunQueue {
  readonly read: number | undefined;
  readonly write: number;
}

const FEWEST_READS = 4;

export class TunPort implements Port {
  readonly #queue: TunQueue;
  readonly #transfers = new (ioAddon().TunTransfers)();
  /** Through io_uring even a read that finds nothing costs time, so ask for twice what came last. */
  #reads = FEWEST_READS;
  #stopWatching?: () => void;

  constructor(queue: TunQueue) {
    this.#queue = queue;
  }

  get method(): string {
    return this.#transfers.usesRing() ? 'io_uring' : 'read and write';
  }

  watch(listener: () => void): void {
    if (this.#queue.read !== undefined) this.#stopWatching = ioAddon().watch(this.#queue.read, listener);
  }

  receive(batch: PortBatch): boolean {
    const { read } = this.#queue;
    const asked = this.#reads;
    batch.count =
      read === undefined ? 0 : this.#transfers.read(batch.data, batch.columns, asked, read, SLOT_BYTES);
    this.#reads = Math.min(Math.max(batch.count * 2, FEWEST_READS), PORT_BATCH);
    return batch.count === asked;
  }

  send(batch: PortBatch): undefined {
    this.#transfers.write(batch.data, batch.columns, batch.count, this.#queue.write);
  }

  close(): void {
    this.#stopWatching?.();
  }
}
