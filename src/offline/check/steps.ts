import type { z } from 'zod';
import type { Packet } from '../../engine/api.js';
import { parsePacket } from '../../engine/packet-line.js';
import { parseDuration } from '../../net/duration.js';
import { flag, integer, mapping, refuse, scalar, text } from '../../policy/fields.js';
import { expectation, type Outcome } from './expectation.js';

const MAX_REPEAT = 1_000_000;

/** A packet, sent `repeat` times. The clock moves on by `every` milliseconds after each. */
export interface Stream {
  readonly packet: Packet;
  readonly repeat: number;
  readonly every: number;
  readonly police: boolean;
}

export interface Case extends Stream {
  readonly kind: 'case';
  readonly name: string;
  readonly expected: Outcome;
}

/** Traffic that uses up a rate, whatever becomes of it. */
interface Send extends Stream {
  readonly kind: 'send';
}

export interface GateChange {
  readonly kind: 'open' | 'close';
  readonly context: string;
  /** Absent for all of the context's gates. */
  readonly gate?: number;
}

interface Wait {
  readonly kind: 'wait';
  readonly milliseconds: number;
}

export type Step = Case | Send | GateChange | Wait;

const packetLine = scalar('a packet', parsePacket);

const duration = scalar('a duration', parseDuration);

const gates = mapping({ context: text, gate: integer('a gate', 0, 0xffffffff).optional() });

const entry = mapping({
  name: text.optional(),
  packet: packetLine.optional(),
  expect: expectation.optional(),
  police: flag.optional(),
  repeat: integer('the number of packets', 1, MAX_REPEAT).optional(),
  every: duration.optional(),
  send: packetLine.optional(),
  open: gates.optional(),
  close: gates.optional(),
  wait: duration.optional(),
});

type Entry = z.output<typeof entry>;

/** The key that makes an entry what it is, and the keys that may stand beside it. */
const COMPANIONS = {
  packet: ['name', 'expect', 'police', 'repeat', 'every'],
  send: ['repeat', 'every'],
  open: [],
  close: [],
  wait: [],
} satisfies Partial<Record<keyof Entry, (keyof Entry)[]>>;

const LEADS = Object.keys(COMPANIONS) as (keyof typeof COMPANIONS)[];

/** One entry of `cases`: a case, or a step between cases. */
export const step = entry.transform((written, context): Step => {
  const lead = LEADS.find((key) => key in written);
  const allowed: readonly string[] = lead === undefined ? [] : [lead, ...COMPANIONS[lead]];
  const stray = lead && Object.keys(written).find((key) => !allowed.includes(key));
  if (stray) return refuse(context, `it does not go with "${lead}": give each step its own entry`, [stray]);

  const { name, packet, expect, send, open, close, wait, police = false, repeat = 1, every = 0 } = written;
  if (open !== undefined) return { kind: 'open', ...open };
  if (close !== undefined) return { kind: 'close', ...close };
  if (wait !== undefined) return { kind: 'wait', milliseconds: wait };
  if (send !== undefined) return { kind: 'send', packet: send, repeat, every, police: true };
  if (packet === undefined) return refuse(context, `it needs one of ${LEADS.join(', ')}`);
  if (name === undefined) return refuse(context, 'a case needs a "name"');
  if (expect === undefined) return refuse(context, 'it expects nothing: a case needs "expect"');
  if (!police && (expect.dscp !== undefined || expect.reason === 'over-rate')) {
    return refuse(context, 'rates and marking apply only with "police: true"', ['expect']);
  }
  if (expect.dscp !== undefined && packet.direction === 'downlink') {
    return refuse(context, 'only uplink packets are marked themselves', ['expect', 'dscp']);
  }
  return { kind: 'case', name, packet, repeat, every, police, expected: expect };
});
