import { ByteReader, padded } from '../../base/bytes.js';
import { badFormat, CopsError } from './errors.js';
import {
  codePair,
  context,
  decisionFlags,
  handle,
  integrity,
  opaque,
  pdpAddress,
  pepId,
  reportType,
  seconds,
  startTls,
  type ValueCodec,
} from './object-values.js';
import { CopsErrorCode } from './state-messages.js';

/**
 * C-Num, C-Types and contents (RFC 2748 §2.2, RFC 4261 §4.1). Decision data that is not named is left out:
 * COPS-PR gives it no meaning, and to skip it would be to apply half of a decision.
 */
const OBJECTS = {
  Handle: [1, [1], handle],
  Context: [2, [1], context],
  'IN-Int': [3, [1, 2], opaque],
  'OUT-Int': [4, [1, 2], opaque],
  Reason: [5, [1], codePair],
  'Decision Flags': [6, [1], decisionFlags],
  'Named Decision Data': [6, [5], opaque],
  LPDPDecision: [7, [1, 2, 3, 4, 5], opaque],
  Error: [8, [1], codePair],
  'Signaled ClientSI': [9, [1], opaque],
  'Named ClientSI': [9, [2], opaque],
  KATimer: [10, [1], seconds],
  PEPID: [11, [1], pepId],
  'Report-Type': [12, [1], reportType],
  PDPRedirAddr: [13, [1, 2], pdpAddress],
  LastPDPAddr: [14, [1, 2], pdpAddress],
  AcctTimer: [15, [1], seconds],
  Integrity: [16, [1], integrity],
  'Integrity-TLS': [16, [2], startTls],
} as const;

type ObjectName = keyof typeof OBJECTS;
type ValueOf<Name extends ObjectName> = (typeof OBJECTS)[Name][2] extends ValueCodec<infer T> ? T : never;

/** An object's name and value. It is not sent if the value is undefined. */
export type CopsObject = { [Name in ObjectName]: readonly [Name, ValueOf<Name> | undefined] }[ObjectName];

const TABLE: Readonly<Record<ObjectName, readonly [number, readonly number[], ValueCodec<unknown>]>> =
  OBJECTS;

/** By C-Num and C-Type, as the sub-code of error 13 joins them. */
const NAMES = new Map(
  Object.entries(TABLE).flatMap(([name, [cNum, cTypes]]) =>
    cTypes.map((cType) => [(cNum << 8) | cType, name as ObjectName]),
  ),
);

const HEADER_LENGTH = 4;
const MAX_LENGTH = 0xffff;

export function encodeObjects(objects: readonly CopsObject[]): Buffer[] {
  return objects.flatMap(([name, value]) => (value === undefined ? [] : [encodeObject(name, value)]));
}

function encodeObject(name: ObjectName, value: unknown): Buffer {
  const [cNum, [cType], kind] = TABLE[name];
  const contents = kind.encode(value);
  const length = HEADER_LENGTH + contents.length;
  if (length > MAX_LENGTH) throw new RangeError(`a ${name} object cannot hold ${contents.length} octets`);
  const bytes = Buffer.allocUnsafe(padded(length)).fill(0, length);
  bytes.writeUInt16BE(length);
  bytes[2] = cNum;
  bytes[3] = kind.cTypeOf?.(value) ?? cType;
  bytes.set(contents, HEADER_LENGTH);
  return bytes;
}

/** Takes a message's objects in the order of its grammar. Throws a `CopsError` where they depart from it. */
export class ObjectReader {
  readonly #reader: ByteReader;
  #next: readonly [ObjectName, unknown] | undefined;

  constructor(body: Uint8Array) {
    this.#reader = new ByteReader(body, () => badFormat('the length of an object does not fit the message'));
  }

  isAt(name: ObjectName): boolean {
    return this.#peek() === name;
  }

  optional<Name extends ObjectName>(name: Name): ValueOf<Name> | undefined {
    if (!this.isAt(name)) return undefined;
    const value = this.#next?.[1] as ValueOf<Name>;
    this.#next = undefined;
    return value;
  }

  need<Name extends ObjectName>(name: Name): ValueOf<Name> {
    const value = this.optional(name);
    if (value !== undefined) return value;
    throw new CopsError(CopsErrorCode.objectMissing, `its ${name} object is missing or out of place`);
  }

  skip(...names: ObjectName[]): void {
    while (names.some((name) => this.isAt(name))) this.#next = undefined;
  }

  end(): void {
    const name = this.#peek();
    if (name !== undefined) throw badFormat(`its ${name} object is out of place`);
  }

  #peek(): ObjectName | undefined {
    if (this.#reader.remaining > 0) this.#next ??= this.#read();
    return this.#next?.[0];
  }

  #read(): [ObjectName, unknown] {
    const length = this.#reader.number(2);
    const kind = this.#reader.number(2);
    const contents = this.#reader.bytes(length - HEADER_LENGTH);
    this.#reader.bytes(padded(length) - length);
    const name = NAMES.get(kind);
    if (name === undefined) {
      const cause = `the object with C-Num ${kind >> 8} and C-Type ${kind & 0xff} is unknown`;
      throw new CopsError(CopsErrorCode.unknownObject, cause, kind);
    }
    const value = TABLE[name][2].decode(contents, kind & 0xff);
    if (value === undefined) throw badFormat(`its ${name} object is unusable`);
    return [name, value];
  }
}
