import { numberBytes } from '../../base/bytes.js';
import { type Address, addressBytes, type Family, readAddress } from '../../net/address.js';

/** The value of an information element. `decode` gives nothing if the octets are not a usable one. */
export interface ValueCodec<T> {
  decode(bytes: Buffer): T | undefined;
  encode(value: T): Uint8Array;
}

/** Spare bits are sent as `spare` and never checked (TS 29.060 §7.7.0). Surplus octets are ignored (§11.1.6). */
export function unsigned(octets: number, bits = octets * 8, spare = 0): ValueCodec<number> {
  return {
    decode: (bytes) => (bytes.length < octets ? undefined : bytes.readUIntBE(0, octets) % 2 ** bits),
    encode: (value) => numberBytes(value + spare, octets),
  };
}

export const flag: ValueCodec<boolean> = {
  decode: (bytes) => (bytes[0] & 1) === 1,
  encode: (value) => Uint8Array.of(value ? 0xff : 0xfe),
};

export function octets(least: number, most = Number.POSITIVE_INFINITY): ValueCodec<Uint8Array> {
  return {
    decode: (bytes) => (bytes.length < least || bytes.length > most ? undefined : bytes),
    encode: (value) => value,
  };
}

/** TBCD (TS 29.002 §17.7.8): the first digit in the low half of an octet, and 0xF as filler. */
function digits(length: (count: number) => number): ValueCodec<string> {
  const swap = (hex: string) => hex.replace(/(.)(.)/g, '$2$1');
  return {
    decode: (bytes) => /^(\d{1,16})f*$/.exec(swap(bytes.toString('hex')))?.[1],
    encode: (value) => Buffer.from(swap(value.padEnd(length(value.length) * 2, 'f')), 'hex'),
  };
}

export const eightOctetDigits = digits(() => 8);

const packedDigits = digits((count) => Math.ceil(count / 2));
const INTERNATIONAL_E164 = 0x91;

export const msisdn: ValueCodec<string> = {
  decode: (bytes) => packedDigits.decode(bytes.subarray(1)),
  encode: (value) => Uint8Array.of(INTERNATIONAL_E164, ...packedDigits.encode(value)),
};

const MAX_APN_LENGTH = 100;

/** Labels, each after its length (TS 23.003 §9.1). */
export const accessPointName: ValueCodec<string> = {
  decode(bytes) {
    if (bytes.length > MAX_APN_LENGTH) return undefined;
    const labels: string[] = [];
    for (let at = 0; at < bytes.length && bytes[at] > 0; at += bytes[at] + 1) {
      if (at + bytes[at] >= bytes.length) return undefined;
      labels.push(bytes.toString('latin1', at + 1, at + 1 + bytes[at]));
    }
    const name = labels.join('.');
    // A label may hold dots, but none that would make an empty label of the name.
    return /^\.|\.\.|\.$/.test(name) ? undefined : name;
  },
  encode: (value) =>
    Buffer.concat(
      value.split('.').flatMap((label) => [numberBytes(label.length, 1), Buffer.from(label, 'latin1')]),
    ),
};

export const gsnAddress: ValueCodec<Address> = {
  decode: (bytes) =>
    bytes.length === 4 || bytes.length === 16 ? readAddress(bytes.length === 4 ? 4 : 6, bytes) : undefined,
  encode: addressBytes,
};

/**
 * TS 29.060 §7.7.27. A request omits an address to ask for a dynamic one, and a response omits a static one.
 */
export interface EndUserAddress {
  /** `other` is PPP, or anything else that is not IP. */
  readonly type: PdpType | 'other';
  readonly ipv4?: Address;
  readonly ipv6?: Address;
}

export type PdpType = 'ipv4' | 'ipv6' | 'ipv4v6';

export const FAMILIES_OF: Readonly<Record<PdpType, readonly Family[]>> = {
  ipv4: [4],
  ipv6: [6],
  ipv4v6: [4, 6],
};

const TYPE_NUMBERS = { ipv4: 0x21, ipv6: 0x57, ipv4v6: 0x8d } as const;
const IETF = 0xf1;
const ETSI_PPP = [0xf0, 0x01];

export const endUserAddress: ValueCodec<EndUserAddress> = {
  decode(bytes) {
    if (bytes.length < 2) return undefined;
    const type = (['ipv4', 'ipv6', 'ipv4v6'] as const).find((name) => TYPE_NUMBERS[name] === bytes[1]);
    if ((bytes[0] | 0xf0) !== IETF || type === undefined) return { type: 'other' };
    const length = bytes.length - 2;
    const hasIpv4 = type !== 'ipv6' && (length === 4 || length === 20);
    const hasIpv6 = type !== 'ipv4' && length >= 16;
    if (length !== (hasIpv4 ? 4 : 0) + (hasIpv6 ? 16 : 0)) return undefined;
    return {
      type,
      ipv4: hasIpv4 ? readAddress(4, bytes, 2) : undefined,
      ipv6: hasIpv6 ? readAddress(6, bytes, bytes.length - 16) : undefined,
    };
  },
  encode({ type, ipv4, ipv6 }) {
    const addresses = [ipv4, ipv6].flatMap((address) => (address ? addressBytes(address) : []));
    return Buffer.concat([
      Buffer.from(type === 'other' ? ETSI_PPP : [IETF, TYPE_NUMBERS[type]]),
      ...addresses,
    ]);
  },
};

/** Whether a name has the syntax of an APN (TS 23.003 §9.1). */
export function isApn(name: string): boolean {
  return name.length < 100 && /^[a-z\d-]{1,63}(\.[a-z\d-]{1,63})*$/i.test(name);
}
