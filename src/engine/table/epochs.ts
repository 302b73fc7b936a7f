import { setImmediate, setTimeout } from 'node:timers/promises';
import { allocateWords } from './memory.js';

/** One reader's view of the epochs. Each array holds one shared word. */
export interface EpochShare {
  readonly current: Int32Array;
  /** The epoch in which the reader began its batch, or zero between batches. */
  readonly entered: Int32Array;
  /** The oldest epoch in which it judged a frame that may still be in a transmit ring, or zero. */
  readonly transmitting: Int32Array;
}

interface Deferred {
  readonly epoch: number;
  readonly action: () => void;
}

/** A batch usually ends within microseconds, so the writer polls this many times before it uses a timer. */
const BUSY_POLLS = 64;

/**
 * Epoch-based reclamation, as in RCU: tells the writer when no reader can still use what it has replaced. A
 * reader only stores to its own word, so it never waits, and an idle reader delays nothing.
 */
export class Epochs {
  /**
   * The current epoch. It is always odd, so that it never wraps around to zero, which marks an idle reader.
   */
  readonly #current = allocateWords(1).fill(1);
  readonly #readers = new Set<Int32Array>();
  readonly #deferred: Deferred[] = [];
  #isPolling = false;

  addReader(): EpochShare {
    const entered = allocateWords(2);
    this.#readers.add(entered);
    return { current: this.#current, entered, transmitting: entered.subarray(1) };
  }

  /** For a reader that has stopped or died. False if it had been removed already. */
  removeReader({ entered }: EpochShare): boolean {
    return this.#readers.delete(entered);
  }

  /** Runs `action` once every batch now under way has ended: at once, if there is none. */
  afterReaders(action: () => void): void {
    this.#deferred.push({ epoch: (Atomics.add(this.#current, 0, 2) + 2) | 0, action });
    this.runDue();
    if (!this.#isPolling && this.#deferred.length > 0) void this.#poll();
  }

  runDue(): void {
    const waiting = this.#deferred.findIndex(({ epoch }) => !this.#reached(epoch));
    const due = this.#deferred.splice(0, waiting < 0 ? this.#deferred.length : waiting);
    for (const { action } of due) action();
  }

  #reached(epoch: number): boolean {
    for (const reader of this.#readers) {
      // `entered` is read first, because a reader sets `transmitting` before it clears that.
      for (let word = 0; word < reader.length; word++) {
        const held = Atomics.load(reader, word);
        if (held !== 0 && ((held - epoch) | 0) < 0) return false;
      }
    }
    return true;
  }

  async #poll(): Promise<void> {
    this.#isPolling = true;
    for (let polls = 0; this.#deferred.length > 0; polls++) {
      await (polls < BUSY_POLLS ? setImmediate() : setTimeout(1));
      this.runDue();
    }
    this.#isPolling = false;
  }
}
