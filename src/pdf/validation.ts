import { InputError } from '../base/errors.js';
import {
  FLOW_STATUSES,
  MAX_BANDWIDTH,
  MEDIA_TYPES,
  type MediaComponent,
  type MediaFlow,
  type ServiceInformation,
} from '../media/service-information.js';
import { type Filter, narrowsPorts } from '../net/filter.js';
import { PROTOCOLS_WITH_PORTS, Protocol } from '../net/protocols.js';
import { filterValues } from '../protocols/go/filters.js';
import { type ErrorLocation, ServiceInformationError } from './errors.js';

// The checks on one message of service information that do not depend on earlier messages.

/** The limit covers the filters of all early dialogues together. */
const MAX_FILTERS_PER_FLOW = 32;

const MAX_IDENTIFIER_LENGTH = 1024;

export function checkInformation({ components = [], icid }: ServiceInformation): void {
  checkLength({}, 'the ICID', icid);
  checkNumbers(components, (component) => ({ component }));
  for (const component of components) checkComponent(component);
}

/** Each half of a flow identifier has two octets (TS 24.008 §10.5.6.12). */
function checkNumbers(
  items: readonly { number: number }[],
  locationOf: (number: number) => ErrorLocation,
): void {
  const seen = new Set<number>();
  for (const { number } of items) {
    if (!Number.isInteger(number) || number < 1 || number > 0xffff)
      throw new ServiceInformationError(locationOf(number), 'its number must be from 1 to 65535');
    if (seen.has(number)) throw new ServiceInformationError(locationOf(number), 'it is described twice');
    seen.add(number);
  }
}

function checkComponent(component: MediaComponent): void {
  const { number, flows = [], mediaType, applicationId, rsBandwidth, rrBandwidth } = component;
  const location = { component: number };
  checkWord(location, 'media type', mediaType, MEDIA_TYPES);
  checkLength(location, 'the application identifier', applicationId);
  checkRates(location, [rsBandwidth, rrBandwidth]);
  checkStatusAndBandwidth(location, component);
  checkNumbers(flows, (flow) => ({ ...location, flow }));
  for (const flow of flows) checkFlow({ ...location, flow: flow.number }, flow);
}

function checkFlow(location: ErrorLocation, flow: MediaFlow): void {
  const { usage, filters = [] } = flow;
  checkWord(location, 'usage', usage, ['media', 'rtcp']);
  checkStatusAndBandwidth(location, flow);
  checkFilterCount(location, filters.length);
  for (const filter of filters) {
    const violation = violatedRestriction(filter, flow);
    if (violation !== undefined) throw new ServiceInformationError({ ...location, filter }, violation);
  }
}

export function checkFilterCount(location: ErrorLocation, count: number): void {
  if (count > MAX_FILTERS_PER_FLOW)
    throw new ServiceInformationError(location, `it has more than ${MAX_FILTERS_PER_FLOW} filters`);
}

function checkStatusAndBandwidth(
  location: ErrorLocation,
  { status, bandwidth }: MediaComponent | MediaFlow,
): void {
  checkWord(location, 'status', status, FLOW_STATUSES);
  checkRates(location, [bandwidth?.uplink, bandwidth?.downlink]);
}

function checkWord(
  location: ErrorLocation,
  what: string,
  word: string | undefined,
  words: readonly string[],
): void {
  if (word !== undefined && !words.includes(word))
    throw new ServiceInformationError(location, `its ${what} must be one of ${words.join(', ')}`);
}

function checkLength(location: ErrorLocation, what: string, value: { length: number } | undefined): void {
  if (value !== undefined && value.length > MAX_IDENTIFIER_LENGTH)
    throw new ServiceInformationError(location, `${what} is longer than ${MAX_IDENTIFIER_LENGTH} octets`);
}

function checkRates(location: ErrorLocation, rates: readonly (number | undefined)[]): void {
  if (!rates.every((rate = 0) => Number.isInteger(rate) && rate >= 0 && rate <= MAX_BANDWIDTH))
    throw new ServiceInformationError(
      location,
      `a bandwidth must be a whole number from 0 to ${MAX_BANDWIDTH}`,
    );
}

/**
 * Says which restriction of TS 29.209 §6.5.8 a filter violates, if any. The destination port may be absent for
 * TCP, whose client port is not known in advance, and for protocols without ports.
 */
function violatedRestriction(filter: Filter, { allowsAnyPort }: MediaFlow): string | undefined {
  const { protocol, source, destination, spi, tos, flowLabel } = filter;
  if ((spi ?? tos ?? flowLabel) !== undefined) return 'options are not allowed';
  for (const { address, ports } of [source, destination]) {
    if (address === 'assigned') return '"assigned" is not allowed';
    if (ports && (ports.length !== 1 || ports[0].low !== ports[0].high))
      return 'lists and ranges of ports are not allowed';
  }
  if (protocol !== undefined && !PROTOCOLS_WITH_PORTS.includes(protocol)) {
    if (narrowsPorts(filter)) return 'its protocol has no ports';
  } else if (destination.ports === undefined && protocol !== Protocol.tcp && !allowsAnyPort)
    return 'it needs a destination port';
  try {
    filterValues(filter);
    return undefined;
  } catch (error) {
    if (error instanceof InputError) return 'a packet classifier on Go cannot express it';
    throw error;
  }
}
