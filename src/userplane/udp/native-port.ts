import type { Endpoint } from '../../net/address.js';
import { ioAddon, type UdpTransfers } from '../io-addon.js';
import { type GnPort, PORT_BATCH, PortBatch, remoteOf, SLOT_BYTES } from '../port.js';
import type { Steering } from './steering.js';

/** What to assume of a path through a router when nothing is known of it (RFC 1122 §3.3.3). */
const DEFAULT_PATH_MTU = 576;

/** The slots that a steered port fills from its socket. The rest keep a busy socket from starving the inbox. */
const STEERED_SLOTS = (PORT_BATCH * 3) / 4;

interface NativeUdpOptions {
  /** If set, all packets go there instead of to their `Remote`s. */
  readonly peer?: Endpoint;
  readonly pathMtu?: number;
  readonly steering?: Steering;
}

/** Uses a socket that the main thread opened and will close. */
export class NativeUdpPort implements GnPort {
  readonly method = 'recvmmsg';
  readonly #descriptor: number;
  readonly #peer: Int32Array | undefined;
  readonly #transfers: UdpTransfers;
  readonly #single = PortBatch.withSlots('downlink', 1);
  readonly #steering: Steering | undefined;
  #stopWatching?: () => void;
  #stopWatchingInbox?: () => void;
  #listener?: () => void;
  #pendingPoll: NodeJS.Immediate | undefined;

  constructor(descriptor: number, { peer, pathMtu = DEFAULT_PATH_MTU, steering }: NativeUdpOptions = {}) {
    this.#steering = steering;
    this.#peer = peer && remoteOf(peer);
    this.#descriptor = descriptor;
    this.#transfers = new (ioAddon().UdpTransfers)(descriptor, pathMtu);
  }

  watch(listener: () => void): void {
    this.#listener = listener;
    this.#stopWatching = ioAddon().watch(this.#descriptor, listener);
    this.#stopWatchingInbox = this.#steering?.watch(listener);
  }

  receive(batch: PortBatch): boolean {
    const slots = this.#steering === undefined ? PORT_BATCH : STEERED_SLOTS;
    const received = this.#transfers.receive(batch.data, batch.columns, slots, batch.remotes, SLOT_BYTES);
    batch.count = received;
    this.#steering?.exchange(batch);
    // The socket may be empty by now, and then nothing else would call the listener again.
    if (this.#isHolding()) this.#pendingPoll ??= setImmediate(this.#poll);
    return received === slots || batch.count === PORT_BATCH;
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
    this.#stopWatchingInbox?.();
  }

  #isHolding(): boolean {
    return this.#transfers.isHolding() || this.#steering?.isHolding === true;
  }

  readonly #poll = () => {
    this.#pendingPoll = this.#isHolding() ? setImmediate(this.#poll) : undefined;
    if (this.#pendingPoll !== undefined) this.#listener?.();
  };
}
