import type { z } from 'zod';
import {
  flag,
  integer,
  keyword,
  kinds,
  list,
  mapping,
  name,
  oneOrMore,
  refuse,
  text,
} from '../../config/fields.js';
import { duration, hostName } from '../../config/network-fields.js';
import { sipMessage } from './sip-transactions.js';
import * as values from './value-schemas.js';

const MAX_COUNT = 100_000;

const delivery = keyword(['passed', 'dropped']);

const entry = mapping({
  note: text.optional().describe('A heading in the ladder'),
  sip: sipMessage.optional().describe('INVITE, UPDATE, BYE, CANCEL, or a status such as 200 OK'),
  aar: list(values.component).optional().describe('Sends an AAR with just these components'),
  activate: name.optional().describe('Activates a context, and gives it this name'),
  modify: name.optional().describe('Modifies this context'),
  deactivate: name.optional().describe('Deactivates this context'),
  send: oneOrMore(name).optional().describe('Sends packets of these flows'),
  expect: oneOrMore(values.messagePattern).optional().describe('Messages that come in this order'),
  never: oneOrMore(values.messagePattern).optional().describe('Messages that must not come'),
  check: name.optional().describe('Waits for this context to have a state or a QoS'),
  wait: duration().optional().describe('Waits this long'),
  stop: keyword(['pdf']).optional().describe("Stops the lab's own PDF"),

  from: keyword(['ue', 'far-end']).optional().describe('Who sends the request'),
  offer: values.sdp.optional().describe('SDP, from its first m= line or whole'),
  answer: values.sdp.optional().describe('SDP, from its first m= line or whole'),
  dialogue: name.optional().describe('Any name. An answer in a new one forks the call'),
  earlyMedia: values.directions.optional().describe('The directions that may flow before the 200 OK'),
  qos: values.qos.optional().describe('The QoS that is asked for, or checked'),
  bind: oneOrMore(values.flowIdentifier).optional().describe('Flow identifiers, as COMPONENT.FLOW'),
  issuer: hostName.optional().describe('Binds with a made-up token of this PDF'),
  tft: oneOrMore(values.filter).optional().describe('Filters, in their order of precedence'),
  imsSignalling: flag.optional().describe('Asks for a signalling context'),
  by: keyword(['ue', 'ggsn']).optional().describe('Who deactivates it'),
  refused: mapping({
    result: integer('a result code', 1000, 9999).optional().describe('The result code on Gq'),
    naming: text.optional().describe('Words in the answer on Gq'),
    cause: integer('a cause', 192, 255).optional().describe('The GTP cause'),
    policyCode: integer('a rejection code', 0, 255)
      .optional()
      .describe('The rejection code of TS 29.207 Annex D'),
  })
    .optional()
    .describe('The refusal that is expected'),
  uplink: delivery.optional().describe("What must become of the UE's packets"),
  downlink: delivery.optional().describe("What must become of the far end's packets"),
  context: name.optional().describe("Takes the place of the flow's context"),
  count: integer('the number of packets', 1, MAX_COUNT).optional().describe('The packets in each direction'),
  every: duration().optional().describe('The time between packets'),
  within: duration(1).optional().describe('The longest wait'),
  state: keyword(['active', 'ended']).optional().describe('The state that the context must reach'),
});

type Entry = z.output<typeof entry>;

/** For each key that names a kind of step, the other keys that such a step may have. */
const ALLOWED_KEYS = {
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

type Kind = keyof typeof ALLOWED_KEYS;

export type StepOf<StepKind extends Kind> = StepKind extends Kind
  ? { readonly kind: StepKind } & Required<Pick<Entry, StepKind>> &
      Pick<Entry, (typeof ALLOWED_KEYS)[StepKind][number]>
  : never;

export type Step = StepOf<Kind>;

export type Refusal = NonNullable<Entry['refused']>;

const KINDS = Object.keys(ALLOWED_KEYS) as Kind[];

export const step = entry.meta(kinds(ALLOWED_KEYS)).transform((written, context): Step => {
  const kind = KINDS.find((key) => key in written);
  if (kind === undefined) return refuse(context, `it needs one of ${KINDS.join(', ')}`);
  const allowed: readonly string[] = [kind, ...ALLOWED_KEYS[kind]];
  const stray = Object.keys(written).find((key) => !allowed.includes(key));
  if (stray !== undefined) return refuse(context, `it does not go with "${kind}"`, [stray]);
  const error = findStepError(kind, written);
  return error === undefined ? ({ kind, ...written } as Step) : refuse(context, error);
});

function findStepError(kind: Kind, written: Entry): string | undefined {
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
