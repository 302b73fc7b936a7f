import { createHash } from 'node:crypto';
import type { Clock } from '../net/clock.js';

/** Enough for four peers that each use every sequence number within one lifetime. */
const CAPACITY = 262_144;

/** In octets. A longer request is known by its digest, so that no entry is large. */
const LONGEST_KEPT = 256;

export interface CachedRequest {
  /** Both as Latin-1 text, which is far smaller than a Buffer. */
  readonly request: string;
  /** Absent while the request is being handled. */
  response?: string;
}

/** Lets a repeated request get the same response, and not be carried out again (TS 29.060 §7.6). */
export class ResponseCache {
  readonly #clock: Clock;
  readonly #lifetime: number;
  // Entries live for one to two lifetimes: dropping a whole map is cheaper than ageing each.
  #recent = new Map<string, CachedRequest>();
  #older = new Map<string, CachedRequest>();
  #cancelAgeing: (() => void) | undefined;

  constructor(clock: Clock, lifetime: number) {
    this.#clock = clock;
    this.#lifetime = lifetime;
  }

  /** `key` names the sender and the sequence number, which a new request may use again. */
  find(key: string, request: Buffer): CachedRequest | undefined {
    const cached = this.#recent.get(key) ?? this.#older.get(key);
    return cached !== undefined && cached.request === textOf(request) ? cached : undefined;
  }

  add(key: string, request: Buffer): CachedRequest {
    if (this.#recent.size >= CAPACITY) this.#age();
    const cached = { request: textOf(request), response: undefined };
    this.#older.delete(key);
    this.#recent.set(key, cached);
    this.#cancelAgeing ??= this.#clock.after(this.#lifetime, () => this.#age());
    return cached;
  }

  forget(key: string, cached: CachedRequest): void {
    for (const entries of [this.#recent, this.#older]) if (entries.get(key) === cached) entries.delete(key);
  }

  close(): void {
    this.#cancelAgeing?.();
  }

  #age(): void {
    this.close();
    this.#older = this.#recent;
    this.#recent = new Map();
    this.#cancelAgeing =
      this.#older.size > 0 ? this.#clock.after(this.#lifetime, () => this.#age()) : undefined;
  }
}

function textOf(request: Buffer): string {
  const kept = request.length > LONGEST_KEPT ? createHash('sha256').update(request).digest() : request;
  return kept.toString('latin1');
}
