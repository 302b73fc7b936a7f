import { EventEmitter } from 'node:events';
import type { Entry, Tap, TappedPacket, Timed } from './entries.js';
import { decodeMessage } from './message-decoders.js';

/** All that one run saw, in order. The ladder, the capture and the report are made of it. */
export class Recording extends EventEmitter<{ entry: [Timed<Entry>] }> {
  readonly entries: Timed<Entry>[] = [];
  /** Each date is in milliseconds since 1970. */
  readonly tappedPackets: (TappedPacket & { readonly date: number })[] = [];
  #origin = 0;
  #phase: 'setting-up' | 'playing' | 'clearing-up' = 'setting-up';

  now(): number {
    return performance.now() - this.#origin;
  }

  /** What comes before this and after `end` is in the capture only. */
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
