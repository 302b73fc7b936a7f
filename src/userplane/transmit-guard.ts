import { type Clock, systemClock } from '../base/clock.js';
import type { EpochShare } from '../engine/table/epochs.js';
import type { TransmitRing } from './port.js';

/** In milliseconds: an idle worker looks at rings that still hold frames at intervals that double up to this. */
const MAX_CHECK_INTERVAL = 32;

/** In milliseconds: how long a change may wait for a ring that does not drain, before its frames are discarded. */
const STALL_LIMIT = 1000;

/** The rings' counts at a moment after which every batch began in `epoch` or later. */
interface Checkpoint {
  readonly epoch: number;
  readonly submitted: readonly number[];
  readonly time: number;
}

/**
 * Delays the acknowledgement of a change while a transmit ring holds frames that were judged before it. The worker
 * goes on forwarding meanwhile, and looks at the rings only when a change is waiting or when it falls idle.
 */
export class TransmitGuard {
  readonly #epochs: EpochShare;
  readonly #rings: readonly TransmitRing[];
  readonly #clock: Clock;
  /** A copy of `EpochShare.transmitting`. */
  #heldEpoch = 0;
  #checkpoint: Checkpoint | undefined;
  #cancelCheck: (() => void) | undefined;

  constructor(epochs: EpochShare, rings: readonly TransmitRing[], clock = systemClock) {
    this.#clock = clock;
    this.#epochs = epochs;
    this.#rings = rings;
  }

  /** Called once a batch has been sent, and before the worker leaves the batch's epoch. */
  afterSend(): void {
    if (this.#heldEpoch === 0) this.#hold(this.#epochs.entered[0]);
    else this.#advanceTo(Atomics.load(this.#epochs.current, 0));
  }

  /** Called when the worker stops forwarding. It keeps looking at the rings until they have drained. */
  whenIdle(interval = 1): void {
    if (this.#heldEpoch === 0) return;
    if (this.#rings.every((ring) => ring.completed() === ring.submitted())) this.#hold(0);
    else {
      // A batch that is still being sent may add frames of the epoch in which it began.
      this.#advanceTo(this.#epochs.entered[0] || Atomics.load(this.#epochs.current, 0));
      this.#cancelCheck ??= this.#clock.after(interval, () => {
        this.#cancelCheck = undefined;
        this.whenIdle(Math.min(2 * interval, MAX_CHECK_INTERVAL));
      });
    }
  }

  close(): void {
    this.#cancelCheck?.();
  }

  /** No frame that has yet to be submitted is of an earlier `epoch`. */
  #advanceTo(epoch: number): void {
    if (epoch === this.#heldEpoch) return;
    const now = this.#clock.now();
    this.#checkpoint ??= { epoch, submitted: this.#rings.map((ring) => ring.submitted()), time: now };
    const { submitted, time } = this.#checkpoint;
    const behind = this.#rings.filter((ring, index) => ring.completed() < submitted[index]);
    if (behind.length === 0) this.#hold(this.#checkpoint.epoch);
    else if (now - time > STALL_LIMIT) for (const ring of behind) ring.discard();
  }

  #hold(epoch: number): void {
    this.#heldEpoch = epoch;
    this.#checkpoint = undefined;
    Atomics.store(this.#epochs.transmitting, 0, epoch);
  }
}
