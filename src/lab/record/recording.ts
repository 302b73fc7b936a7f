// Records what happens in a lab run, and presents it.
//
// entries.ts defines what is recorded, and this file collects it. message-decoders.ts and the summary files
// describe each signalling message. The outputs are ladder.ts (terminal), capture-file.ts (pcap) and
// html-report.ts, with packet-chart.ts and sequence-diagram.ts.

import { EventEmitter } from 'node:events';
import type { Entry, Tap, TappedPacket, Timed } from './entries.js';
import { decodeMessage } from './message-decoders.js';

/** Everything that one run saw, in order. The ladder, the capture and the report are made from it. */
export class Recording extends EventEmitter<{ entry: [Timed<Entry>] }> {
  readonly entries: Timed<Entry>[] = [];
  /** Every tapped packet, for the capture file. `date` is in milliseconds since 1970. */
  readonly tappedPackets: (TappedPacket & { readonly date: number })[] = [];
  #origin = 0;
  #phase: 'setting-up' | 'playing' | 'clearing-up' = 'setting-up';

  now(): number {
    return performance.now() - this.#origin;
  }

  /**
   * Starts the clock and the entries. Packets before `begin` or after `end` go only into the capture file.
   */
  begin(): void {
    this.#origin = performance.now();
    this.#phase = 'playing';
  }

  end(): void {
    this.#phase = 'clearing-up';
  }

  add(entry: Entry): void {
    if (this.#phase !== 'playing') return;
    const timed = { ...entry, time: this.now() };
    this.entries.push(timed);
    this.emit('entry', timed);
  }

  readonly tap: Tap = (tapped) => {
    const date = performance.timeOrigin + performance.now();
    this.tappedPackets.push({ ...tapped, bytes: Buffer.from(tapped.bytes), date });
    if (tapped.interface === 'Gi' || this.#phase !== 'playing') return;
    const message = decodeMessage(tapped);
    if (message !== undefined) this.add(message);
  };
}
