import { createInterner } from '../../base/collections.js';
import { at, InputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { checkInteger, checkKeys, checkList, checkText } from '../../base/validation.js';
import { type Address, parseAddress } from '../../net/address.js';
import { DIRECTIONS, type Filter } from '../../net/filter.js';
import { parseFilter } from '../../net/filter-parser.js';
import type { ContextSettings, GateOptions, Peer, Rates, TftFilterOptions } from '../api.js';
import type { SessionOptions } from './model.js';

/** In bit/s. The limit keeps a token bucket's arithmetic within 32 bits. */
export const MAX_RATE = 100e9;

/** In milliseconds: the most of its rate that a token bucket may hold. */
const MAX_BURST = 10_000;

const peerAddress = createInterner(parseAddress);

export const SETTING_KEYS = ['gates', 'tft', 'peer', 'rate', 'authorisedRate', 'dscp'] as const;

export interface GateSetting {
  readonly filter: Filter;
  readonly open: boolean;
}

export interface TftSetting {
  readonly filter: Filter;
  readonly precedence: number;
}

export interface SessionSetting {
  readonly id: string;
  readonly gates: readonly GateSetting[];
  readonly rate: Rates;
}

/** `ContextSettings`, parsed and checked. `undefined` keeps a setting and `null` removes it. */
export interface Settings {
  readonly gates?: readonly GateSetting[] | null;
  readonly tft?: readonly TftSetting[] | null;
  readonly peer?: { readonly address: Address; readonly teid: number } | null;
  readonly rate?: Rates | null;
  readonly authorisedRate?: Rates | null;
  readonly dscp?: number | null;
  readonly sessions?: readonly SessionSetting[];
}

export function checkBurst(milliseconds: number): number {
  return checkInteger(milliseconds, 'a burst in milliseconds', 1, MAX_BURST);
}

export function checkTeid(teid: number): number {
  return checkInteger(teid, 'a TEID', 0, 0xffffffff);
}

export function parseSettings({ gates, tft, peer, rate, authorisedRate, dscp }: ContextSettings): Settings {
  return {
    gates: ifGiven(gates, (list) => parseEach('gates', list, parseGate)),
    tft: ifGiven(tft, (list) => parseEach('tft', list, parseTftFilter)),
    peer: at('peer', () => ifGiven(peer, parsePeer)),
    rate: at('rate', () => ifGiven(rate, checkRates)),
    authorisedRate: at('authorisedRate', () => ifGiven(authorisedRate, checkRates)),
    dscp: at('dscp', () => ifGiven(dscp, (value) => checkInteger(value, 'a DSCP', 0, 63))),
  };
}

export function parseSessions(sessions: readonly SessionOptions[]): SessionSetting[] {
  const ids = new Set<string>();
  return parseEach('sessions', sessions, (session) => {
    const { id, gates, rate = {} } = checkKeys(session, ['id', 'gates', 'rate']);
    if (ids.has(checkText(id, "a session's identifier")))
      throw new InputError(`the session ${quote(id)} is given twice`);
    ids.add(id);
    return { id, gates: parseEach('gates', gates, parseGate), rate: at('rate', () => checkRates(rate)) };
  });
}

function ifGiven<From, To>(
  value: From | null | undefined,
  parse: (value: From) => To,
): To | null | undefined {
  if (value === undefined) return undefined;
  return value === null ? null : parse(value);
}

function parseEach<From, To>(list: string, items: readonly From[], parse: (item: From) => To): To[] {
  return checkList(items, list).map((item, index) => at(`${list}[${index}]`, () => parse(item)));
}

function parseGate(gate: GateOptions): GateSetting {
  const { filter, status = 'closed' } = checkKeys(gate, ['filter', 'status']);
  if (status !== 'open' && status !== 'closed') {
    throw new InputError(`a status is "open" or "closed", not ${quote(String(status))}`);
  }
  return { filter: parseFilter(checkText(filter, 'a filter')), open: status === 'open' };
}

function parseTftFilter(options: TftFilterOptions): TftSetting {
  const { filter, precedence } = checkKeys(options, ['filter', 'precedence']);
  return {
    filter: parseFilter(checkText(filter, 'a filter')),
    precedence: checkInteger(precedence, 'a precedence', 0, 255),
  };
}

function parsePeer(peer: Peer): Settings['peer'] {
  const { address, teid } = checkKeys(peer, ['address', 'teid']);
  return { address: peerAddress(checkText(address, 'an address')), teid: checkTeid(teid) };
}

function checkRates(rates: Rates): Rates {
  checkKeys(rates, DIRECTIONS);
  for (const direction of DIRECTIONS) {
    const rate = rates[direction];
    if (rate !== undefined && !(typeof rate === 'number' && rate >= 0 && rate <= MAX_RATE)) {
      throw new InputError(`the ${direction} rate must be from 0 to ${MAX_RATE} bit/s, not ${rate}`);
    }
  }
  return { uplink: rates.uplink, downlink: rates.downlink };
}

export function lesserRates(one: Rates | undefined, other: Rates | undefined): Rates {
  const lesser = (first?: number, second?: number) =>
    first === undefined || second === undefined ? (first ?? second) : Math.min(first, second);
  return { uplink: lesser(one?.uplink, other?.uplink), downlink: lesser(one?.downlink, other?.downlink) };
}
