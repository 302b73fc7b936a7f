import { at, InputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { checkInteger } from '../../base/validation.js';
import { MAX_BANDWIDTH } from '../../media/service-information.js';
import { type Address, isUnspecified, parseAddress } from '../../net/address.js';
import { Protocol } from '../../net/protocols.js';

// The parts of SDP (RFC 4566) that say where media goes. Every other line is passed over.

const MAX_LENGTH = 65_536;
const MAX_MEDIA = 256;
const MAX_PORT_COUNT = 32;

const MODES = ['sendrecv', 'sendonly', 'recvonly', 'inactive'] as const;

const TRANSPORTS = new Map<string, number>([
  ['RTP', Protocol.udp],
  ['UDP', Protocol.udp],
  ['UDPTL', Protocol.udp],
  ['TCP', Protocol.tcp],
  ['DCCP', Protocol.dccp],
  ['SCTP', Protocol.sctp],
]);

/** What a media description takes from the session level unless it has its own. */
interface SessionLevelFields {
  address?: Address;
  mode?: (typeof MODES)[number];
  /** Who opens a TCP connection (RFC 4145 §4). */
  setup?: string;
  /** In bit/s. */
  bandwidth?: number;
  rsBandwidth?: number;
  rrBandwidth?: number;
}

interface MediaSection extends SessionLevelFields {
  /** The line number of the section's `m=` line, for error messages. */
  line: number;
  media: string;
  /** Zero refuses or removes the media. */
  port: number;
  portCount: number;
  /** Absent only with port zero. */
  protocol: number | undefined;
  isRtp: boolean;
  /** From `a=rtcp` (RFC 3605). */
  rtcp?: { readonly port: number; readonly address?: Address };
  /** Whether there is an `a=rtcp-mux` line (RFC 5761). */
  hasRtcpMux?: boolean;
}

export type MediaDescription = Readonly<MediaSection>;

/** Gives the media descriptions in order. An error names its line. */
export function parseSdp(text: string): MediaDescription[] {
  if (text.length > MAX_LENGTH) throw new InputError(`it is longer than ${MAX_LENGTH} characters`);
  const lines = text.split('\n').map((line) => line.trim());
  const first = lines.findIndex((line) => line !== '');
  if (first < 0) throw new InputError('it is empty');
  if (lines[first] !== 'v=0')
    throw new InputError(`line ${first + 1}: expected "v=0", found ${quote(lines[first])}`);
  const session: SessionLevelFields = {};
  const sections: MediaSection[] = [];
  for (const [index, line] of lines.entries()) {
    if (index <= first || line === '') continue;
    at(`line ${index + 1}`, () => {
      if (!/^[a-z]=/.test(line)) throw new InputError(`expected a letter and "=", found ${quote(line)}`);
      const value = line.slice(2).trim();
      const section = sections.at(-1);
      if (line[0] === 'v') throw new InputError('a second session description starts here');
      if (line[0] === 'm' && sections.length === MAX_MEDIA)
        throw new InputError(`it has more than ${MAX_MEDIA} "m=" lines`);
      if (line[0] === 'm') sections.push({ line: index + 1, ...parseMedia(value) });
      else if (line[0] === 'c') set(section ?? session, 'address', parseConnection(value), 'the address');
      else if (line[0] === 'b') readBandwidth(value, section ?? session);
      else if (line[0] === 'a') readAttribute(value, session, section);
    });
  }
  return sections.map((section) => {
    const media = { ...session, ...section };
    if (media.port === 0 || media.address !== undefined) return media;
    throw new InputError(`line ${media.line}: neither this media nor the session has a "c=" line`);
  });
}

/**
 * Sets a field, and refuses a second line with another value, since it is unknown which one the other end would
 * obey.
 */
function set<Level, Key extends keyof Level>(level: Level, key: Key, value: Level[Key], what: string): void {
  if (level[key] !== undefined && JSON.stringify(level[key]) !== JSON.stringify(value))
    throw new InputError(`an earlier line gives ${what} differently`);
  level[key] = value;
}

function parseNumber(text: string, what: string, minimum: number, maximum: number): number {
  if (!/^\d+$/.test(text)) throw new InputError(`${what} must be a number, not ${quote(text)}`);
  return checkInteger(Number(text), what, minimum, maximum);
}

function parseMedia(value: string): Omit<MediaSection, 'line'> {
  const match = /^(\S+)\s+([^\s/]+)(?:\/(\S*))?\s+(\S+)/.exec(value);
  if (match === null) throw new InputError(`expected media, port and transport, found ${quote(value)}`);
  const [, media, portText, countText = '1', transport] = match;
  const port = parseNumber(portText, 'a port', 0, 0xffff);
  const portCount = parseNumber(countText, 'the number of ports', 1, MAX_PORT_COUNT);
  const layers = transport.toUpperCase().split('/');
  const protocol = TRANSPORTS.get(layers[0]);
  if (protocol === undefined && port !== 0) throw new InputError(`${quote(transport)} is no known transport`);
  return { media: media.toLowerCase(), port, portCount, protocol, isRtp: layers.includes('RTP') };
}

function parseConnection(value: string): Address {
  const match = /^IN\s+IP([46])\s+([^\s/]+)((?:\/\d+)*)$/i.exec(value);
  if (match === null) throw new InputError(`expected IN, IP4 or IP6, and an address, found ${quote(value)}`);
  const [, family, host, suffix] = match;
  const address = parseAddress(host);
  if (address.family !== Number(family))
    throw new InputError(`${quote(host)} is not an IPv${family} address`);
  // In IPv4 a time to live comes before the number of addresses (RFC 4566 §5.7).
  const count = suffix.split('/')[address.family === 4 ? 2 : 1] ?? '1';
  if (count !== '1') throw new InputError('a range of multicast addresses cannot be authorised');
  return address;
}

/** AS is in kbit/s, and RS and RR are in bit/s (RFC 3556 §2). */
function readBandwidth(value: string, level: SessionLevelFields): void {
  const match = /^([^\s:]+)\s*:\s*(.*)$/s.exec(value);
  if (match === null) throw new InputError(`expected a type, ":" and a bandwidth, found ${quote(value)}`);
  const type = match[1].toUpperCase();
  const what = `b=${type}`;
  const read = (unit: number) => unit * parseNumber(match[2], what, 0, Math.floor(MAX_BANDWIDTH / unit));
  if (type === 'AS') set(level, 'bandwidth', read(1000), what);
  else if (type === 'RS') set(level, 'rsBandwidth', read(1), what);
  else if (type === 'RR') set(level, 'rrBandwidth', read(1), what);
}

function readAttribute(
  attribute: string,
  session: SessionLevelFields,
  section: MediaSection | undefined,
): void {
  const written = attribute.split(':', 1)[0];
  const name = written.trim().toLowerCase();
  const value = attribute.slice(written.length + 1).trim();
  const mode = MODES.find((mode) => mode === name);
  if (mode !== undefined) set(section ?? session, 'mode', mode, 'the direction');
  else if (name === 'setup') set(section ?? session, 'setup', value.toLowerCase(), 'a=setup');
  else if (section && name === 'rtcp-mux') section.hasRtcpMux = true;
  else if (section && name === 'rtcp' && section.port !== 0) {
    if (section.portCount > 1) throw new InputError('a=rtcp cannot serve several RTP ports');
    const [portText] = value.split(/\s/, 1);
    const connection = value.slice(portText.length).trim();
    const port = parseNumber(portText, 'the RTCP port', 1, 0xffff);
    set(section, 'rtcp', { port, address: connection ? parseConnection(connection) : undefined }, 'a=rtcp');
  }
}

/** The address and port at which one end receives one IP flow. */
export interface Receiver {
  readonly usage: 'media' | 'rtcp';
  /** Absent for the unspecified address, which asks that nothing be sent (RFC 3264 §8.4). */
  readonly address: Address | undefined;
  readonly port: number;
}

/** Each media port, followed by that of its RTCP if it has a flow of its own (RFC 4566 §5.14). */
export function receiversOf(media: MediaDescription, hasRtcpFlows: boolean): Receiver[] {
  const { address, rtcp, isRtp, portCount } = media;
  const receivers: Receiver[] = [];
  for (let index = 0; index < portCount; index++) {
    const port = media.port + index * (isRtp ? 2 : 1);
    receivers.push({ usage: 'media', address: unlessUnspecified(address), port });
    if (hasRtcpFlows)
      receivers.push({
        usage: 'rtcp',
        address: unlessUnspecified(rtcp?.address ?? address),
        port: rtcp?.port ?? port + 1,
      });
  }
  if (receivers.some(({ port }) => port > 0xffff))
    throw new InputError(`line ${media.line}: its ports, with those of RTCP, run past 65535`);
  return receivers;
}

export function unlessUnspecified(address: Address | undefined): Address | undefined {
  return address && isUnspecified(address) ? undefined : address;
}
