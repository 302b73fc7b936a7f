import { PacketBatch } from '../engine/batch.js';
import { BATCH_CAPACITY, Remote } from '../engine/layout.js';
import type { Endpoint } from '../net/address.js';
import type { Direction } from '../net/filter.js';

/**
 * The most packets received at once. A batch only fills under a backlog, when a large one is cheapest per
 * packet.
 */
export const PORT_BATCH = BATCH_CAPACITY;

/** A slot takes the largest datagram, but only the pages that packets reach take memory. */
export const SLOT_BYTES = 65_536;

/**
 * Octets left free before each slot for the GTP-U header. They also spread the slots over the cache's sets.
 */
const HEADROOM = 64;

/** A batch with its own receive buffers, and a `Remote` for each packet. */
export class PortBatch extends PacketBatch {
  /** Where each packet came from, until it is overwritten with where it goes. */
  readonly remotes = new Int32Array(BATCH_CAPACITY * Remote.words);

  constructor(direction: Direction, slots = PORT_BATCH) {
    super(direction, new Uint8Array(slots * (HEADROOM + SLOT_BYTES)));
    for (let slot = 0; slot < slots; slot++) this.offsets[slot] = slot * (HEADROOM + SLOT_BYTES) + HEADROOM;
  }
}

export function readRemote(remotes: Int32Array, index: number): Endpoint {
  const at = index * Remote.words;
  const family = remotes[at + Remote.family] === 4 ? 4 : 6;
  const words = [...remotes.subarray(at + Remote.address, at + Remote.address + (family === 4 ? 1 : 4))];
  return { address: { family, words }, port: remotes[at + Remote.port] };
}

export function remoteOf({ address, port }: Endpoint): Int32Array {
  const remote = new Int32Array(Remote.words);
  remote.set(address.words, Remote.address);
  remote[Remote.family] = address.family;
  remote[Remote.port] = port;
  remote[Remote.dscp] = -1;
  return remote;
}

/** One worker's end of Gn or Gi. */
export interface Port {
  /** How it moves packets, for the log. */
  readonly method: string;
  /** Calls `listener` from the event loop for as long as packets are waiting. */
  watch(listener: () => void): void;
  /** Refills the batch without waiting. True if more packets are likely to be waiting. */
  receive(batch: PortBatch): boolean;
  /**
   * Sends the IP packets that are to be forwarded, each with the `header` bytes before it, and marks those
   * that fail. Returns a promise if the kernel does not have them all yet.
   */
  send(batch: PortBatch, header: number): Promise<unknown> | undefined;
  close(): void;
}

export interface UdpPort extends Port {
  /** For signalling. A datagram that cannot be sent is lost like any other. */
  sendOne(datagram: Uint8Array, to: Endpoint): void;
}
