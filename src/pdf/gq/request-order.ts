import type { IncomingRequest } from '../../protocols/diameter/options.js';
import { DiameterError, ResultCode } from '../../protocols/diameter/results.js';

/** An End-to-End Identifier at most this far past the AF's previous one shows that the AF counts them up. */
const MAX_STEP = 1024;

/** How many identifiers back a request is still recognised as older. */
const MAX_LAG = 1 << 20;

/**
 * Recognises a request that its AF sent before the one that a session has taken last. An AF's own connection keeps
 * the order; relays and retransmissions do not. Gq has no sequence number, but most nodes count their End-to-End
 * Identifiers up, and for those that is evidence enough.
 */
export class RequestOrder {
  /** How many requests the session has taken. */
  count = 0;
  /** Whether a relay has brought any of them. */
  isRelayed = false;
  #stateId = 0;
  /** Absent if the AF does not count. */
  #endToEnd: number | undefined;

  /** Throws for a request that has been overtaken. */
  check({ origin, endToEnd, isRelayed, isRetransmitted }: IncomingRequest): void {
    checkStateId(origin.stateId, this.#stateId);
    const mayBeLate = isRelayed || this.isRelayed || isRetransmitted;
    if (mayBeLate && this.#endToEnd !== undefined && follows(this.#endToEnd, endToEnd, MAX_LAG))
      throw new DiameterError(ResultCode.unableToComply, 'a later request of the session came first');
  }

  /** `previous` is the End-to-End Identifier of the AF's previous request, in whichever session. */
  record({ origin, endToEnd, isRelayed }: IncomingRequest, previous: number | undefined): void {
    const isSequential = previous !== undefined && follows(endToEnd, previous, MAX_STEP);
    const continues = this.#endToEnd !== undefined && follows(endToEnd, this.#endToEnd, MAX_LAG);
    this.#endToEnd = isSequential || continues ? endToEnd : undefined;
    this.#stateId = origin.stateId ?? this.#stateId;
    this.isRelayed ||= isRelayed;
    this.count++;
  }
}

/** Throws for a request from before its AF's restart. Zero says nothing (RFC 6733 §8.16). */
export function checkStateId(stateId: number | undefined, current: number | undefined): void {
  if (!stateId || !current || stateId >= current) return;
  const message = `Origin-State-Id ${stateId} is from before the AF's restart, which raised it to ${current}`;
  throw new DiameterError(ResultCode.unableToComply, message);
}

/** Identifiers wrap around at 2^32. */
function follows(later: number, earlier: number, maxDistance: number): boolean {
  const distance = (later - earlier) >>> 0;
  return distance > 0 && distance <= maxDistance;
}
