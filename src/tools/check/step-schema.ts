import type { z } from 'zod';
import { flag, integer, kinds, mapping, name, refuse, scalar, text } from '../../config/fields.js';
import { duration } from '../../config/network-fields.js';
import type { Packet } from '../../engine/api.js';
import { parsePacket } from '../../engine/packet-line.js';
import { expectation, type Outcome } from './expectation.js';

const MAX_COUNT = 1_000_000;

/** A packet, sent `count` times. The clock moves on by `every` milliseconds after each. */
export interface Stream {
  readonly packet: Packet;
  readonly count: number;
  readonly every: number;
  readonly police: boolean;
}

export interface Case extends Stream {
  readonly kind: 'case';
  readonly name: string;
  readonly expected: Outcome;
}

/** Packets that only use up a policer's tokens. Their verdicts are not checked. */
export interface Send extends Stream {
  readonly kind: 'send';
}

export interface GateChange {
  readonly kind: 'open' | 'close';
  readonly context: string;
  /** The gate's index in the context. If absent, all of the context's gates change. */
  readonly gate?: number;
}

export interface Wait {
  readonly kind: 'wait';
  readonly milliseconds: number;
}

export type Step = Case | Send | GateChange | Wait;

const packetLine = scalar('a packet', parsePacket);

const gates = mapping({
  context: name.describe("The context's name"),
  gate: integer('a gate', 0, 0xffffffff).optional().describe('Its index, from 0. Without it, all of them'),
});

const entry = mapping({
  name: text.optional().describe('What the case shows'),
  packet: packetLine.optional().describe('Such as: udp 198.51.100.7:49170 > 10.45.0.2:50330'),
  expect: expectation.optional().describe('What must become of it'),
  police: flag.optional().describe('Applies rates and marks the DSCP'),
  count: integer('the number of packets', 1, MAX_COUNT).optional().describe('How many times it is sent'),
  every: duration().optional().describe('The time that passes after each packet'),
  send: packetLine.optional().describe('A packet that is policed, with nothing expected'),
  open: gates.optional().describe('Opens gates'),
  close: gates.optional().describe('Closes gates'),
  wait: duration().optional().describe('Moves the clock on'),
});

type Entry = z.output<typeof entry>;

/** For each key that names a kind of entry, the other keys that such an entry may have. */
const ALLOWED_KEYS = {
  packet: ['name', 'expect', 'police', 'count', 'every'],
  send: ['count', 'every'],
  open: [],
  close: [],
  wait: [],
} satisfies Partial<Record<keyof Entry, (keyof Entry)[]>>;

const STEP_KEYS = Object.keys(ALLOWED_KEYS) as (keyof typeof ALLOWED_KEYS)[];

/** One entry of `cases`: a case, or a step between cases. */
export const step = entry.meta(kinds(ALLOWED_KEYS)).transform((written, context): Step => {
  const stepKey = STEP_KEYS.find((key) => key in written);
  const allowed: readonly string[] = stepKey === undefined ? [] : [stepKey, ...ALLOWED_KEYS[stepKey]];
  const stray = stepKey && Object.keys(written).find((key) => !allowed.includes(key));
  if (stray)
    return refuse(context, `it does not go with "${stepKey}": give each step its own entry`, [stray]);

  const { name, packet, expect, send, open, close, wait, police = false, count = 1, every = 0 } = written;
  if (open !== undefined) return { kind: 'open', ...open };
  if (close !== undefined) return { kind: 'close', ...close };
  if (wait !== undefined) return { kind: 'wait', milliseconds: wait };
  if (send !== undefined) return { kind: 'send', packet: send, count, every, police: true };
  if (packet === undefined) return refuse(context, `it needs one of ${STEP_KEYS.join(', ')}`);
  if (name === undefined) return refuse(context, 'a case needs a "name"');
  if (expect === undefined) return refuse(context, 'it expects nothing: a case needs "expect"');
  if (!police && (expect.dscp !== undefined || expect.reason === 'over-rate')) {
    return refuse(context, 'rates and marking apply only with "police: true"', ['expect']);
  }
  if (expect.dscp !== undefined && packet.direction === 'downlink') {
    return refuse(context, 'only uplink packets are marked themselves', ['expect', 'dscp']);
  }
  return { kind: 'case', name, packet, count, every, police, expected: expect };
});
