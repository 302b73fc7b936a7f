import { InputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import type { Filter, FilterSide } from '../../net/filter.js';
import { parseFilter } from '../../net/filter-parser.js';
import { covers, type Prefix, prefixLengthOf } from '../../net/prefix.js';
import { PROTOCOLS_WITH_PORTS, Protocol } from '../../net/protocols.js';
import { type Avp, avpError, readValue } from '../diameter/avp.js';
import { Gq, GqResult, VENDOR_3GPP } from './dictionary.js';

// The restrictions on an IPFilterRule (TS 29.209 §6.5.8).

/** Given for a message of Rx, which is read more leniently. */
export interface RxContext {
  readonly ue: readonly Prefix[];
}

/**
 * These are checked on the text, because the parser turns `80-80` into a single port and `0-65535` into no port
 * at all.
 */
const RESTRICTIONS: readonly (readonly [pattern: RegExp, why: string])[] = [
  [/^\s*deny\s/i, 'only "permit" is allowed'],
  [/!/, '"!" is not allowed'],
  [/\sassigned(\s|$)/i, '"assigned" is not allowed'],
  [/\d\s*[,-]\s*\d/, 'lists and ranges of ports are not allowed'],
  [/\sto\s+\S+(\s+\d+)?\s+[a-z]/i, 'options are not allowed'],
];

/** In characters. The longest valid filter is far shorter. */
const MAX_LENGTH = 256;

export function readFlowDescription(found: Avp, rx?: RxContext): Filter {
  try {
    const filter = parseRestricted(readValue(Gq.flowDescription, found), rx !== undefined);
    return rx ? correctDirection(filter, rx.ue) : filter;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw avpError(found, GqResult.filterRestrictions, error.message, VENDOR_3GPP);
  }
}

function parseRestricted(written: string, isRx: boolean): Filter {
  const refuse = (why: string) => new InputError(`filter ${quote(written)}: ${why}`);
  if (written.length > MAX_LENGTH) throw refuse(`it is longer than ${MAX_LENGTH} characters`);
  // A P-CSCF written in C may include the string's terminating NUL.
  const text = isRx ? written.replace(/\0+$/, '') : written;
  const [, why] = RESTRICTIONS.find(([pattern]) => pattern.test(text)) ?? [];
  if (why !== undefined) throw refuse(why);
  const filter = parseFilter(text);
  const { source, destination } = filter;
  if (
    [source, destination].some(
      ({ address }) => typeof address === 'object' && prefixLengthOf(address) === undefined,
    )
  ) {
    throw refuse('a mask must be a prefix');
  }
  if (!isRx && destination.ports === undefined && needsDestinationPort(filter)) {
    throw refuse('the destination port is missing');
  }
  return filter;
}

/** The end that opens a TCP connection does so from any port, so the listener's port will do (RFC 4145). */
function needsDestinationPort({ protocol, source }: Filter): boolean {
  if (protocol === Protocol.tcp) return source.ports === undefined;
  return protocol === undefined || PROTOCOLS_WITH_PORTS.includes(protocol);
}

/**
 * Some P-CSCFs swap `in` and `out`. If exactly one side of the filter is the UE's address, that decides the
 * direction.
 */
function correctDirection(filter: Filter, ue: readonly Prefix[]): Filter {
  const isUe = ({ address }: FilterSide) =>
    typeof address === 'object' && ue.some((prefix) => covers(prefix, address));
  const [isFromUe, isToUe] = [isUe(filter.source), isUe(filter.destination)];
  return isFromUe === isToUe ? filter : { ...filter, direction: isFromUe ? 'uplink' : 'downlink' };
}
