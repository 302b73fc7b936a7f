import type { PacketBatch } from '../../engine/batch.js';
import { RuleWord } from '../../engine/layout.js';
import type { TableMemory } from '../../engine/table/memory.js';
import type { Direction } from '../../net/filter.js';
import { SHORT_HEADER_LENGTH } from '../../protocols/gtp/header.js';
import { holdsUe } from '../networks.js';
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

  constructor(setup: TapSetup, memory: TableMemory) {
    this.#setup = setup;
    this.#memory = memory;
    this.#ring = new TraceRing(setup.ring);
    this.#subject = setup.subject && new SharedSubject(setup.subject);
  }

  record(batch: PacketBatch): void {
    const { direction = batch.direction, codes, snapLength } = this.#setup;
    if (direction !== batch.direction) return;
    const subject = this.#subject?.read();
    for (let index = 0; index < batch.count; index++) {
      const code = batch.verdicts[index];
      if ((codes & (1 << code)) === 0) continue;
      const rule = batch.rules[index];
      const tunnel = this.#memory.rules[rule] >> RuleWord.verdictBits;
      if (subject && !subject.tunnels.includes(tunnel) && !matchesSubject(subject, batch, index)) continue;
      const wireLength = batch.lengths[index];
      const length = Math.min(wireLength, snapLength);
      if (!this.#ring.admits(length)) continue;
      const bytes = batch.data.subarray(batch.offsets[index], batch.offsets[index] + length);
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
}

function matchesSubject(subject: Subject, batch: PacketBatch, index: number): boolean {
  const start = batch.offsets[index];
  const ip = batch.ipOffsets[index];
  if (batch.direction === 'uplink') {
    if (batch.lengths[index] < SHORT_HEADER_LENGTH) return false;
    if (subject.teids.includes(batch.view.getUint32(start + 4))) return true;
    // The classifier found no IP packet in it.
    if (ip === start) return false;
  }
  const headerLength = batch.data[ip] >> 4 === 4 ? 20 : 40;
  return batch.ipLengths[index] >= headerLength && holdsUe(subject, batch, index);
}
