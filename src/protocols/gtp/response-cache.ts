import { createHash } from 'node:crypto';
import type { Clock } from '../../base/clock.js';

/** Enough for four peers that each use every sequence number within one lifetime. */
const CAPACITY = 262_144;

/** The most different requests that are kept for one sender and sequence number. */
const MAX_PER_KEY = 8;

/** In octets. A longer request is known by its digest, so that no entry is large. */
const LONGEST_KEPT = 256;

export interface CachedRequest {
  /** The request and the response are kept as Latin-1 strings, which take far less memory than Buffers. */
  readonly request: string;
  /** Absent while the request is being handled. */
  response?: string;
}

/** Lets a repeated request get the same response, and not be carried out again (TS 29.060 §7.6). */
export class ResponseCache {
  readonly #clock: Clock;
  readonly #lifetime: number;
  // Entries live for one to two lifetimes: dropping a whole map is cheaper than ageing each.
  #recent = new Map<string, readonly CachedRequest[]>();
  #older = new Map<string, readonly CachedRequest[]>();
  #added = 0;
  #cancelAgeing: (() => void) | undefined;

  constructor(clock: Clock, lifetime: number) {
    this.#clock = clock;
    this.#lifetime = lifetime;
  }

  /**
   * `key` names the sender and the sequence number. A new request may use them again while copies of the
   * old one are still on their way, so both are kept.
   */
  find(key: string, request: Buffer): CachedRequest | undefined {
    const text = textOf(request);
    return findIn(this.#recent.get(key), text) ?? findIn(this.#older.get(key), text);
  }

  add(key: string, request: Buffer): CachedRequest {
    if (this.#added >= CAPACITY) this.#age();
    this.#added++;
    const cached = { request: textOf(request), response: undefined };
    const sharing = this.#recent.get(key)?.slice(1 - MAX_PER_KEY);
    this.#recent.set(key, sharing ? sharing.concat(cached) : [cached]);
    this.#cancelAgeing ??= this.#clock.after(this.#lifetime, () => this.#age());
    return cached;
  }

  forget(key: string, cached: CachedRequest): void {
    for (const entries of [this.#recent, this.#older]) {
      const others = entries.get(key)?.filter((other) => other !== cached);
      if (others?.length) entries.set(key, others);
      else entries.delete(key);
    }
  }

  close(): void {
    this.#cancelAgeing?.();
  }

  #age(): void {
    this.close();
    this.#older = this.#recent;
    this.#recent = new Map();
    this.#added = 0;
    this.#cancelAgeing =
      this.#older.size > 0 ? this.#clock.after(this.#lifetime, () => this.#age()) : undefined;
  }
}

function findIn(entries: readonly CachedRequest[] | undefined, text: string): CachedRequest | undefined {
  return entries?.find(({ request }) => request === text);
}

function textOf(request: Buffer): string {
  const kept = request.length > LONGEST_KEPT ? createHash('sha256').update(request).digest() : request;
  return kept.toString('latin1');
}
