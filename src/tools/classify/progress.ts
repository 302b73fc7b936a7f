import type { Clock } from '../../base/clock.js';

/** The delay before the first report and the interval between later ones, in milliseconds. */
const FIRST_REPORT = 2000;
const REPORT_INTERVAL = 5000;

/** Reports the progress of a long run at intervals. A short run prints nothing. */
export class Progress {
  /** The fraction of the file that has been read, from 0 to 1. Undefined if the file's size is unknown. */
  fraction: number | undefined;
  readonly #clock: Clock;
  readonly #print: (message: string) => void;
  #due: number;

  constructor(clock: Clock, say: (message: string) => void) {
    this.#clock = clock;
    this.#print = say;
    this.#due = clock.now() + FIRST_REPORT;
  }

  reach(frames: number): void {
    const now = this.#clock.now();
    if (now < this.#due) return;
    this.#due = now + REPORT_INTERVAL;
    const share = this.fraction === undefined ? '' : `, ${Math.floor(this.fraction * 100)}% of the file`;
    this.#print(`${frames.toLocaleString('en')} frames judged${share}`);
  }
}
