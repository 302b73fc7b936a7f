import type { z } from 'zod';
import { parseHostName } from '../../net/host-name.js';
import {
  flag,
  integer,
  keyword,
  list,
  mapping,
  oneOrMore,
  refuse,
  scalar,
  text,
} from '../../policy/fields.js';
import { duration } from '../../policy/network-fields.js';
import { sipMessage } from './sip.js';
import * as values from './values.js';

const MAX_COUNT = 100_000;

const fate = keyword(['passed', 'dropped']);

const entry = mapping({
  note: text.optional(),
  sip: sipMessage.optional(),
  aar: list(values.component).optional(),
  activate: text.optional(),
  modify: text.optional(),
  deactivate: text.optional(),
  send: oneOrMore(text).optional(),
  expect: oneOrMore(values.messagePattern).optional(),
  never: oneOrMore(values.messagePattern).optional(),
  check: text.optional(),
  wait: duration().optional(),
  stop: keyword(['pdf']).optional(),

  from: keyword(['ue', 'far-end']).optional(),
  offer: values.sdp.optional(),
  answer: values.sdp.optional(),
  dialogue: text.optional(),
  earlyMedia: values.directions.optional(),
  qos: values.qos.optional(),
  bind: oneOrMore(values.flowIdentifier).optional(),
  issuer: scalar('a host name', parseHostName).optional(),
  tft: oneOrMore(values.filter).optional(),
  imsSignalling: flag.optional(),
  by: keyword(['ue', 'ggsn']).optional(),
  refused: mapping({
    result: integer('a result code', 1000, 9999).optional(),
    naming: text.optional(),
    cause: integer('a cause', 192, 255).optional(),
    policyCode: integer('a rejection code', 0, 255).optional(),
  }).optional(),
  uplink: fate.optional(),
  downlink: fate.optional(),
  context: text.optional(),
  count: integer('the number of packets', 1, MAX_COUNT).optional(),
  every: duration().optional(),
  within: duration(1).optional(),
  state: keyword(['active', 'ended']).optional(),
});

type Entry = z.output<typeof entry>;

/** The key that makes a step what it is, and the keys that may stand beside it. */
const COMPANIONS = {
  note: [],
  sip: ['from', 'offer', 'answer', 'dialogue', 'earlyMedia', 'refused'],
  aar: ['refused'],
  activate: ['qos', 'bind', 'issuer', 'tft', 'imsSignalling', 'refused'],
  modify: ['qos', 'bind', 'issuer', 'refused'],
  deactivate: ['by'],
  send: ['uplink', 'downlink', 'context', 'count', 'every', 'within'],
  expect: ['within'],
  never: ['within'],
  check: ['state', 'qos', 'within'],
  wait: [],
  stop: [],
} as const satisfies Partial<Record<keyof Entry, readonly (keyof Entry)[]>>;

type Kind = keyof typeof COMPANIONS;

export type StepOf<Lead extends Kind> = Lead extends Kind
  ? { readonly kind: Lead } & Required<Pick<Entry, Lead>> & Pick<Entry, (typeof COMPANIONS)[Lead][number]>
  : never;

export type Step = StepOf<Kind>;

export type Refusal = NonNullable<Entry['refused']>;

const KINDS = Object.keys(COMPANIONS) as Kind[];

export const step = entry.transform((written, context): Step => {
  const kind = KINDS.find((key) => key in written);
  if (kind === undefined) return refuse(context, `it needs one of ${KINDS.join(', ')}`);
  const allowed: readonly string[] = [kind, ...COMPANIONS[kind]];
  const stray = Object.keys(written).find((key) => !allowed.includes(key));
  if (stray !== undefined) return refuse(context, `it does not go with "${kind}"`, [stray]);
  const flaw = flawOf(kind, written);
  return flaw === undefined ? ({ kind, ...written } as Step) : refuse(context, flaw);
});

function flawOf(kind: Kind, written: Entry): string | undefined {
  const { refused, uplink, downlink, state, qos, bind, issuer } = written;
  if (kind === 'send' && !(uplink ?? downlink)) return 'it sends nothing: give "uplink", "downlink" or both';
  if (kind === 'check' && state === undefined && Object.keys(qos ?? {}).length === 0)
    return 'it expects nothing: give "state" or "qos"';
  if (issuer !== undefined && bind === undefined) return '"issuer" needs "bind"';
  if (refused === undefined) return undefined;
  const keys = kind === 'sip' || kind === 'aar' ? ['result', 'naming'] : ['cause', 'policyCode'];
  const given = Object.keys(refused);
  const fits = given.length > 0 && given.every((key) => keys.includes(key));
  return fits ? undefined : `here "refused" takes "${keys[0]}", "${keys[1]}" or both`;
}
