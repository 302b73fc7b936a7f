import { InputError } from '../base/errors.js';
import { quote } from '../base/text.js';
import { parseInteger } from '../base/validation.js';
import { type Address, type Family, formatAddress, parseAddress } from './address.js';

/** The addresses that equal `words` under `mask`. A TFT's mask need not be contiguous. */
export interface MaskedAddress extends Address {
  readonly mask: readonly number[];
}

export interface Prefix extends MaskedAddress {
  readonly length: number;
}

export const ADDRESS_BITS = { 4: 32, 6: 128 } as const;

/** A UE has one IPv4 address, or one /64 (TS 23.060 §9.2.1.1). */
export const UE_PREFIX_LENGTH = { 4: 32, 6: 64 } as const;

function masksOf(family: Family): (readonly number[])[] {
  return Array.from({ length: ADDRESS_BITS[family] + 1 }, (_, length) =>
    Array.from({ length: ADDRESS_BITS[family] / 32 }, (_, word) => {
      const bits = Math.min(length - word * 32, 32);
      return bits <= 0 ? 0 : -1 << (32 - bits);
    }),
  );
}

const MASKS = { 4: masksOf(4), 6: masksOf(6) };

export function maskAddress({ family, words }: Address, mask: readonly number[]): MaskedAddress {
  return { family, words: words.map((word, index) => word & mask[index]), mask };
}

/** The prefix of that length which holds the address. */
export function prefixOf({ family, words }: Address, length: number = ADDRESS_BITS[family]): Prefix {
  const mask = MASKS[family][length];
  return { family, words: words.map((word, index) => word & mask[index]), mask, length };
}

/** The prefix that the UE with this address owns: the /32 for IPv4, or the /64 for IPv6. */
export function uePrefixOf(address: Address): Prefix {
  return prefixOf(address, UE_PREFIX_LENGTH[address.family]);
}

/** Reads `address/length`, clearing host bits. A bare address is one host. */
export function parsePrefix(text: string): Prefix {
  const slash = text.indexOf('/');
  const address = parseAddress(slash < 0 ? text : text.slice(0, slash));
  if (slash < 0) return prefixOf(address);
  const bits = ADDRESS_BITS[address.family];
  return prefixOf(address, parseInteger(text.slice(slash + 1), 'a prefix length', 0, bits));
}

/** Like `parsePrefix`, except that an IPv6 address without a length means its /64. */
export function parseUePrefix(text: string): Prefix {
  return text.includes('/') ? parsePrefix(text) : uePrefixOf(parseAddress(text));
}

/** Reads an address, a prefix, or `address/mask`. */
export function parseMaskedAddress(text: string): MaskedAddress {
  if (!/\/.*[.:]/.test(text)) return parsePrefix(text);
  const slash = text.indexOf('/');
  const address = parseAddress(text.slice(0, slash));
  const mask = parseAddress(text.slice(slash + 1));
  if (mask.family !== address.family) throw new InputError(`${quote(text)} mixes IPv4 and IPv6`);
  return maskAddress(address, mask.words);
}

/** The prefix length of the mask, or `undefined` if the mask is not contiguous. */
export function prefixLengthOf({ family, mask }: MaskedAddress): number | undefined {
  const length = mask.reduce((bits, word) => bits + Math.clz32(~word), 0);
  return MASKS[family][length].every((word, index) => word === mask[index]) ? length : undefined;
}

export function formatMaskedAddress(masked: MaskedAddress): string {
  const { family, mask } = masked;
  const length = prefixLengthOf(masked);
  if (length === undefined) return `${formatAddress(masked)}/${formatAddress({ family, words: mask })}`;
  return length === ADDRESS_BITS[family] ? formatAddress(masked) : `${formatAddress(masked)}/${length}`;
}

export function formatPrefix(prefix: Prefix): string {
  return `${formatAddress(prefix)}/${prefix.length}`;
}

export function covers({ family, words, mask }: MaskedAddress, address: Address): boolean {
  return family === address.family && words.every((word, at) => (address.words[at] & mask[at]) === word);
}

export function overlaps(one: Prefix, other: Prefix): boolean {
  return covers(one, other) || covers(other, one);
}
