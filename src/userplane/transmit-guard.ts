import { systemClock } from '../base/clock.js';
import type { EpochShare } from '../engine/table/epochs.js';
import type { TransmitRing } from './port.js';

/** In milliseconds: how often an idle worker looks at rings that still hold frames. */
const CHECK_INTERVAL = 1;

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
  /** A copy of `EpochShare.transmitting`. */
  #heldEpoch = 0;
  #checkpoint: Checkpoint | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(epochs: EpochShare, rings: readonly TransmitRing[]) {
    this.#epochs = epochs;
    this.#rings = rings;
  }

  /** Called once a batch has been sent, and before the worker leaves the batch's epoch. */
  afterSend(): void {
    if (this.#heldEpoch === 0) this.#hold(this.#epochs.entered[0]);
    else if (Atomics.load(this.#epochs.current, 0) !== this.#heldEpoch) this.#advance();
  }

  /** Called when the worker stops forwarding. It keeps looking at the rings until they have drained. */
  whenIdle(): void {
    if (this.#heldEpoch === 0) return;
    if (this.#rings.every((ring) => ring.completed() === ring.submitted())) this.#hold(0);
    else {
      if (Atomics.load(this.#epochs.current, 0) !== this.#heldEpoch) this.#advance();
      this.#timer ??= setTimeout(() => {
        this.#timer = undefined;
        this.whenIdle();
      }, CHECK_INTERVAL);
    }
  }

  close(): void {
    clearTimeout(this.#timer);
  }

  #advance(): void {
    // A batch that is still being sent may add frames of the epoch in which it began.
    const epoch = this.#epochs.entered[0] || Atomics.load(this.#epochs.current, 0);
    const now = systemClock.now();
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
