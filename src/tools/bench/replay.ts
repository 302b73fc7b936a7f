import { systemClock } from '../../base/clock.js';
import { PacketBatch } from '../../engine/batch.js';
import type { Enforcer } from '../../engine/enforcer.js';
import { BATCH_CAPACITY } from '../../engine/layout.js';
import type { Trace } from './trace.js';

/** Reading the clock takes as long as several packets, so it is read about this often, in milliseconds. */
const CLOCK_INTERVAL = 1;

/** What one receive call would deliver. */
interface Arrival {
  readonly batch: PacketBatch;
  readonly offsets: Int32Array;
  readonly lengths: Int32Array;
}

/** How many packets were judged between two times of the system's clock. */
export interface Run {
  readonly packets: number;
  readonly start: number;
  readonly end: number;
  /** The milliseconds of that which went on work that is not the product's. */
  readonly untimed?: number;
}

/** Cycles through traces and only classifies and counts their packets. */
export class Replay {
  readonly #enforcer: Enforcer;
  readonly #arrivals: readonly Arrival[];
  #next: number;

  /** `phase` is the fraction of the cycle at which to start. */
  constructor(enforcer: Enforcer, traces: readonly Trace[], phase = 0, batchSize = BATCH_CAPACITY) {
    this.#enforcer = enforcer;
    this.#arrivals = traces.flatMap((trace) => arrivalsOf(trace, batchSize));
    this.#next = Math.floor(phase * this.#arrivals.length);
  }

  /** Judges every packet once, and shows each batch to `inspect`. */
  pass(inspect?: (batch: PacketBatch) => void): void {
    for (const arrival of this.#arrivals) {
      this.#judge(arrival);
      inspect?.(arrival.batch);
    }
  }

  /** Goes on from where the last run ended, for at least `duration` milliseconds. */
  run(duration: number): Run {
    const start = systemClock.now();
    let end = start;
    let packets = 0;
    for (let batches = 1; end - start < duration; ) {
      packets += this.#advance(batches);
      const now = systemClock.now();
      if (now - end < CLOCK_INTERVAL) batches *= 2;
      end = now;
    }
    return { packets, start, end };
  }

  #advance(batches: number): number {
    let packets = 0;
    for (let left = batches; left > 0; left--) {
      packets += this.#judge(this.#arrivals[this.#next]);
      if (++this.#next === this.#arrivals.length) this.#next = 0;
    }
    return packets;
  }

  #judge({ batch, offsets, lengths }: Arrival): number {
    batch.offsets.set(offsets);
    batch.lengths.set(lengths);
    batch.count = offsets.length;
    this.#enforcer.enter();
    this.#enforcer.match(batch);
    this.#enforcer.count(batch);
    this.#enforcer.leave();
    return batch.count;
  }
}

function arrivalsOf({ direction, data, offsets, lengths }: Trace, batchSize: number): Arrival[] {
  const batch = new PacketBatch(direction, data);
  const arrivals: Arrival[] = [];
  for (let first = 0; first < offsets.length; first += batchSize) {
    const end = first + batchSize;
    arrivals.push({ batch, offsets: offsets.subarray(first, end), lengths: lengths.subarray(first, end) });
  }
  return arrivals;
}

/** Millions of packets a second. */
export function mppsOf({ packets, start, end, untimed = 0 }: Run): number {
  return packets / (end - start - untimed) / 1e3;
}
