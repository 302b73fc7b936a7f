import type { Clock } from '../../base/clock.js';
import { RateLimit } from '../../base/rate-limit.js';

/** The limit for all unknown peers together. */
const REPLIES_PER_SECOND = 1000;

/** How many known peers are remembered. It exceeds the GGSN's limit on paths. */
const MAX_KNOWN = 16_384;

/**
 * Limits the Echo Responses and refusals that forged source addresses could aim at a third party. Known
 * peers are exempt, or a flood would make them take the path for dead.
 */
export class UnknownPeerLimiter {
  readonly #clock: Clock;
  readonly #replies = new RateLimit(REPLIES_PER_SECOND);
  /** The addresses of known peers, the least recently marked first. */
  readonly #known = new Set<string>();
  #latest: string | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Exempts a peer that has had a request accepted, or has answered one of ours. */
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
