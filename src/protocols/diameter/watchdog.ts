import type { Clock } from '../../base/clock.js';

const JITTER = 2000;

/**
 * The first silent interval sends a DWR, the second makes the peer suspect, and the third closes the connection
 * (RFC 3539 §3.4.1).
 */
const SILENT_INTERVALS = 3;

export interface WatchdogEvents {
  probe(): void;
  onSilence(): void;
}

/**
 * Detects a silent connection. A received message only updates a timestamp, so the timer is not restarted for
 * each one.
 */
export class Watchdog {
  readonly #clock: Clock;
  readonly #interval: number;
  readonly #events: WatchdogEvents;
  #since: number;
  #silentIntervals = 0;
  #cancel: (() => void) | undefined;

  constructor(clock: Clock, interval: number, events: WatchdogEvents) {
    this.#clock = clock;
    this.#interval = interval;
    this.#events = events;
    this.#since = clock.now();
    this.#wait();
  }

  reset(): void {
    this.#since = this.#clock.now();
    this.#silentIntervals = 0;
  }

  stop(): void {
    this.#cancel?.();
  }

  #wait(): void {
    const since = this.#since;
    const jitter = Math.min(JITTER, this.#interval / 3) * (2 * Math.random() - 1);
    const left = Math.max(since + this.#interval + jitter - this.#clock.now(), 0);
    this.#cancel = this.#clock.after(left, () => (this.#since === since ? this.#expire() : this.#wait()));
  }

  #expire(): void {
    if (++this.#silentIntervals === SILENT_INTERVALS) {
      this.#events.onSilence();
      return;
    }
    this.#since = this.#clock.now();
    this.#wait();
    if (this.#silentIntervals === 1) this.#events.probe();
  }
}
