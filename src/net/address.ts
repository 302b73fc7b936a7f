// src/net holds the IP layer, with no knowledge of 3GPP signalling. Read this file (addresses, endpoints and
// host names) and prefix.ts first, then filter.ts and filter-parser.ts for packet filters, then ip-packet.ts
// and packet-builder.ts, which parse and build packets off the packet path. protocols.ts, qos.ts and
// checksum.ts hold their numbers and arithmetic. transport/ holds the sockets that signalling runs over.

import { isIPv4, isIPv6 } from 'node:net';
import { InputError } from '../base/errors.js';
import { quote } from '../base/text.js';
import { parseInteger } from '../base/validation.js';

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

// Written by hand because ip-num takes tens of microseconds for an address, and a policy may hold millions.
export function parseAddress(text: string): Address {
  if (isIPv4(text)) return { family: 4, words: [ipv4Word(text)] };
  if (isIPv6(text) && !text.includes('%')) return { family: 6, words: ipv6Words(text) };
  throw new InputError(`${quote(text)} is not an IP address`);
}

/** Converts dotted decimal to a 32-bit word. The caller must have validated the text. */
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
  const groups: number[] = [];
  let gap = 8;
  for (let start = 0, end = 0; start < text.length; start = end + 1) {
    end = text.indexOf(':', start);
    if (end < 0) end = text.length;
    if (end === start) gap = groups.length;
    else if (end - start <= 4) groups.push(hexGroup(text, start, end));
    else {
      const word = ipv4Word(text.slice(start));
      groups.push(word >>> 16, word & 0xffff);
    }
  }
  const zeros = 8 - groups.length;
  const groupAt = (place: number) =>
    place < gap ? groups[place] : place < gap + zeros ? 0 : groups[place - zeros];
  return [0, 2, 4, 6].map((place) => (groupAt(place) << 16) | groupAt(place + 1));
}

function hexGroup(text: string, start: number, end: number): number {
  let group = 0;
  for (let index = start; index < end; index++) {
    // In ASCII, A-F and a-f have bit 6 set and 1 to 6 in the low four bits, so adding 9 gives their value.
    const code = text.charCodeAt(index);
    group = group * 16 + (code & 0x0f) + (code >> 6) * 9;
  }
  return group;
}

/** Dotted decimal, or the canonical form of RFC 5952. Node's SocketAddress takes many times as long. */
export function formatAddress({ family, words }: Address): string {
  if (family === 4) return dotted(words[0]);
  if (words[0] === 0 && words[1] === 0 && words[2] === 0xffff) return `::ffff:${dotted(words[3])}`;
  const groups: string[] = [];
  for (const word of words) groups.push((word >>> 16).toString(16), (word & 0xffff).toString(16));
  // The first of the longest runs of two or more zeros is left out (§4.2).
  let [longest, end] = [1, 0];
  for (let place = 0, run = 0; place < groups.length; place++) {
    run = groups[place] === '0' ? run + 1 : 0;
    if (run > longest) [longest, end] = [run, place + 1];
  }
  if (end === 0) return groups.join(':');
  return `${groups.slice(0, end - longest).join(':')}::${groups.slice(end).join(':')}`;
}

function dotted(word: number): string {
  return [24, 16, 8, 0].map((shift) => (word >>> shift) & 0xff).join('.');
}

export function readAddress(family: Family, bytes: Uint8Array, offset = 0): Address {
  const word = (at: number) =>
    (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
  // Array literals are allocated at their exact size, whereas V8 reserves 17 elements at the first `push`.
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

/** Letter case and a final dot do not count in a domain name (RFC 4343). */
export function canonicalName(name: string): string {
  return name.toLowerCase().replace(/\.$/, '');
}

export function sameName(one: string, other: string): boolean {
  return canonicalName(one) === canonicalName(other);
}

export function parseHostName(text: string): string {
  if (text.length <= 254 && /^[a-z\d-]{1,63}(\.[a-z\d-]{1,63})*\.?$/i.test(text)) return canonicalName(text);
  throw new InputError(`${quote(text)} is not a domain name`);
}
