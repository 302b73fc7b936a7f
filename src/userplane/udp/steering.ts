import type { Endpoint } from '../../net/address.js';
import { ioAddon, type TeidSteering } from '../io-addon.js';
import { PORT_BATCH, type PortBatch, SLOT_BYTES } from '../port.js';
import { overrunsOf } from './overruns.js';

/** The descriptors by which one worker gets its GTP-U datagrams from the others, and passes them theirs. */
export interface SteeringSetup {
  readonly reader: number;
  /** Of every worker's inbox. */
  readonly writers: readonly number[];
  readonly worker: number;
}

/** Makes one of the `sockets` receive all that an SGSN sends, and opens an inbox for each worker. */
export function openSteering(
  sockets: readonly number[],
  opened: (descriptor: number) => void,
): SteeringSetup[] {
  ioAddon().steerBySource(sockets[0], sockets.length);
  const inboxes = sockets.map(() => {
    const { reader, writer } = ioAddon().openInbox();
    opened(reader);
    opened(writer);
    return { reader, writer };
  });
  const writers = inboxes.map(({ writer }) => writer);
  return inboxes.map(({ reader }, worker) => ({ reader, writers, worker }));
}

/** Gives each TEID to one worker, so that a context keeps its order and its fragments meet in one cache. */
export class Steering {
  readonly #reader: number;
  readonly #native: TeidSteering;
  readonly #overruns: Uint32Array;

  constructor({ reader, writers, worker }: SteeringSetup, local: Endpoint) {
    this.#reader = reader;
    this.#native = new (ioAddon().TeidSteering)(reader, Int32Array.from(writers), worker);
    this.#overruns = overrunsOf(local);
  }

  get isHolding(): boolean {
    return this.#native.isHolding();
  }

  /** Returns the function that stops the watch. */
  watch(listener: () => void): () => void {
    return ioAddon().watch(this.#reader, listener);
  }

  /** Passes on the batch's datagrams that are other workers', and adds those that they passed to this one. */
  exchange(batch: PortBatch): void {
    const { data, columns, remotes, count } = batch;
    batch.count = this.#native.exchange(data, columns, PORT_BATCH, remotes, SLOT_BYTES, count);
    Atomics.add(this.#overruns, 0, this.#native.takeDrops());
  }
}
