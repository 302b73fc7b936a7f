import { isUtf8 } from 'node:buffer';
import { numberBytes } from '../../base/bytes.js';
import { InputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { checkInteger, checkWord } from '../../base/validation.js';
import { type Address, addressBytes, readAddress } from '../../net/address.js';
import { type Avps, type AvpType, type Encoded, splitAvps } from './avp.js';

// The data formats of AVPs (RFC 6733 §4.2 to §4.4).

export const UNSIGNED: AvpType<number> = {
  kind: 'number',
  length: 4,
  read: (data) => data.readUInt32BE(0),
  write: (value) => numberBytes(checkInteger(value, 'an Unsigned32', 0, 0xffffffff), 4),
};

/** The octets are copied, because a stored view would keep a whole chunk of the stream in memory. */
export const OCTETS: AvpType<Uint8Array> = {
  kind: 'octets',
  read: (data) => new Uint8Array(data),
  write: (value) => value,
};

export const TEXT: AvpType<string> = {
  kind: 'text',
  read(data) {
    if (!isUtf8(data)) throw new InputError('it is not UTF-8');
    return data.toString();
  },
  write: (value) => Buffer.from(value),
};

/** An OctetString that holds text by convention. Invalid UTF-8 is accepted. */
export const LOOSE_TEXT: AvpType<string> = { ...TEXT, read: (data) => data.toString() };

/** Wider than a domain name, since real nodes have names with `_` or `@`. */
export const IDENTITY: AvpType<string> = {
  ...TEXT,
  read(data) {
    const text = data.toString('latin1');
    if (/^[!-~]{1,255}$/.test(text)) return text;
    throw new InputError(`${quote(text)} is not a Diameter identity`);
  },
};

/** IANA's address families. */
const FAMILY_NUMBERS = { 4: 1, 6: 2 } as const;

export const ADDRESS: AvpType<Address> = {
  kind: 'address',
  read(data) {
    const family = data.length === 6 ? 4 : data.length === 18 ? 6 : undefined;
    if (family && data.readUInt16BE(0) === FAMILY_NUMBERS[family]) return readAddress(family, data, 2);
    throw new InputError('it is neither an IPv4 nor an IPv6 address');
  },
  write: (address) => Buffer.concat([numberBytes(FAMILY_NUMBERS[address.family], 2), addressBytes(address)]),
};

export const GROUPED: AvpType<Avps, readonly Encoded[]> = {
  kind: 'grouped',
  read(data) {
    const { avps, fault } = splitAvps(data);
    if (fault) throw fault;
    return avps;
  },
  write: (members) => Buffer.concat(members),
};

/**
 * The type of Failed-AVP. It is Grouped, but its members are expected to be faulty, so they are not checked.
 */
export const FAILED: AvpType<Uint8Array> = { ...OCTETS, kind: 'failed' };

/**
 * An Enumerated type. A name's value is its index in `list`, unless `exceptions` gives another. Other values
 * are refused.
 */
export function enumerated<Name extends string>(
  list: readonly Name[],
  exceptions: Partial<Record<Name, number>> = {},
): AvpType<Name> {
  const numberOf = (name: Name) => exceptions[name] ?? list.indexOf(name);
  const names = new Map(list.map((name) => [numberOf(name), name]));
  return {
    kind: 'number',
    length: 4,
    names,
    read(data) {
      const name = names.get(UNSIGNED.read(data));
      if (name === undefined) throw new InputError(`${UNSIGNED.read(data)} is not one of its values`);
      return name;
    },
    write: (name) => UNSIGNED.write(numberOf(checkWord(name, list))),
  };
}

/** An enumeration that later standards extend, and so is read as a number. Names count from `first`. */
export function extensible(list: readonly string[], first = 0): AvpType<number> {
  return { ...UNSIGNED, names: new Map(list.map((name, index) => [first + index, name])) };
}
