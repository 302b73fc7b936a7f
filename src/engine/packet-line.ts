import { isIPv6 } from 'node:net';
import { at, InputError } from '../base/errors.js';
import { quote } from '../base/text.js';
import { checkInteger, parseInteger } from '../base/validation.js';
import { type Address, parseAddress, parseEndpoint } from '../net/address.js';
import type { Fragment } from '../net/ip-packet.js';
import { buildIpPacket, type IpPacketOptions, shortenIpPacket } from '../net/packet-builder.js';
import { ExtensionHeader, PROTOCOLS_WITH_PORTS, Protocol, parseProtocol } from '../net/protocols.js';
import { encodeGtp, G_PDU } from '../protocols/gtp/header.js';
import type { Packet } from './api.js';

/** The keywords that take a number, each with its maximum. */
const MAXIMA = {
  teid: 0xffffffff,
  length: 0xffff,
  tos: 0xff,
  'flow-label': 0xfffff,
  spi: 0xffffffff,
  type: 0xff,
  options: 40,
  fragment: 0xffffffff,
  offset: 0xfff8,
  shorten: 0xffff,
  truncate: 0xffff,
  padding: 0xffff,
} as const;

type NumberWord = keyof typeof MAXIMA;

type Settings = { [Word in NumberWord]?: number } & { headers?: number[]; payload?: Buffer; last?: true };

const WORDS = [...Object.keys(MAXIMA), 'headers', 'payload', 'last'];

const HEADER_TYPES = new Map<string, number>([
  ['hop-by-hop', ExtensionHeader.hopByHop],
  ['routing', ExtensionHeader.routing],
  ['fragment', ExtensionHeader.fragment],
  ['destination-options', ExtensionHeader.destinationOptions],
]);

/** The IPv4 option that does nothing (RFC 791 §3.1). */
const NO_OPERATION = 1;

/**
 * Builds a packet from one line: `PROTOCOL SOURCE > DESTINATION [WORDS]`, `hex OCTETS [teid N]` or
 * `gtp hex OCTETS`. With a TEID, it is an uplink G-PDU. docs/tools.md lists the words.
 */
export function parsePacket(line: string): Packet {
  const spaced = line.toLowerCase().replace(/-?>/g, ' > ');
  const words = spaced.replace(/\s+/g, ' ').replace(/ ?, ?/g, ',').trim().split(' ');
  return at(`packet ${quote(line)}`, () => readPacket(words));
}

function readPacket(words: readonly string[]): Packet {
  if (words[0] === 'gtp' && words[1] === 'hex')
    return { direction: 'uplink', bytes: parseHex(words.slice(2)) };
  if (words[0] === 'hex') {
    const end = words.at(-2) === 'teid' ? -2 : words.length;
    return toPacket(parseHex(words.slice(1, end)), readSettings(words.slice(end)));
  }
  const [protocol, source, arrow, destination, ...rest] = words;
  if (arrow !== '>' || destination === undefined) {
    throw new InputError('expected "PROTOCOL SOURCE > DESTINATION", "hex OCTETS" or "gtp hex OCTETS"');
  }
  const settings = readSettings(rest);
  return toPacket(
    build(ipOptionsOf(parseProtocol(protocol), source, destination, settings), settings),
    settings,
  );
}

function readSettings(words: readonly string[]): Settings {
  const settings: Settings = {};
  for (let index = 0; index < words.length; index++) {
    const word = words[index];
    if (!WORDS.includes(word)) throw new InputError(`${quote(word)} is not one of ${WORDS.join(', ')}`);
    if (word in settings) throw new InputError(`"${word}" is given twice`);
    if (word === 'last') {
      settings.last = true;
      continue;
    }
    const value = words.at(++index);
    if (value === undefined) throw new InputError(`it ends where the value of "${word}" should follow`);
    if (word === 'headers') settings.headers = value.split(',').map(parseHeaderType);
    else if (word === 'payload') settings.payload = parseHex([value]);
    else settings[word as NumberWord] = parseInteger(value, `"${word}"`, 0, MAXIMA[word as NumberWord]);
  }
  return settings;
}

function parseHeaderType(name: string): number {
  const type = HEADER_TYPES.get(name);
  if (type !== undefined) return type;
  throw new InputError(`${quote(name)} is not one of ${[...HEADER_TYPES.keys()].join(', ')}`);
}

function parseHex(words: readonly string[]): Buffer {
  const groups = words.flatMap((word) => word.split(/[:,]/)).map((group) => group.replace(/^0x/, ''));
  const bad = groups.find((group) => !/^([\da-f]{2})*$/.test(group));
  if (bad !== undefined) throw new InputError(`${quote(bad)} is not pairs of hexadecimal digits`);
  if (groups.length === 0) throw new InputError('it ends where octets should follow');
  return Buffer.from(groups.join(''), 'hex');
}

function ipOptionsOf(protocol: number, from: string, to: string, settings: Settings): IpPacketOptions {
  const fragment = readFragment(settings);
  const hasHeader = !fragment?.offset;
  const owner = hasHeader ? 'this protocol' : 'a later fragment';
  if (settings.spi !== undefined && !(hasHeader && (protocol === Protocol.esp || protocol === Protocol.ah))) {
    throw new InputError(`${owner} has no SPI`);
  }
  const isIcmp = protocol === Protocol.icmp || protocol === Protocol.icmpv6;
  if (settings.type !== undefined && !(hasHeader && isIcmp))
    throw new InputError(`${owner} has no ICMP type`);
  const hasPorts = hasHeader && PROTOCOLS_WITH_PORTS.includes(protocol);
  const [source, destination] = [from, to].map((end) => (hasPorts ? withPort(end) : withoutPort(end, owner)));
  return {
    source: source.address,
    destination: destination.address,
    protocol,
    sourcePort: source.port,
    destinationPort: destination.port,
    spi: settings.spi,
    icmpType: settings.type,
    tos: settings.tos,
    flowLabel: settings['flow-label'],
    options: Buffer.alloc(settings.options ?? 0, NO_OPERATION),
    extensionHeaders: settings.headers,
    fragment,
    payload: settings.payload,
  };
}

function readFragment({ fragment, offset, last }: Settings): Fragment | undefined {
  if (fragment !== undefined) return { identification: fragment, offset: offset ?? 0, more: !last };
  if (offset !== undefined || last)
    throw new InputError('"offset" and "last" need "fragment IDENTIFICATION"');
  return undefined;
}

interface End {
  readonly address: Address;
  readonly port?: number;
}

function withPort(text: string): End {
  if (isIPv6(text)) throw new InputError(`${quote(text)} has no port: write [ADDRESS]:PORT`);
  return parseEndpoint(text);
}

function withoutPort(text: string, owner: string): End {
  if (/^(\[.*\]|[^:]*):\d+$/.test(text)) throw new InputError(`${owner} has no ports`);
  return { address: parseAddress(text.replace(/^\[(.*)\]$/, '$1')) };
}

function build(options: IpPacketOptions, { length, shorten, truncate, padding = 0 }: Settings): Buffer {
  let bytes = buildIpPacket(options);
  if (length !== undefined) {
    checkInteger(length, '"length", which counts the IP header,', bytes.length, MAXIMA.length);
    const payload = Buffer.concat([options.payload ?? Buffer.alloc(0), Buffer.alloc(length - bytes.length)]);
    bytes = buildIpPacket({ ...options, payload });
  }
  if (shorten !== undefined) bytes = shortenIpPacket(bytes, shorten);
  if (truncate !== undefined)
    bytes = bytes.subarray(0, checkInteger(truncate, '"truncate"', 0, bytes.length));
  return Buffer.concat([bytes, Buffer.alloc(padding)]);
}

function toPacket(bytes: Buffer, { teid }: Settings): Packet {
  if (teid === undefined) return { direction: 'downlink', bytes };
  checkInteger(bytes.length, "the length of a G-PDU's payload", 0, 0xffff);
  return { direction: 'uplink', bytes: encodeGtp({ type: G_PDU, teid }, bytes) };
}
