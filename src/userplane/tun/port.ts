import { ioAddon } from '../io-addon.js';
import { PORT_BATCH, type Port, type PortBatch, SLOT_BYTES } from '../port.js';

/** One worker's descriptors of a TUN device. A device with one queue has one reader. */
export interface TunQueue {
  readonly read: number | undefined;
  readonly write: number;
}

/** TCP crosses the device in large frames, which the addon cuts into packets and merges from them. */
export class TunPort implements Port {
  readonly #queue: TunQueue;
  readonly #transfers = new (ioAddon().TunTransfers)();
  #stopWatching?: () => void;
  #listener?: () => void;
  #pendingPoll: NodeJS.Immediate | undefined;

  constructor(queue: TunQueue) {
    this.#queue = queue;
  }

  get method(): string {
    return this.#transfers.usesRing() ? 'io_uring' : 'read and write';
  }

  watch(listener: () => void): void {
    this.#listener = listener;
    if (this.#queue.read !== undefined) this.#stopWatching = ioAddon().watch(this.#queue.read, listener);
  }

  receive(batch: PortBatch): boolean {
    const { read } = this.#queue;
    batch.count =
      read === undefined ? 0 : this.#transfers.read(batch.data, batch.columns, PORT_BATCH, read, SLOT_BYTES);
    // The queue may be empty by now, and then nothing else would call the listener again.
    if (batch.count === PORT_BATCH) this.#pendingPoll ??= setImmediate(this.#poll);
    return this.#transfers.hasBacklog();
  }

  send(batch: PortBatch, first: number, end: number): undefined {
    this.#transfers.write(batch.data, batch.columns, end, first, this.#queue.write);
  }

  takeOffloaded(): number {
    return this.#transfers.takeOffloaded();
  }

  close(): void {
    clearImmediate(this.#pendingPoll);
    this.#stopWatching?.();
  }

  readonly #poll = () => {
    this.#pendingPoll = this.#transfers.isHolding() ? setImmediate(this.#poll) : undefined;
    if (this.#pendingPoll !== undefined) this.#listener?.();
  };
}
