import { ETHER_TYPES, ETHERNET_HEADER_LENGTH } from '../../net/protocols.js';
import { familyAt } from '../pipeline/frames.js';
import type { PortBatch } from '../port.js';
import type { EthernetLink } from './link.js';
import { answerNeighbour, ethernetFrame } from './neighbour-answers.js';

const MAC_LENGTH = 6;
const GROUP_BIT = 1;

/** The `macAddresses` that all workers share for one link. Frames are broadcast until the peer has sent one. */
export function shareMacAddresses(own: readonly number[]): Uint8Array {
  const macAddresses = new Uint8Array(new SharedArrayBuffer(2 * MAC_LENGTH));
  macAddresses.set(own, MAC_LENGTH);
  forgetPeer(macAddresses);
  return macAddresses;
}

export function forgetPeer(macAddresses: Uint8Array): void {
  macAddresses.fill(0xff, 0, MAC_LENGTH);
}

/** A link with one other station, which is therefore every packet's next hop, as we are for all of its own. */
export class OnePeerLink implements EthernetLink {
  readonly macAddresses: Uint8Array;
  readonly #peer: Uint8Array;
  readonly #own: Uint8Array;

  constructor(macAddresses: Uint8Array) {
    this.macAddresses = macAddresses;
    this.#peer = macAddresses.subarray(0, MAC_LENGTH);
    this.#own = macAddresses.subarray(MAC_LENGTH);
  }

  /** The pipeline has addressed every frame already. */
  resolve(_batch: PortBatch, _first: number, end: number): number {
    return end;
  }

  /** Takes the peer's address from a frame that has just been received. */
  learnFrom({ data, offsets, lengths }: PortBatch, index: number): void {
    const source = offsets[index] + MAC_LENGTH;
    if (lengths[index] < ETHERNET_HEADER_LENGTH || (data[source] & GROUP_BIT) !== 0) return;
    // Only a change is written, since every worker reads this cache line.
    for (let octet = 0; octet < MAC_LENGTH; octet++)
      if (this.#peer[octet] !== data[source + octet]) this.#peer[octet] = data[source + octet];
  }

  /** The answer, if one is due, to a frame of ARP or a neighbour solicitation. */
  answer(frame: Uint8Array): Uint8Array | undefined {
    return answerNeighbour(frame, this.#own);
  }

  frameOf(packet: Uint8Array): Uint8Array {
    return ethernetFrame(this.#peer, this.#own, ETHER_TYPES[familyAt(packet, 0)], packet);
  }

  close(): void {}
}
