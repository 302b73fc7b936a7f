import type { Clock } from '../../base/clock.js';
import { RateLimit } from '../../base/rate-limit.js';

/** Each second, for all strangers together. */
const REPLIES_PER_SECOND = 1000;

/** More than a GGSN may have paths to. */
const MAX_KNOWN = 16_384;

/**
 * Limits the Echo Responses and refusals that forged source addresses could aim at a third party. Known
 * peers are exempt, or a flood would make them take the path for dead.
 */
export class UnknownPeerLimiter {
  readonly #clock: Clock;
  readonly #replies = new RateLimit(REPLIES_PER_SECOND);
  /** The one that was met longest ago comes first. */
  readonly #known = new Set<string>();
  #latest: string | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** It has had a request accepted, or has answered one of ours. */
  markKnown(address: string): void {
    if (address === this.#latest) return;
    this.#latest = address;
    this.#known.delete(address);
    if (this.#known.add(address).size <= MAX_KNOWN) return;
    const [oldest] = this.#known;
    this.#known.delete(oldest);
  }

  mayReplyTo(address: string): boolean {
    return this.#known.has(address) || this.#replies.allows(this.#clock.now());
  }
}
