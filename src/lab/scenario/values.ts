import { z } from 'zod';
import { SPECIFIC_ACTIONS } from '../../gq/events.js';
import { TRAFFIC_CLASSES } from '../../gtp/qos.js';
import { at, InputError } from '../../net/errors.js';
import { DIRECTIONS } from '../../net/filter.js';
import { parseFilter } from '../../net/filter-parser.js';
import { parseRate } from '../../net/rate.js';
import { checkInteger, parseInteger, quote } from '../../net/text.js';
import { flag, integer, keyword, list, mapping, oneOrMore, scalar, text } from '../../policy/fields.js';
import { duration } from '../../policy/network-fields.js';
import { fold } from '../../policy/path.js';
import { suggest } from '../../policy/spelling.js';
import { FLOW_STATUSES, MEDIA_TYPES } from '../../sdp/service-information.js';
import { parseSdp } from '../../sdp/session-description.js';
import { MAX_UNSIGNED } from '../af/checks.js';
import { READERS } from '../record/messages.js';
import { completeSdp, fillIn, SAMPLE_ADDRESSES } from './placeholders.js';

// The values in a scenario file. docs/scenarios.md describes them.

const port = integer('a port', 1, 0xffff);

const number = integer('a number', 0, MAX_UNSIGNED);

const rate = scalar('a bit rate', (written) =>
  checkInteger(parseRate(written), 'a bit rate', 0, MAX_UNSIGNED),
);

/** One rate stands for both directions. */
const rates = z.preprocess(
  (value) => (typeof value === 'object' ? value : { uplink: value, downlink: value }),
  mapping({ uplink: rate.optional(), downlink: rate.optional() }),
);

export const qos = mapping({
  trafficClass: keyword(TRAFFIC_CLASSES).optional(),
  handlingPriority: integer('a handling priority', 1, 3).optional(),
  maximumRate: rates.optional(),
  guaranteedRate: rates.optional(),
});

export const directions = list(keyword(DIRECTIONS));

export const flowIdentifier = scalar('a flow identifier', (written) => {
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
  parseFilter(fillIn(written, SAMPLE_ADDRESSES));
  return written;
});

const status = keyword(FLOW_STATUSES).optional();

export const component = mapping({
  number,
  mediaType: keyword(MEDIA_TYPES).optional(),
  applicationId: text.optional(),
  status,
  bandwidth: rates.optional(),
  flows: list(
    mapping({
      number,
      usage: keyword(['media', 'rtcp']).optional(),
      status,
      bandwidth: rates.optional(),
      filters: oneOrMore(filter).optional(),
    }),
  ).optional(),
});

export const flow = mapping({ name: text, ue: port, farEnd: port, context: text });

export const callOptions = mapping({
  subscribe: list(keyword(SPECIFIC_ACTIONS)).optional(),
  defer: flag.optional(),
  groups: list(oneOrMore(integer('a media component number', 1, MAX_UNSIGNED))).optional(),
  icid: text.optional(),
  sourcePrefix: flag.optional(),
});

export const timers = mapping({
  sessionRelease: duration().optional(),
  mediaRemoval: duration().optional(),
  modificationTimeout: duration(1).optional(),
  decisionTimeout: duration(1).optional(),
});

const MESSAGES = Object.entries(READERS).flatMap(([name, { vocabulary }]) =>
  Object.entries(vocabulary).map(([message, qualifiers]) => ({ interface: name, name: message, qualifiers })),
);

/** A message's name, and any qualifiers after it. */
export const messagePattern = scalar('a message', (written) => {
  const words = written.split(/\s+/);
  const lengthOf = (name: string) => name.split(' ').length;
  const known = MESSAGES.find(({ name }) => fold(name) === fold(words.slice(0, lengthOf(name)).join('')));
  if (known === undefined) {
    const names = MESSAGES.map(({ name }) => name);
    throw new InputError(`${quote(written)} is not a message: ${suggest(written, names)}`);
  }
  const qualifiers = words.slice(lengthOf(known.name)).map((word) => {
    const qualifier = known.qualifiers.find((each) => fold(each) === fold(word));
    if (qualifier !== undefined) return qualifier;
    const advice = known.qualifiers.length === 0 ? 'it takes none' : suggest(word, known.qualifiers);
    throw new InputError(`${quote(word)} is not a qualifier of ${known.name}: ${advice}`);
  });
  return { ...known, qualifiers };
});

export type Flow = z.output<typeof flow>;

export type MessagePattern = z.output<typeof messagePattern>;
