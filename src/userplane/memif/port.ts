import type { Endpoint } from '../../net/address.js';
import type { Direction } from '../../net/filter.js';
import { buildUdpPacket } from '../../net/packet-builder.js';
import { OnePeerLink } from '../ethernet/one-peer-link.js';
import { type GnPort, PORT_BATCH, type Port, PortBatch, SLOT_BYTES, type WakeUps } from '../port.js';
import { memifAddon, type NativeQueue } from './addon.js';

/** One worker's queue on one of a server's interfaces. */
export interface MemifSetup {
  readonly listener: number;
  readonly id: number;
  readonly worker: number;
  readonly macAddresses: Uint8Array;
}

/** Frames are packed into a batch while one of the largest size still fits. This takes 256 of 2 KiB. */
const BATCH_BYTES = PORT_BATCH * 2048 + 2 * SLOT_BYTES;

export class MemifPort implements Port {
  readonly method = 'memif';
  readonly batch: PortBatch;
  readonly macAddresses: Uint8Array;
  readonly transmitRing: NativeQueue;
  readonly wakeUps: WakeUps;
  protected readonly link: OnePeerLink;
  readonly #queue: NativeQueue;
  /** For the frames that we originate. */
  readonly #single: PortBatch;
  #stopWatching?: () => void;

  constructor({ listener, id, worker, macAddresses }: MemifSetup, direction: Direction) {
    const queue = new (memifAddon().MemifQueue)(listener, id, worker);
    this.#queue = queue;
    this.#single = new PortBatch(direction, new Uint8Array(2 * SLOT_BYTES));
    this.batch = new PortBatch(direction, new Uint8Array(new SharedArrayBuffer(BATCH_BYTES)));
    this.link = new OnePeerLink(macAddresses);
    this.macAddresses = macAddresses;
    this.transmitRing = queue;
    this.wakeUps = { enable: () => queue.unmaskInterrupts(), disable: () => queue.maskInterrupts() };
  }

  watch(listener: () => void): void {
    this.#stopWatching = memifAddon().watch(this.#queue.descriptor(), listener);
  }

  receive(batch: PortBatch): boolean {
    const counts = this.#queue.receive(batch.data, batch.columns, PORT_BATCH);
    batch.count = counts & 0xffff;
    if (batch.count > 0) this.link.learnFrom(batch, 0);
    for (let index = PORT_BATCH - 1; index >= PORT_BATCH - (counts >> 16); index--) {
      this.link.learnFrom(batch, index);
      const answer = this.link.answer(batch.packet(index));
      if (answer !== undefined) this.sendFrame(answer);
    }
    return batch.count === PORT_BATCH;
  }

  send(batch: PortBatch, first: number, end: number, header: number): undefined {
    this.#queue.send(batch.data, batch.columns, this.link.resolve(batch, first, end), first, header);
  }

  close(): void {
    this.#stopWatching?.();
    this.link.close();
  }

  protected sendFrame(frame: Uint8Array): void {
    this.#single.data.set(frame);
    this.#single.ipLengths[0] = frame.length;
    this.send(this.#single, 0, 1, 0);
  }
}

export class MemifGnPort extends MemifPort implements GnPort {
  readonly #local: Endpoint;

  constructor(setup: MemifSetup, local: Endpoint) {
    super(setup, 'uplink');
    this.#local = local;
  }

  sendOne(datagram: Uint8Array, to: Endpoint): void {
    if (to.address.family !== this.#local.address.family) return;
    this.sendFrame(this.link.frameOf(buildUdpPacket(this.#local, to, datagram)));
  }
}
