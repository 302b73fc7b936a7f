import type { Counter } from 'prom-client';
import { inWords } from '../base/text.js';
import type { decodeCops } from '../protocols/cops/codec.js';
import { CopsErrorCode } from '../protocols/cops/state-messages.js';
import { readDecision } from '../protocols/go/decisions.js';
import type { Metrics } from './metrics.js';

// Signalling metrics that both servers share. Labels come from fixed sets, so a peer cannot create new
// series.

/** In seconds. */
const DECISION_BUCKETS = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5];

export type MessageCounter = Counter<'protocol' | 'direction' | 'message' | 'result'>;

export interface MessageLabels {
  readonly message: string;
  readonly result: string;
}

export function messageCounter<Snapshot>(metrics: Metrics<Snapshot>): MessageCounter {
  return metrics.counter('signalling_messages_total', 'Signalling messages, repeats included.', [
    'protocol',
    'direction',
    'message',
    'result',
  ]);
}

export function decisionTimer<Snapshot>(metrics: Metrics<Snapshot>): (milliseconds: number) => void {
  const decisions = metrics.histogram(
    'decision_seconds',
    "From a request on Go to the PDF's decision.",
    DECISION_BUCKETS,
  );
  return (milliseconds) => decisions.observe(milliseconds / 1000);
}

/** Gives the label of each number in a table of codes, and `other` for any that is not in it. */
export function codeLabeller(numbers: Readonly<Record<string, number>>): (number?: number) => string {
  const names = new Map<number | undefined, string>(
    Object.entries(numbers).map(([name, number]) => [number, inWords(name, '-')]),
  );
  return (number) => names.get(number) ?? 'other';
}

const copsErrorName = codeLabeller(CopsErrorCode);

export function goLabels(decoded: ReturnType<typeof decodeCops>): MessageLabels {
  if ('fault' in decoded) return { message: decoded.operation ?? 'other', result: 'malformed' };
  const { message } = decoded;
  let result = 'none';
  if (message.operation === 'DEC') result = readDecision(message).kind;
  else if (message.operation === 'RPT') result = message.type === 'accounting' ? 'usage' : message.type;
  else if (message.operation === 'CC') result = copsErrorName(message.error.code);
  return { message: message.operation, result };
}
