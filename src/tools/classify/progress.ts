import type { Clock } from '../../base/clock.js';

/** In milliseconds. */
const FIRST_REPORT = 2000;
const REPORT_INTERVAL = 5000;

/** Says now and then how far a long run has come. A short one stays silent. */
export class Progress {
  /** Of the file, from 0 to 1, where its size is known. */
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
