import { VerdictCode } from '../../engine/verdicts.js';
import type { Endpoint } from '../../net/address.js';
import { ioAddon, type UdpTransfers } from '../io-addon.js';
import { PORT_BATCH, PortBatch, remoteOf, SLOT_BYTES, type UdpPort } from '../port.js';

/** Uses a socket that the main thread opened and will close. */
export class NativeUdpPort implements UdpPort {
  readonly method = 'recvmmsg';
  readonly #descriptor: number;
  readonly #transfers: UdpTransfers;
  readonly #single = new PortBatch('downlink', 1);
  #stopWatching?: () => void;
  #listener?: () => void;
  #pendingPoll: NodeJS.Immediate | undefined;

  constructor(descriptor: number) {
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

  send(batch: PortBatch, header: number): undefined {
    this.#transfers.send(batch.data, batch.columns, batch.count, batch.remotes, header);
  }

  sendOne(datagram: Uint8Array, to: Endpoint): void {
    const batch = this.#single;
    batch.count = 1;
    batch.data.set(datagram);
    batch.ipLengths[0] = datagram.length;
    batch.verdicts[0] = VerdictCode.forward;
    batch.remotes.set(remoteOf(to));
    this.send(batch, 0);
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
