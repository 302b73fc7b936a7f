import type { PacketBatch } from '../../engine/batch.js';
import { BATCH_CAPACITY } from '../../engine/layout.js';
import type { TableMemory } from '../../engine/table/memory.js';
import type { Direction } from '../../net/filter.js';
import { ETHERNET_HEADER_LENGTH } from '../../net/protocols.js';
import { SHORT_HEADER_LENGTH } from '../../protocols/gtp/header.js';
import { holdsUe } from '../pipeline/typescript.js';
import { TraceRing } from './ring.js';
import { SharedSubject, type Subject } from './subject.js';

/** One worker's part in one trace. */
export interface TapSetup {
  readonly ring: SharedArrayBuffer;
  /** Absent if everyone's packets are traced. */
  readonly subject: SharedArrayBuffer | undefined;
  readonly direction?: Direction;
  /** A bit for each `VerdictCode` that is traced. */
  readonly codes: number;
  readonly snapLength: number;
}

/** Copies the chosen packets of a finished batch into a ring. */
export class Tap {
  readonly #setup: TapSetup;
  readonly #memory: TableMemory;
  readonly #ring: TraceRing;
  readonly #subject: SharedSubject | undefined;
  /** -1 for a packet without one, such as an invalid frame. */
  readonly #teids = new Float64Array(BATCH_CAPACITY);
  readonly #saved = new Uint8Array(BATCH_CAPACITY * ETHERNET_HEADER_LENGTH);

  constructor(setup: TapSetup, memory: TableMemory) {
    this.#setup = setup;
    this.#memory = memory;
    this.#ring = new TraceRing(setup.ring);
    this.#subject = setup.subject && new SharedSubject(setup.subject);
  }

  /** Saves each G-PDU's TEID and the octets before its IP packet, which an Ethernet header may overwrite. */
  saveHeaders({ direction, data, view, offsets, lengths, ipOffsets, count }: PacketBatch): void {
    if (direction !== 'uplink') return;
    for (let index = 0; index < count; index++) {
      this.#teids[index] = lengths[index] < SHORT_HEADER_LENGTH ? -1 : view.getUint32(offsets[index] + 4);
      const start = ipOffsets[index] - ETHERNET_HEADER_LENGTH;
      for (let octet = 0; octet < ETHERNET_HEADER_LENGTH; octet++)
        this.#saved[index * ETHERNET_HEADER_LENGTH + octet] = data[start + octet];
    }
  }

  record(batch: PacketBatch): void {
    const { direction = batch.direction, codes, snapLength } = this.#setup;
    if (direction !== batch.direction) return;
    const subject = this.#subject?.read();
    for (let index = 0; index < batch.count; index++) {
      const code = batch.verdicts[index];
      if ((codes & (1 << code)) === 0) continue;
      const rule = batch.rules[index];
      const tunnel = this.#memory.ruleTunnels[rule];
      if (
        subject &&
        !subject.tunnels.includes(tunnel) &&
        !matchesSubject(subject, batch, index, this.#teids[index])
      )
        continue;
      const wireLength = batch.lengths[index];
      const length = Math.min(wireLength, snapLength);
      if (!this.#ring.admits(length)) continue;
      const bytes = this.#asReceived(batch, index, length);
      const serial = this.#memory.serials[rule];
      this.#ring.write({
        direction,
        time: batch.times[index],
        code,
        rule,
        serial,
        tunnel,
        wireLength,
        bytes,
      });
    }
  }

  /** The first `length` octets. The batch itself cannot be mended, since a port may still be sending from it. */
  #asReceived(batch: PacketBatch, index: number, length: number): Uint8Array {
    const bytes = batch.packet(index).subarray(0, length);
    const header = batch.ipOffsets[index] - batch.offsets[index];
    if (header === 0) return bytes;
    const copy = bytes.slice();
    for (let back = 1; back <= Math.min(header, ETHERNET_HEADER_LENGTH); back++)
      copy[header - back] = this.#saved[(index + 1) * ETHERNET_HEADER_LENGTH - back];
    return copy;
  }
}

function matchesSubject(subject: Subject, batch: PacketBatch, index: number, teid: number): boolean {
  const start = batch.offsets[index];
  const ip = batch.ipOffsets[index];
  if (batch.direction === 'uplink') {
    if (subject.teids.includes(teid)) return true;
    // The classifier found no IP packet in it.
    if (ip === start) return false;
  }
  const headerLength = batch.data[ip] >> 4 === 4 ? 20 : 40;
  return batch.ipLengths[index] >= headerLength && holdsUe(subject, batch, index);
}
