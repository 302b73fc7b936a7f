import type { Endpoint } from '../../net/address.js';
import { ioAddon, type UdpTransfers } from '../io-addon.js';
import { type GnPort, PORT_BATCH, PortBatch, remoteOf, SLOT_BYTES } from '../port.js';

/** Uses a socket that the main thread opened and will close. */
export class NativeUdpPort implements GnPort {
  readonly method = 'recvmmsg';
  readonly #descriptor: number;
  readonly #peer: Int32Array | undefined;
  readonly #transfers: UdpTransfers;
  readonly #single = PortBatch.withSlots('downlink', 1);
  #stopWatching?: () => void;
  #listener?: () => void;
  #pendingPoll: NodeJS.Immediate | undefined;

  /** With a `peer`, all packets go there instead of to their `Remote`s. */
  constructor(descriptor: number, peer?: Endpoint) {
    this.#peer = peer && remoteOf(peer);
    this.#descriptor = descriptor;
    this.#transfers = new (ioAddon().UdpTransfers)(descriptor);
  }

  watch(listener: () => void): void {
    this.#listener = listener;
    this.#stopWatching = ioAddon().watch(this.#descriptor, listener);
  }

  receive(batch: PortBatch): boolean {
    batch.count = this.#transfers.receive(batch.data, batch.columns, PORT_BATCH, batch.remotes, SLOT_BYTES);
    // The socket may be empty by now, and then nothing else would call the listener again.
    if (this.#transfers.isHolding()) this.#pendingPoll ??= setImmediate(this.#poll);
    return batch.count === PORT_BATCH;
  }

  send(batch: PortBatch, first: number, end: number, header: number): undefined {
    this.#transfers.send(batch.data, batch.columns, end, first, this.#peer ?? batch.remotes, header);
  }

  sendOne(datagram: Uint8Array, to: Endpoint): void {
    const batch = this.#single;
    batch.data.set(datagram);
    batch.ipLengths[0] = datagram.length;
    this.#transfers.send(batch.data, batch.columns, 1, 0, remoteOf(to), 0);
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
