import { createHmac, randomInt, timingSafeEqual } from 'node:crypto';
import { encodeCops } from './codec.js';
import { CopsError, securityMismatch } from './errors.js';
import type { CopsMessage } from './grammar.js';
import type { IntegrityKey } from './options.js';
import { CopsErrorCode } from './state-messages.js';

const DIGEST_LENGTH = 12;
/** In octets, with an HMAC-MD5-96 digest (RFC 2748 §2.2.16). */
export const INTEGRITY_OBJECT_LENGTH = 24;

/** Length, C-Num and C-Type. */
const OBJECT_HEADER = (INTEGRITY_OBJECT_LENGTH << 16) | 0x1001;

const NEVER = Number.MAX_SAFE_INTEGER;

const failure = (message: string) => new CopsError(CopsErrorCode.authenticationFailure, message);

function isValid({ from = 0, until = NEVER }: IntegrityKey, now: number): boolean {
  return from <= now && now < until;
}

/**
 * The key to sign with. The change to the next key comes in the middle of their overlap, to allow for clock
 * skew.
 */
export function sendingKey(keys: readonly IntegrityKey[], now: number): IntegrityKey | undefined {
  const valid = keys
    .filter((key) => isValid(key, now))
    .sort(
      (one, other) => (one.from ?? 0) - (other.from ?? 0) || (one.until ?? NEVER) - (other.until ?? NEVER),
    );
  return valid.find(({ until }, index) => {
    const next = valid.at(index + 1);
    if (next === undefined) return true;
    return until === undefined ? next.from === undefined : now < ((next.from ?? 0) + until) / 2;
  });
}

/** HMAC-MD5-96 of everything before the digest. */
function digestOf(bytes: Buffer, { secret }: IntegrityKey): Buffer {
  return createHmac('md5', secret)
    .update(bytes.subarray(0, -DIGEST_LENGTH))
    .digest()
    .subarray(0, DIGEST_LENGTH);
}

/**
 * The Integrity objects of one connection (RFC 2748 §2.2.16, §4.2). The first message each way carries the
 * number from which the other side counts.
 */
export class Integrity {
  #keys: readonly IntegrityKey[];
  readonly #initial: number;
  #key: IntegrityKey;
  #hasSent = false;
  #sent: number | undefined;
  #received: number;

  constructor(keys: readonly IntegrityKey[], initial = randomInt(2 ** 32)) {
    const key = sendingKey(keys, Date.now());
    if (key === undefined) throw failure('none of our integrity keys is valid at this time');
    this.#keys = keys;
    this.#key = key;
    this.#initial = initial;
    this.#received = initial;
  }

  /** Whether the peer has shown that it holds a key. */
  get isNegotiated(): boolean {
    return this.#sent !== undefined;
  }

  /** Replaces the keys. Returns false, and changes nothing, if the new list shares no key with the old. */
  rekey(keys: readonly IntegrityKey[]): boolean {
    const isKept = (old: IntegrityKey) =>
      keys.some(({ id, secret }) => id === old.id && Buffer.compare(secret, old.secret) === 0);
    if (!this.#keys.some(isKept)) return false;
    this.#keys = keys;
    return true;
  }

  encode(clientType: number, message: CopsMessage): Buffer {
    // When the last key has run out, it still signs the Client-Close that follows.
    this.#key = sendingKey(this.#keys, Date.now()) ?? this.#key;
    const counted = this.#hasSent && this.#sent !== undefined ? (this.#sent + 1) >>> 0 : undefined;
    const object = {
      keyId: this.#key.id,
      sequence: counted ?? this.#initial,
      digest: new Uint8Array(DIGEST_LENGTH),
    };
    const bytes = encodeCops(clientType, message, object);
    bytes.set(digestOf(bytes, this.#key), bytes.length - DIGEST_LENGTH);
    this.#hasSent = true;
    this.#sent = counted ?? this.#sent;
    return bytes;
  }

  /**
   * Verifies the trailing Integrity object without decoding the message, so that a malformed message advances
   * the sequence number too. Throws a `CopsError`.
   */
  verify(bytes: Buffer): void {
    const object = bytes.subarray(-INTEGRITY_OBJECT_LENGTH);
    if (bytes.length <= INTEGRITY_OBJECT_LENGTH || object.readUInt32BE(0) !== OBJECT_HEADER) {
      throw securityMismatch('integrity', 'a message has no Integrity object with HMAC-MD5-96');
    }
    const [keyId, sequence] = [object.readUInt32BE(4), object.readUInt32BE(8)];
    const key = this.#keys.find(({ id }) => id === keyId);
    if (key === undefined) throw failure(`the integrity key ${keyId} is unknown`);
    if (!isValid(key, Date.now())) throw failure(`the integrity key ${keyId} is not valid at this time`);
    if (!timingSafeEqual(digestOf(bytes, key), object.subarray(-DIGEST_LENGTH))) {
      throw failure(`a digest does not match the integrity key ${keyId}`);
    }
    const expected = (this.#received + 1) >>> 0;
    if (this.#sent === undefined) this.#sent = sequence;
    else if (sequence === expected) this.#received = expected;
    else throw failure(`the sequence number is ${sequence}, where ${expected} was due`);
  }
}
