import { PacketBatch } from '../engine/batch.js';
import { BATCH_CAPACITY, Column, Remote } from '../engine/layout.js';
import { allocateWords } from '../engine/table/memory.js';
import type { Endpoint } from '../net/address.js';
import type { Direction } from '../net/filter.js';

/**
 * The most packets received at once. A batch only fills under a backlog, when a large one is cheapest per
 * packet.
 */
export const PORT_BATCH = BATCH_CAPACITY;

/** A slot takes the largest datagram, but only the pages that packets reach take memory. */
export const SLOT_BYTES = 65_536;

/** Octets left free before each slot for a tunnel's headers. They also spread the slots over the cache's sets. */
const HEADROOM = 192;

/** A batch as a worker takes it from port to port. All its arrays are in shared memory, where the addon can hold them. */
export class PortBatch extends PacketBatch {
  /** A `Remote` for each packet: where it came from, until that is overwritten with where it goes. */
  readonly remotes = allocateWords(BATCH_CAPACITY * Remote.words);
  /** The indices of the packets to send, grouped by port, and each port's in their order. */
  readonly sendList = this.column(Column.sendList);
  /** The indices of the uplink datagrams that may call for an answer. */
  readonly signallingList = this.column(Column.signallingList);
  /** IP packets with which a port answers uplink packets that it could not send. The forwarder takes them. */
  readonly replies: { readonly index: number; readonly packet: Uint8Array }[] = [];

  /** One with its own receive buffers, to which its offsets point. */
  static withSlots(direction: Direction, slots = PORT_BATCH): PortBatch {
    const batch = new PortBatch(
      direction,
      new Uint8Array(new SharedArrayBuffer(slots * (HEADROOM + SLOT_BYTES))),
    );
    for (let slot = 0; slot < slots; slot++) batch.offsets[slot] = slot * (HEADROOM + SLOT_BYTES) + HEADROOM;
    return batch;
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

/** Whether arriving packets make a polled port call its listener. */
export interface WakeUps {
  /** Returns false if packets are waiting already, since those may cause no wake-up. */
  enable(): boolean;
  disable(): void;
}

/** Both counts are of frames since the port was opened, and frames complete in their order. */
export interface TransmitRing {
  submitted(): number;
  /** The frames that have left, or never will. It also prompts the ring, if that needs it to make progress. */
  completed(): number;
  /** For a ring that has stalled: sees to it that its frames never leave, after which they count as completed. */
  discard(): void;
}

/** One worker's end of Gn or Gi. */
export interface Port {
  /** How it moves packets, for the log. */
  readonly method: string;
  /**
   * Set if it receives and sends Ethernet frames: twelve octets of shared memory with the next hop's address and
   * then its own, with which every frame that it is given starts.
   */
  readonly macAddresses?: Uint8Array;
  /** Set on a Gi port that sends frames, but takes the Ethernet header off those that it receives. */
  readonly stripsFrames?: boolean;
  /** The batch that it receives into, if it has buffers of its own. */
  readonly batch?: PortBatch;
  /** Set if it can look for packets without a system call, so that a worker under load polls it. */
  readonly wakeUps?: WakeUps;
  /** Set if frames can still be on our side of the link after `send` has returned. */
  readonly transmitRing?: TransmitRing;
  /** Calls `listener` from the event loop for as long as packets are waiting. */
  watch(listener: () => void): void;
  /** Refills the batch without waiting. True if more packets are likely to be waiting. */
  receive(batch: PortBatch): boolean;
  /**
   * Sends the IP packets that the send list names from `first` up to `end`, each with the `header` bytes before
   * it, and marks those that fail. Returns a promise if the kernel does not have them all yet.
   */
  send(batch: PortBatch, first: number, end: number, header: number): Promise<unknown> | undefined;
  /** If it has TCP offloads: the number of packets that it merged or segmented since the last call. */
  takeOffloaded?(): number;
  close(): void;
}

export interface GnPort extends Port {
  /** For signalling. A datagram that cannot be sent is lost like any other. */
  sendOne(datagram: Uint8Array, to: Endpoint): void;
}
