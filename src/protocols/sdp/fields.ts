// Reads the values of single SDP lines (RFC 8866 §5). session-description.ts decides what a bad one costs.

import { InputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { checkInteger } from '../../base/validation.js';
import { MAX_BANDWIDTH } from '../../media/service-information.js';
import { type Address, formatAddress, isUnspecified, parseAddress } from '../../net/address.js';
import { Protocol } from '../../net/protocols.js';

/** Reports something that was passed over or guessed, in a sentence for the user. */
export type Warn = (warning: string) => void;

/** A string is a host name, which is never resolved. */
export type Host = Address | string;

const MAX_PORT_COUNT = 32;

/** By a transport's first layer. `DTLS/SCTP` is the older spelling of `UDP/DTLS/SCTP` (RFC 8841). */
const TRANSPORTS = new Map<string, number>([
  ['RTP', Protocol.udp],
  ['UDP', Protocol.udp],
  ['UDPTL', Protocol.udp],
  ['DTLS', Protocol.udp],
  ['TLS', Protocol.tcp],
  ['DCCP', Protocol.dccp],
  ['SCTP', Protocol.sctp],
]);

/** Bit/s per unit of each type of `b=` line (RFC 8866 §5.8, RFC 3890 §6.2, RFC 3556 §2). */
const BANDWIDTH_UNITS = { AS: 1000, CT: 1000, TIAS: 1, RS: 1, RR: 1 } as const;

type BandwidthType = keyof typeof BANDWIDTH_UNITS;

/** In bit/s. */
export type Bandwidths = Partial<Record<BandwidthType, number>>;

export interface MediaLine {
  media: string;
  /** Zero declines or removes the media, unless it is bundled. */
  port: number;
  portCount: number;
  /** Absent only with port zero. */
  protocol: number | undefined;
  isRtp: boolean;
  isSrtp: boolean;
}

export interface Candidate {
  /** 1 for the media, and 2 for its RTCP. */
  readonly component: number;
  readonly isUdp: boolean;
  readonly priority: number;
  readonly host: Host;
  readonly port: number;
  /** Such as `host`, `srflx` or `relay`. */
  readonly type: string;
}

export function parseMediaLine(value: string): MediaLine {
  const [media, ports = '', transport = ''] = value.split(/\s+/);
  const [portText, countText = '1'] = ports.split('/');
  const port = parseNumber(portText, 'a port', 0, 0xffff);
  const portCount = port === 0 ? 1 : parseNumber(countText, 'the number of ports', 1, MAX_PORT_COUNT);
  const layers = transport.toUpperCase().split('/');
  // Streaming servers put TCP last, as in `RTP/AVP/TCP`.
  const protocol = layers.includes('TCP') ? Protocol.tcp : TRANSPORTS.get(layers[0]);
  if (protocol === undefined && port !== 0) throw new InputError(`${quote(transport)} is no known transport`);
  const isSrtp = layers.some((layer) => layer.startsWith('SAVP'));
  return { media: media.toLowerCase(), port, portCount, protocol, isRtp: layers.includes('RTP'), isSrtp };
}

export function parseConnection(value: string, warn: Warn): Host {
  const match = /^IN\s+IP([46])\s+([^\s/]+)((?:\/\d+)*)$/i.exec(value);
  if (match === null) throw new InputError(`expected IN, IP4 or IP6, and an address, found ${quote(value)}`);
  const [, family, text, suffix] = match;
  const host = parseHost(text);
  if (typeof host === 'string') return host;
  if (host.family !== Number(family) && !isUnspecified(host))
    warn(`${quote(text)} is labelled IP${family}, but is read as IPv${host.family}`);
  // In IPv4 a time to live comes before the number of addresses (RFC 8866 §5.7).
  const count = suffix.split('/')[host.family === 4 ? 2 : 1] ?? '1';
  if (count !== '1') throw new InputError('a range of multicast addresses cannot be authorised');
  return host;
}

function parseHost(text: string): Host {
  // A name under `.invalid` stands for the unspecified address (RFC 6157 §4.1).
  if (/(^|\.)invalid\.?$/i.test(text)) return parseAddress('::');
  // A name's last label does not start with a digit, so a mistyped address is not taken for one.
  if (/^([\w-]+\.)*[a-z][\w-]*\.?$/i.test(text)) return text.toLowerCase();
  // Some stacks print an address as their sockets have it: in brackets, with a zone, or IPv4-mapped.
  const [bare] = text.replace(/^\[(.*)\]$/, '$1').split('%');
  return parseAddress(bare.replace(/^::ffff:(?=\d+\.)/i, ''));
}

export function formatHost(host: Host): string {
  return typeof host === 'string' ? quote(host) : formatAddress(host);
}

/** Whether it is the unspecified address, which asks that nothing be sent (RFC 3264 §8.4). */
export function isNowhere(host: Host | undefined): boolean {
  return host === undefined || (typeof host !== 'string' && isUnspecified(host));
}

export function parseBandwidth(value: string): [type: BandwidthType, rate: number] {
  const [written, amount] = splitAtColon(value);
  const type = written.toUpperCase();
  if (!isBandwidthType(type)) throw new InputError(`${quote(written)} is no known type of bandwidth`);
  const unit = BANDWIDTH_UNITS[type];
  return [type, unit * parseNumber(amount, `b=${type}`, 0, Math.floor(MAX_BANDWIDTH / unit))];
}

function isBandwidthType(type: string): type is BandwidthType {
  return Object.hasOwn(BANDWIDTH_UNITS, type);
}

/** The value of `a=rtcp` (RFC 3605 §2.1). */
export function parseRtcp(value: string, warn: Warn): { port: number; host?: Host } {
  const [portText] = value.split(/\s/, 1);
  const connection = value.slice(portText.length).trim();
  const port = parseNumber(portText, 'the RTCP port', 1, 0xffff);
  const host = connection ? parseConnection(connection, warn) : undefined;
  // Browsers write 0.0.0.0 here whatever the media's address is.
  return isNowhere(host) ? { port } : { port, host };
}

/** The value of `a=candidate` (RFC 8839 §5.1). */
export function parseCandidate(value: string): Candidate {
  const [, component, transport, priority, host, port, , type] = value.split(/\s+/);
  if (type === undefined) throw new InputError(`expected an ICE candidate, found ${quote(value)}`);
  return {
    component: parseNumber(component, "a candidate's component", 1, 256),
    isUdp: transport.toUpperCase() === 'UDP',
    priority: parseNumber(priority, "a candidate's priority", 0, 0xffffffff),
    host: parseHost(host),
    port: parseNumber(port, "a candidate's port", 0, 0xffff),
    type: type.toLowerCase(),
  };
}

export function parsePositive(text: string, what: string): number {
  if (/^\d{1,9}(\.\d+)?$/.test(text) && Number(text) > 0) return Number(text);
  throw new InputError(`${what} must be a number above 0, not ${quote(text)}`);
}

export function splitAtColon(text: string): [name: string, value: string] {
  const [name] = text.split(':', 1);
  return [name.trim(), text.slice(name.length + 1).trim()];
}

function parseNumber(text: string, what: string, minimum: number, maximum: number): number {
  if (!/^\d+$/.test(text)) throw new InputError(`${what} must be a number, not ${quote(text)}`);
  return checkInteger(Number(text), what, minimum, maximum);
}
