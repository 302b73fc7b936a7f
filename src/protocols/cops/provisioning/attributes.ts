import { asBuffer } from '../../../base/bytes.js';
import { checkInteger, MAX_UNSIGNED32 } from '../../../base/validation.js';
import {
  type BerValue,
  type Oid,
  readInteger,
  readOid,
  Tag,
  writeInteger,
  writeOctets,
  writeOid,
} from './ber.js';

/** The type of an attribute. `read` gives nothing if the value is not one of that type's. */
export interface Attribute<T> {
  /** The tags that are accepted. */
  readonly tags: readonly number[];
  /** The DEFVAL, which stands in for a NULL and for a value that is left off the end. */
  readonly fallback?: T;
  read(value: BerValue): T | undefined;
  write(octets: number[], value: T): void;
}

/** zeroDotZero (RFC 2578 §2). */
export const NULL_POINTER: Oid = [0, 0];

export function isNullPointer(oid: Oid): boolean {
  return oid.length === 2 && oid[0] === 0 && oid[1] === 0;
}

export function withDefault<T>(attribute: Attribute<T>, fallback: NoInfer<T>): Attribute<T> {
  return { ...attribute, fallback };
}

/** The example in RFC 3084 §4.3 tags an Unsigned32 as an INTEGER, so peers may too. */
export function unsigned(minimum = 0, maximum = MAX_UNSIGNED32): Attribute<number> {
  return {
    tags: [Tag.unsigned32, Tag.integer],
    read(value) {
      const number = readInteger(value);
      return number !== undefined && number >= minimum && number <= maximum ? number : undefined;
    },
    write: (octets, value) =>
      writeInteger(octets, Tag.unsigned32, checkInteger(value, 'an attribute', minimum, maximum)),
  };
}

export function enumeration<Name extends string>(numbers: Readonly<Record<Name, number>>): Attribute<Name> {
  const names = new Map<number | undefined, Name>(
    (Object.keys(numbers) as Name[]).map((name) => [numbers[name], name]),
  );
  return {
    tags: [Tag.integer],
    read: (value) => names.get(readInteger(value)),
    write: (octets, name) => writeInteger(octets, Tag.integer, numbers[name]),
  };
}

/** An INTEGER that nobody acts on, and that may therefore be empty or absent. */
export function unused(fallback: number): Attribute<number> {
  return {
    tags: [Tag.integer, Tag.unsigned32],
    fallback,
    read: (value) => readInteger(value) ?? fallback,
    write: (octets, value) => writeInteger(octets, Tag.integer, value),
  };
}

/** Read as a copy, so that a value which is kept does not hold on to its message. */
export const octetString: Attribute<Uint8Array> = {
  tags: [Tag.octets],
  read: ({ contents }) => new Uint8Array(contents),
  write: (octets, value) => writeOctets(octets, Tag.octets, value),
};

/** RFC 3291 §3. What its octets mean depends on another attribute. */
export const inetAddress: Attribute<Uint8Array> = { ...octetString, read: ({ contents }) => contents };

export const inetAddressType = enumeration({ unknown: 0, ipv4: 1, ipv6: 2, ipv4z: 3, ipv6z: 4, dns: 16 });

/** SnmpAdminString (RFC 3411 §5). Longer text is cut between two characters. */
export const adminString: Attribute<string> = {
  tags: [Tag.octets],
  read: ({ contents }) => asBuffer(contents).toString(),
  write(octets, value) {
    const bytes = Buffer.alloc(255);
    writeOctets(octets, Tag.octets, bytes.subarray(0, bytes.write(value)));
  },
};

/** A Prid, or the identifier of a class. */
export const pointer: Attribute<Oid> = { tags: [Tag.oid], read: readOid, write: writeOid };

export const optionalPointer = withDefault(pointer, NULL_POINTER);
