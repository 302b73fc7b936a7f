import { EventEmitter } from 'node:events';
import type { Crossing, Entry, Tap, Timed } from './entries.js';
import { messageIn } from './message-decoders.js';

/** All that one run saw, in order. The ladder, the capture and the report are made of it. */
export class Recording extends EventEmitter<{ entry: [Timed<Entry>] }> {
  readonly entries: Timed<Entry>[] = [];
  /** Each date is in milliseconds since 1970. */
  readonly crossings: (Crossing & { readonly date: number })[] = [];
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

  readonly tap: Tap = (crossing) => {
    const date = performance.timeOrigin + performance.now();
    this.crossings.push({ ...crossing, bytes: Buffer.from(crossing.bytes), date });
    if (crossing.interface === 'Gi' || this.#phase !== 'playing') return;
    const message = messageIn(crossing);
    if (message !== undefined) this.add(message);
  };
}
