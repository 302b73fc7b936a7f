import type { IncomingRequest } from '../../protocols/diameter/options.js';
import { DiameterError, ResultCode } from '../../protocols/diameter/results.js';

/** An End-to-End Identifier at most this far past the AF's previous one shows that the AF counts them up. */
const MAX_STEP = 1024;

/** How many identifiers back a request is still recognised as older. */
const MAX_LAG = 1 << 20;

/**
 * Detects a request that the AF sent before the session's latest accepted one. A direct connection keeps
 * requests in order, but relays and retransmissions do not. Gq has no sequence number, so this relies on the
 * End-to-End Identifier, for those AFs that are seen to increment it.
 */
export class RequestOrder {
  /** How many requests the session has accepted. */
  count = 0;
  /** Whether any of those requests came through a relay. */
  isRelayed = false;
  #stateId = 0;
  /**
   * The End-to-End Identifier of the latest accepted request. Undefined if the AF's identifiers are not
   * sequential.
   */
  #endToEnd: number | undefined;

  /** Throws for a request that has been overtaken. */
  check({ origin, endToEnd, isRelayed, isRetransmitted }: IncomingRequest): void {
    checkStateId(origin.stateId, this.#stateId);
    const mayBeLate = isRelayed || this.isRelayed || isRetransmitted;
    if (mayBeLate && this.#endToEnd !== undefined && follows(this.#endToEnd, endToEnd, MAX_LAG))
      throw new DiameterError(ResultCode.unableToComply, 'a later request of the session came first');
  }

  /**
   * Records an accepted request. `previous` is the End-to-End Identifier of the AF's previous request in any
   * session.
   */
  record({ origin, endToEnd, isRelayed }: IncomingRequest, previous: number | undefined): void {
    const isSequential = previous !== undefined && follows(endToEnd, previous, MAX_STEP);
    const continues = this.#endToEnd !== undefined && follows(endToEnd, this.#endToEnd, MAX_LAG);
    this.#endToEnd = isSequential || continues ? endToEnd : undefined;
    this.#stateId = origin.stateId ?? this.#stateId;
    this.isRelayed ||= isRelayed;
    this.count++;
  }
}

/**
 * Throws for a request that was sent before its AF restarted. An Origin-State-Id of zero means unknown (RFC
 * 6733 §8.16).
 */
export function checkStateId(stateId: number | undefined, current: number | undefined): void {
  if (!stateId || !current || stateId >= current) return;
  const message = `Origin-State-Id ${stateId} is from before the AF's restart, which raised it to ${current}`;
  throw new DiameterError(ResultCode.unableToComply, message);
}

/** Whether `later` is 1 to `maxDistance` ahead of `earlier`, modulo 2^32. */
function follows(later: number, earlier: number, maxDistance: number): boolean {
  const distance = (later - earlier) >>> 0;
  return distance > 0 && distance <= maxDistance;
}
