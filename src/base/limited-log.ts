import type { Clock } from './clock.js';
import type { Log } from './log.js';
import { RateLimit } from './rate-limit.js';

/** For the lines that a stranger can cause. The next one that is written counts those that were not. */
export class LimitedLog {
  readonly #log: Log;
  readonly #clock: Clock;
  readonly #limit: RateLimit;
  #linesLeftOut = 0;

  constructor(log: Log, clock: Clock, perSecond = 10) {
    this.#log = log;
    this.#clock = clock;
    this.#limit = new RateLimit(perSecond);
  }

  write(level: keyof Log, text: string, fields?: object): void {
    if (!this.#limit.allows(this.#clock.now())) {
      this.#linesLeftOut++;
      return;
    }
    const all = this.#linesLeftOut > 0 ? { ...fields, linesLeftOut: this.#linesLeftOut } : fields;
    this.#linesLeftOut = 0;
    if (all === undefined) this.#log[level](text);
    else this.#log[level](all, text);
  }
}
