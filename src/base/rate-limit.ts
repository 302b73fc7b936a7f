import type { Clock } from './clock.js';
import type { Log } from './log.js';

/**
 * A token bucket that limits work which unauthenticated peers can trigger. The burst is one second's tokens.
 */
export class RateLimit {
  readonly #perSecond: number;
  #tokens = 0;
  #last = Number.NEGATIVE_INFINITY;

  constructor(perSecond: number) {
    this.#perSecond = perSecond;
  }

  /** `now` is in milliseconds. */
  allows(now: number): boolean {
    this.#tokens = Math.min(this.#tokens + ((now - this.#last) * this.#perSecond) / 1000, this.#perSecond);
    this.#last = now;
    if (this.#tokens < 1) return false;
    this.#tokens--;
    return true;
  }
}

const MAX_SOURCES = 4096;

/** One token bucket for each source, so that a flood from one source does not use up the others' tokens. */
export class RateLimitBySource {
  readonly #perSecond: number;
  readonly #limits = new Map<string, RateLimit>();

  constructor(perSecond: number) {
    this.#perSecond = perSecond;
  }

  allows(source: string, now: number): boolean {
    let limit = this.#limits.get(source);
    if (limit === undefined) {
      if (this.#limits.size === MAX_SOURCES) this.#limits.clear();
      limit = new RateLimit(this.#perSecond);
      this.#limits.set(source, limit);
    }
    return limit.allows(now);
  }
}

/** In milliseconds: how long the number of dropped lines waits for another line to carry it. */
const REPORT_DELAY = 1000;

/**
 * A log for lines that an unauthenticated peer can trigger. Lines over the rate limit are dropped, and the
 * next line that is written reports their number as `linesLeftOut`. If none follows soon, a line of its own does.
 */
export class RateLimitedLog {
  readonly #log: Log;
  readonly #clock: Clock;
  readonly #limit: RateLimit;
  #linesLeftOut = 0;
  #cancelReport: (() => void) | undefined;

  constructor(log: Log, clock: Clock, perSecond = 10) {
    this.#log = log;
    this.#clock = clock;
    this.#limit = new RateLimit(perSecond);
  }

  write(level: keyof Log, text: string, fields?: object): void {
    if (this.#limit.allows(this.#clock.now())) this.#emit(level, text, fields);
    else if (++this.#linesLeftOut === 1)
      this.#cancelReport = this.#clock.after(REPORT_DELAY, () =>
        this.#emit(level, 'log lines were left out', { first: text }),
      );
  }

  #emit(level: keyof Log, text: string, fields?: object): void {
    this.#cancelReport?.();
    const all = this.#linesLeftOut > 0 ? { ...fields, linesLeftOut: this.#linesLeftOut } : fields;
    this.#linesLeftOut = 0;
    if (all === undefined) this.#log[level](text);
    else this.#log[level](all, text);
  }
}
