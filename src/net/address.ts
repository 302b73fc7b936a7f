import { isIPv4, isIPv6, SocketAddress } from 'node:net';
import { InputError } from './errors.js';
import { parseInteger } from './integers.js';
import { quote } from './text.js';

export type Family = 4 | 6;

export interface Address {
  readonly family: Family;
  /** Signed 32-bit words, most significant first: one for IPv4, four for IPv6. */
  readonly words: readonly number[];
}

export interface Endpoint {
  readonly address: Address;
  readonly port: number;
}

const ZERO = '0'.charCodeAt(0);

// ip-num takes tens of microseconds for an address, and a policy may hold millions.
export function parseAddress(text: string): Address {
  if (isIPv4(text)) return { family: 4, words: [ipv4Word(text)] };
  if (isIPv6(text) && !text.includes('%')) return { family: 6, words: ipv6Words(text) };
  throw new InputError(`${quote(text)} is not an IP address`);
}

/** Of text that is known to be sound. */
function ipv4Word(text: string): number {
  let word = 0;
  let octet = 0;
  for (let index = 0; index < text.length; index++) {
    const digit = text.charCodeAt(index) - ZERO;
    if (digit < 0) word = (word << 8) | octet;
    octet = digit < 0 ? 0 : octet * 10 + digit;
  }
  return (word << 8) | octet;
}

function ipv6Words(text: string): number[] {
  const [head, tail = []] = text.split('::').map(ipv6Groups);
  const groups = [...head, ...new Array<number>(8 - head.length - tail.length).fill(0), ...tail];
  return [0, 2, 4, 6].map((index) => (groups[index] << 16) | groups[index + 1]);
}

function ipv6Groups(text: string): number[] {
  if (text === '') return [];
  return text.split(':').flatMap((group) => {
    if (!group.includes('.')) return Number.parseInt(group, 16);
    const word = ipv4Word(group);
    return [word >>> 16, word & 0xffff];
  });
}

/** Dotted decimal, or the canonical form of RFC 5952. */
export function formatAddress({ family, words }: Address): string {
  if (family === 4) return [24, 16, 8, 0].map((shift) => (words[0] >>> shift) & 0xff).join('.');
  const groups = words.flatMap((word) => [word >>> 16, word & 0xffff]).map((group) => group.toString(16));
  return new SocketAddress({ address: groups.join(':'), family: 'ipv6' }).address;
}

export function readAddress(family: Family, bytes: Uint8Array, offset = 0): Address {
  const word = (at: number) =>
    (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
  // An array that grew by `push` would keep room for 17 words.
  if (family === 4) return { family, words: [word(offset)] };
  return { family, words: [word(offset), word(offset + 4), word(offset + 8), word(offset + 12)] };
}

/** @internal So that the package's types do not need Node's. */
export function addressBytes({ words }: Address): Buffer {
  const bytes = Buffer.alloc(words.length * 4);
  for (const [index, word] of words.entries()) bytes.writeInt32BE(word, index * 4);
  return bytes;
}

/** `0.0.0.0` or `::`. */
export function isUnspecified({ words }: Address): boolean {
  return words.every((word) => word === 0);
}

export function sameAddress(one: Address, other: Address): boolean {
  return one.family === other.family && one.words.every((word, index) => word === other.words[index]);
}

/** Reads `192.0.2.1:80` or `[2001:db8::1]:80`. The port may be left out if there is a default. */
export function parseEndpoint(text: string, defaultPort?: number): Endpoint {
  const [, host = text, port] = /^\[(.*)\](?::(.*))?$/.exec(text) ?? /^([^:]*):([^:]*)$/.exec(text) ?? [];
  const address = parseAddress(host);
  if (port !== undefined) return { address, port: parseInteger(port, 'a port', 0, 0xffff) };
  if (defaultPort !== undefined) return { address, port: defaultPort };
  throw new InputError(`${quote(text)} has no port: write ${formatEndpoint({ address, port: 5000 })}`);
}

export function formatEndpoint({ address, port }: Endpoint): string {
  return address.family === 4 ? `${formatAddress(address)}:${port}` : `[${formatAddress(address)}]:${port}`;
}
