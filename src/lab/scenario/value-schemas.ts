import type { z } from 'zod';
import { at, InputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { MAX_UNSIGNED32, parseInteger } from '../../base/validation.js';
import {
  flag,
  integer,
  keyword,
  list,
  mapping,
  name,
  oneOrMore,
  scalar,
  text,
  verbatim,
} from '../../config/fields.js';
import { duration, rates } from '../../config/network-fields.js';
import { normaliseKey } from '../../config/path.js';
import { suggest } from '../../config/spelling.js';
import { FLOW_STATUSES, MEDIA_TYPES } from '../../media/service-information.js';
import { DIRECTIONS } from '../../net/filter.js';
import { parseFilter } from '../../net/filter-parser.js';
import { SPECIFIC_ACTIONS } from '../../protocols/gq/bearer-events.js';
import { TRAFFIC_CLASSES } from '../../protocols/gtp/qos.js';
import { parseSdp } from '../../protocols/sdp/session-description.js';
import { MESSAGE_DECODERS } from '../record/message-decoders.js';
import { completeSdp, expandPlaceholders, SAMPLE_ADDRESSES } from './placeholders.js';

// The values in a scenario file. schemas/scenario.json describes them.

const port = integer('a port', 1, 0xffff);

const number = integer('a number', 0, MAX_UNSIGNED32);

const bitRates = rates(MAX_UNSIGNED32).optional();

export const qos = mapping({
  trafficClass: keyword(TRAFFIC_CLASSES).optional().describe('The UMTS traffic class'),
  handlingPriority: integer('a handling priority', 1, 3).optional().describe('For the interactive class'),
  maximumRate: bitRates.describe('The maximum bit rate'),
  guaranteedRate: bitRates.describe('The guaranteed bit rate'),
});

export const directions = list(keyword(DIRECTIONS));

export const flowIdentifier = verbatim('a flow identifier', (written) => {
  const numbers = written.split('.');
  if (numbers.length !== 2)
    throw new InputError(`${quote(written)} is not a flow identifier: write COMPONENT.FLOW, as in 1.2`);
  const [component, flow] = numbers.map((each) => parseInteger(each, 'each half of it', 0, 0xffff));
  return { component, flow };
});

export const sdp = scalar('SDP', (written) => {
  const place = written.startsWith('m=') ? 'with five session lines put in front' : 'in the SDP';
  at(place, () => parseSdp(completeSdp(written, 'ue', SAMPLE_ADDRESSES, 1)));
  return written;
});

export const filter = scalar('a filter', (written) => {
  parseFilter(expandPlaceholders(written, SAMPLE_ADDRESSES));
  return written;
});

const status = keyword(FLOW_STATUSES).optional().describe('The Flow-Status');

const bandwidth = bitRates.describe('The Max-Requested-Bandwidth');

export const component = mapping({
  number: number.describe('The Media-Component-Number'),
  mediaType: keyword(MEDIA_TYPES).optional().describe('The Media-Type'),
  applicationId: text.optional().describe('The AF-Application-Identifier'),
  status,
  bandwidth,
  flows: list(
    mapping({
      number: number.describe('The Flow-Number'),
      usage: keyword(['media', 'rtcp']).optional().describe('The Flow-Usage'),
      status,
      bandwidth,
      filters: oneOrMore(filter).optional().describe('The Flow-Descriptions'),
    }),
  )
    .optional()
    .describe('Its Media-Sub-Components'),
});

export const flow = mapping({
  name: name.describe('By which steps send it'),
  ue: port.describe("The UE's port"),
  farEnd: port.describe("The far end's port"),
  context: name.describe('The context that should carry it'),
});

export const callOptions = mapping({
  subscribe: list(keyword(SPECIFIC_ACTIONS)).optional().describe('The events that the AF is told of'),
  defer: flag.optional().describe('Asks only for the token at first'),
  groups: list(oneOrMore(integer('a media component number', 1, MAX_UNSIGNED32)))
    .optional()
    .describe('Lists of components that may share a context only with each other'),
  icid: text.optional().describe('The IMS charging identifier'),
  sourcePrefix: flag.optional().describe('Narrows each IPv6 filter to the /64 of its sender'),
});

export const timers = mapping({
  sessionRelease: duration().optional().describe("The PDF's timers.sessionRelease"),
  mediaRemoval: duration().optional().describe("The PDF's timers.mediaRemoval"),
  modificationTimeout: duration(1).optional().describe("The GGSN's go.modificationTimeout"),
  decisionTimeout: duration(1).optional().describe("The GGSN's go.decisionTimeout"),
});

const MESSAGES = Object.entries(MESSAGE_DECODERS).flatMap(([name, { vocabulary }]) =>
  Object.entries(vocabulary).map(([message, qualifiers]) => ({ interface: name, name: message, qualifiers })),
);

/** A message's name, and any qualifiers after it. */
export const messagePattern = scalar('a message', (written) => {
  const words = written.split(/\s+/);
  const lengthOf = (name: string) => name.split(' ').length;
  const known = MESSAGES.find(
    ({ name }) => normaliseKey(name) === normaliseKey(words.slice(0, lengthOf(name)).join('')),
  );
  if (known === undefined) {
    const names = MESSAGES.map(({ name }) => name);
    throw new InputError(`${quote(written)} is not a message: ${suggest(written, names)}`);
  }
  const qualifiers = words.slice(lengthOf(known.name)).map((word) => {
    const qualifier = known.qualifiers.find((each) => normaliseKey(each) === normaliseKey(word));
    if (qualifier !== undefined) return qualifier;
    const advice = known.qualifiers.length === 0 ? 'it takes none' : suggest(word, known.qualifiers);
    throw new InputError(`${quote(word)} is not a qualifier of ${known.name}: ${advice}`);
  });
  return { ...known, qualifiers };
});

export type Flow = z.output<typeof flow>;

export type MessagePattern = z.output<typeof messagePattern>;
