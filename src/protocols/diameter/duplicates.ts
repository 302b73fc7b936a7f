import type { Clock } from '../../base/clock.js';
import { canonicalName } from '../../net/address.js';
import type { AnswerContent } from './answers.js';
import type { IncomingRequest } from './options.js';

/** In milliseconds: an End-to-End Identifier stays unique for four minutes (RFC 6733 §3). */
const LIFETIME = 240_000;

/** The octets that one generation of answers may take, and what an entry takes besides its key and content. */
const CAPACITY = 8 << 20;
const ENTRY_OVERHEAD = 128;

const FNV_OFFSET_BASIS = 0x811c9dc5;
const FNV_PRIME = 0x01000193;

interface CachedAnswer {
  readonly stateId: number | undefined;
  /** As Latin-1 text, which is far smaller than a Buffer. */
  readonly content: string;
}

/**
 * Gives a duplicate request the answer of its original without serving it again (RFC 6733 §3, Appendix C). All
 * connections of a node share one cache. The T flag is ignored, since an original may arrive after its
 * retransmission.
 */
export class DuplicateCache {
  readonly #clock: Clock;
  /** For each request that is being served, the replies that wait for its outcome. */
  readonly #inProgress = new Map<string, ((outcome: AnswerContent) => void)[]>();
  // An answer is kept for one to two generations: dropping a whole map is cheaper than ageing each entry.
  #recent = new Map<string, CachedAnswer>();
  #older = new Map<string, CachedAnswer>();
  #recentOctets = 0;
  #recentSince: number;

  constructor(clock: Clock) {
    this.#clock = clock;
    this.#recentSince = clock.now();
  }

  /**
   * Calls `reply` with the request's answer. `serve` is called only for an original, and must call `settle`
   * once.
   */
  serveOnce(
    request: IncomingRequest,
    reply: (outcome: AnswerContent) => void,
    serve: (settle: (outcome: AnswerContent) => void) => void,
  ): void {
    const key = keyOf(request);
    const { stateId } = request.origin;
    const content = this.#find(key, stateId);
    if (content !== undefined) {
      reply({ content: Buffer.from(content, 'latin1'), isProtocolError: false });
      return;
    }
    if (this.#inProgress.get(key)?.push(reply)) return;
    const replies = [reply];
    this.#inProgress.set(key, replies);
    serve((outcome) => {
      this.#inProgress.delete(key);
      // After a protocol error, such as DIAMETER_TOO_BUSY, the request has not been served and may come again.
      if (!outcome.isProtocolError) this.#keep(key, { stateId, content: outcome.content.toString('latin1') });
      for (const each of replies) each(outcome);
    });
  }

  /**
   * Finds a cached answer. One from before the sender's restart is ignored, since the sender may now reuse
   * identifiers.
   */
  #find(key: string, stateId: number | undefined): string | undefined {
    const age = this.#clock.now() - this.#recentSince;
    if (age >= LIFETIME) this.#startGeneration();
    const answered = this.#recent.get(key) ?? this.#older.get(key);
    return stateId && answered?.stateId && stateId > answered.stateId ? undefined : answered?.content;
  }

  #keep(key: string, answered: CachedAnswer): void {
    if (this.#recentOctets >= CAPACITY) this.#startGeneration();
    this.#recent.set(key, answered);
    this.#recentOctets += ENTRY_OVERHEAD + key.length + answered.content.length;
  }

  #startGeneration(): void {
    const now = this.#clock.now();
    this.#older = now - this.#recentSince < 2 * LIFETIME ? this.#recent : new Map();
    this.#recent = new Map();
    this.#recentOctets = 0;
    this.#recentSince = now;
  }
}

/**
 * Origin-Host and the End-to-End Identifier name a request. A hash (FNV-1a) of the Session-Id and the application's
 * own AVPs, which no relay changes, keeps a peer that misuses identifiers from getting another request's answer.
 */
function keyOf({ origin, endToEnd, command, sessionId, avps }: IncomingRequest): string {
  let hash = FNV_OFFSET_BASIS;
  for (let at = 0; at < sessionId.length; at++) hash = Math.imul(hash ^ sessionId.charCodeAt(at), FNV_PRIME);
  for (const { vendor, data } of avps.list)
    if (vendor !== 0) for (let at = 0; at < data.length; at++) hash = Math.imul(hash ^ data[at], FNV_PRIME);
  return [canonicalName(origin.host), endToEnd, command, hash].join(' ');
}
