// The parts of SDP (RFC 8866) that say where media goes, and at what rate. Other lines are not read.
//
// An unreadable `m=` or `c=` line is a fault of its own media. Any other unreadable line is passed over with a
// warning.

import { InputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import {
  type Bandwidths,
  type Candidate,
  type Host,
  type MediaLine,
  parseBandwidth,
  parseCandidate,
  parseConnection,
  parseMediaLine,
  parsePositive,
  parseRtcp,
  splitAtColon,
  type Warn,
} from './fields.js';

const MAX_LENGTH = 65_536;
const MAX_MEDIA = 256;
const MAX_CANDIDATES = 64;

const MODES = ['sendrecv', 'sendonly', 'recvonly', 'inactive'] as const;
const SETUPS = ['active', 'passive', 'actpass', 'holdconn'] as const;

/** What the session and each media section can both have. */
interface Level {
  host?: Host;
  /** The line and cause that keep the media from being authorised. */
  fault?: string;
  mode?: (typeof MODES)[number];
  /** Who opens a TCP connection (RFC 4145 §4). */
  setup?: (typeof SETUPS)[number];
  hasIce?: boolean;
  /** Whether RTCP may share the media's port (RFC 5761). */
  hasRtcpMux?: boolean;
  /** In milliseconds. */
  packetTime?: number;
  /** Per second (RFC 3890 §6.3). */
  packetRate?: number;
  bandwidths: Bandwidths;
}

interface MediaSection extends Level, MediaLine {
  /** The line number of the section's `m=` line. */
  line: number;
  mid?: string;
  isBundleOnly?: boolean;
  rtcp?: { readonly port: number; readonly host?: Host };
  candidates: Candidate[];
  /** The mids of its `a=group:BUNDLE` (RFC 9143), and of its `a=group:SRF` (RFC 3524). */
  bundle?: readonly string[];
  reservationGroup?: readonly string[];
}

interface Session extends Level {
  groups: { key: 'bundle' | 'reservationGroup'; mids: string[]; warn: Warn }[];
}

/** A media section, with what it inherits from the session. The session's bandwidths are for all media. */
export type MediaDescription = Readonly<MediaSection & { sessionBandwidths: Bandwidths }>;

/** Gives the media descriptions in order, or throws if all have a fault. Errors and warnings name their line. */
export function parseSdp(text: string, warn: Warn = () => {}): MediaDescription[] {
  if (text.length > MAX_LENGTH) throw new InputError(`it is longer than ${MAX_LENGTH} characters`);
  const lines = text.split('\n').map((line) => line.trim());
  const first = lines.findIndex((line) => line !== '');
  if (first < 0) throw new InputError('it is empty');
  if (lines[first] !== 'v=0')
    throw new InputError(`line ${first + 1}: expected "v=0", found ${quote(lines[first])}`);
  const session: Session = { bandwidths: {}, groups: [] };
  const sections: MediaSection[] = [];
  for (const [index, line] of lines.entries()) {
    if (index <= first || line === '') continue;
    const place = `line ${index + 1}`;
    const [, type, value = ''] = /^([a-z])\s*=\s*(.*)$/is.exec(line) ?? [];
    const letter = type?.toLowerCase();
    if (letter === 'v') throw new InputError(`${place}: a second session description starts here`);
    if (letter === 'm' && sections.push(newSection(index + 1, value)) > MAX_MEDIA)
      throw new InputError(`${place}: it has more than ${MAX_MEDIA} "m=" lines`);
    const section = sections.at(-1);
    try {
      if (letter === undefined) throw new InputError(`expected a letter and "=", found ${quote(line)}`);
      readLine(letter, value, session, section, (warning) => warn(`${place}: ${warning}`));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const isFatal = letter === 'm' || (letter === 'c' && section?.port !== 0);
      if (isFatal) (section ?? session).fault ??= `${place}: ${error.message}`;
      else warn(`${place}: ${error.message}; the line is passed over`);
    }
  }
  assignGroups(session, sections);
  const media = sections.map((section) => inherit(section, session));
  if (media.length > 0 && media.every(({ fault }) => fault)) throw new InputError(media[0].fault);
  return media;
}

/** The section of an `m=` line that may yet prove unreadable. It keeps the numbers of later media right. */
function newSection(line: number, value: string): MediaSection {
  const media = value.split(/\s/, 1)[0].toLowerCase();
  const transport = { port: 0, portCount: 1, protocol: undefined, isRtp: false, isSrtp: false };
  return { line, media, ...transport, bandwidths: {}, candidates: [] };
}

function readLine(
  letter: string,
  value: string,
  session: Session,
  section: MediaSection | undefined,
  warn: Warn,
): void {
  const level = section ?? session;
  if (letter === 'm') Object.assign(level, parseMediaLine(value));
  else if (letter === 'c') set(level, 'host', parseConnection(value, warn), 'the address', warn);
  else if (letter === 'b') {
    const [type, rate] = parseBandwidth(value);
    set(level.bandwidths, type, rate, `b=${type}`, warn);
  } else if (letter === 'a') {
    const [written, content] = splitAtColon(value);
    const name = written.toLowerCase();
    if (name === 'group') readGroup(content, session, warn);
    readAttribute(name, content, level, warn);
    if (section !== undefined) readMediaAttribute(name, content, section, warn);
  }
}

function readAttribute(name: string, value: string, level: Level, warn: Warn): void {
  const mode = MODES.find((mode) => mode === name);
  if (mode !== undefined) set(level, 'mode', mode, 'the direction', warn);
  else if (name === 'ice-ufrag' || name === 'ice-options' || name === 'candidate') level.hasIce = true;
  else if (name === 'rtcp-mux' || name === 'rtcp-mux-only') level.hasRtcpMux = true;
  else if (name === 'ptime') level.packetTime = parsePositive(value, 'a=ptime');
  else if (name === 'maxprate') level.packetRate = parsePositive(value, 'a=maxprate');
  else if (name === 'altc') throw new InputError('only the address of "c=" gets a gate, not that of a=altc');
  else if (name === 'setup') {
    const setup = SETUPS.find((setup) => setup === value.toLowerCase());
    if (setup === undefined) throw new InputError(`a=setup must be one of ${SETUPS.join(', ')}`);
    set(level, 'setup', setup, 'a=setup', warn);
  }
}

function readMediaAttribute(name: string, value: string, section: MediaSection, warn: Warn): void {
  if (name === 'mid') set(section, 'mid', value, 'a=mid', warn);
  else if (name === 'bundle-only') section.isBundleOnly = true;
  else if (name === 'candidate') {
    if (section.candidates.length === MAX_CANDIDATES)
      throw new InputError(`the media has more than ${MAX_CANDIDATES} candidates`);
    section.candidates.push(parseCandidate(value));
  } else if (name === 'rtcp' && section.port !== 0) {
    if (section.portCount > 1) throw new InputError('a=rtcp cannot serve several RTP ports');
    set(section, 'rtcp', parseRtcp(value, warn), 'a=rtcp', warn);
  }
}

function readGroup(value: string, { groups }: Session, warn: Warn): void {
  const [semantics, ...mids] = value.split(/\s+/);
  if (semantics.toUpperCase() === 'BUNDLE') groups.push({ key: 'bundle', mids, warn });
  if (semantics.toUpperCase() === 'SRF') groups.push({ key: 'reservationGroup', mids, warn });
}

/** Of two lines that disagree the later counts, because a gateway that changes a value often appends it. */
function set<Fields, Key extends keyof Fields>(
  fields: Fields,
  key: Key,
  value: Fields[Key],
  what: string,
  warn: Warn,
): void {
  if (fields[key] !== undefined && JSON.stringify(fields[key]) !== JSON.stringify(value))
    warn(`an earlier line gives ${what} differently, and is passed over`);
  fields[key] = value;
}

function assignGroups({ groups }: Session, sections: readonly MediaSection[]): void {
  const byMid = new Map(sections.map((section) => [section.mid, section]));
  for (const { key, mids, warn } of groups) {
    const members: string[] = [];
    for (const mid of mids) {
      const section = byMid.get(mid);
      if (section === undefined) warn(`no media has the mid ${quote(mid)}, so the group goes without it`);
      else if (section[key] !== undefined) warn(`the mid ${quote(mid)} stays in its earlier group`);
      else {
        members.push(mid);
        section[key] = members;
      }
    }
  }
}

function inherit(section: MediaSection, { groups, fault, bandwidths, ...shared }: Session): MediaDescription {
  const media = { ...shared, ...section, sessionBandwidths: bandwidths };
  if (media.port === 0 || section.host !== undefined) return media;
  const missing = `line ${media.line}: neither this media nor the session has a "c=" line`;
  return { ...media, fault: section.fault ?? fault ?? (media.host === undefined ? missing : undefined) };
}
