import { ioAddon } from '../io-addon.js';
import { PORT_BATCH, type Port, type PortBatch, SLOT_BYTES } from '../port.js';

/** One worker's descriptors of a TUN device. A device with one queue has one reader. */
export interface TunQueue {
  readonly read: number | undefined;
  readonly write: number;
}

const MIN_READS = 4;

export class TunPort implements Port {
  readonly #queue: TunQueue;
  readonly #transfers = new (ioAddon().TunTransfers)();
  /**
   * How many reads to submit next. In io_uring even an empty read costs time, so this follows the size of
   * bursts.
   */
  #reads = MIN_READS;
  /** Packets since the queue was last found empty. */
  #burst = 0;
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
    const requested = this.#reads;
    batch.count =
      read === undefined ? 0 : this.#transfers.read(batch.data, batch.columns, requested, read, SLOT_BYTES);
    const more = batch.count === requested;
    const burst = Math.min(this.#burst + batch.count, 2 * PORT_BATCH);
    // While a burst continues, read half as many again. After it, expect the next to be up to a quarter
    // longer.
    this.#reads = Math.min(Math.max(more ? burst >> 1 : burst + (burst >> 2), MIN_READS), PORT_BATCH);
    this.#burst = more ? burst : 0;
    return more;
  }

  send(batch: PortBatch, first: number, end: number): undefined {
    this.#transfers.write(batch.data, batch.columns, end, first, this.#queue.write);
  }

  close(): void {
    this.#stopWatching?.();
  }
}
