import { InputError } from '../base/errors.js';
import { nameIn, quote } from '../base/text.js';
import { parseInteger } from '../base/validation.js';
import { parseAddress } from './address.js';

/** IANA protocol numbers, by the names that files may use. */
export const Protocol = {
  icmp: 1,
  igmp: 2,
  tcp: 6,
  udp: 17,
  dccp: 33,
  gre: 47,
  esp: 50,
  ah: 51,
  icmpv6: 58,
  sctp: 132,
  udplite: 136,
} as const;

/** The IPv6 extension headers that stand between the fixed header and the protocol (RFC 8200 §4). */
export const ExtensionHeader = { hopByHop: 0, routing: 43, fragment: 44, destinationOptions: 60 } as const;

export const EXTENSION_HEADERS: readonly number[] = Object.values(ExtensionHeader);
export const MAX_EXTENSION_HEADERS = 8;

export const ETHERNET_HEADER_LENGTH = 14;

/** By IP version. */
export const ETHER_TYPES = { 4: 0x0800, 6: 0x86dd } as const;

export const IP_HEADER_LENGTHS = { 4: 20, 6: 40 } as const;

export const UDP_HEADER_LENGTH = 8;

export const TcpFlag = { syn: 0x02, reset: 0x04, push: 0x08, acknowledge: 0x10 } as const;

/** RFC 4443 §4. */
export const Icmpv6Echo = { request: 128, reply: 129 } as const;

/** The GGSN's link-local address on every tunnel. */
export const ROUTER_ADDRESS = parseAddress('fe80::1');

/** The ICMPv6 types of RFC 4861 §4. */
export const Discovery = {
  routerSolicitation: 133,
  routerAdvertisement: 134,
  neighbourSolicitation: 135,
  neighbourAdvertisement: 136,
} as const;
/**
 * Neighbour Discovery requires this hop limit, which proves that no router forwarded the message (RFC 4861
 * §3.1).
 */
export const DISCOVERY_HOP_LIMIT = 255;

export const PROTOCOLS_WITH_PORTS: readonly number[] = [
  Protocol.tcp,
  Protocol.udp,
  Protocol.dccp,
  Protocol.sctp,
  Protocol.udplite,
];

const NUMBERS = new Map<string, number>([
  ...Object.entries(Protocol),
  ['icmp6', Protocol.icmpv6],
  ['ipv6-icmp', Protocol.icmpv6],
  ['udp-lite', Protocol.udplite],
]);

export function parseProtocol(text: string): number {
  if (/^\d/.test(text)) return parseInteger(text, 'a protocol', 0, 255);
  const number = NUMBERS.get(text.toLowerCase());
  if (number !== undefined) return number;
  const names = Object.keys(Protocol).join(', ');
  throw new InputError(`${quote(text)} is not a protocol: use a number or one of ${names}`);
}

export function protocolName(protocol: number): string {
  return nameIn(Protocol, protocol) ?? String(protocol);
}
