import type { SignallingEvents } from '../../ggsn/events.js';
import { Cause } from '../../gtp/causes.js';
import { decodeGtp } from '../../gtp/header.js';
import { MessageType } from '../../gtp/messages.js';
import type { Metrics } from '../metrics.js';

/** The information element that, where there is one, comes first (TS 29.060 §7.7). */
const CAUSE = 1;

/** In seconds. */
const DECISION_BUCKETS = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5];

const MESSAGE_NAMES = namesOf(MessageType);
const CAUSE_NAMES = namesOf(Cause);

/** Counts messages as they pass. Whatever a peer sends, the labels come from fixed sets. */
export function countSignalling<Reading>(metrics: Metrics<Reading>, events: SignallingEvents): void {
  const messages = metrics.counter('signalling_messages_total', 'Signalling messages, repeats included.', [
    'protocol',
    'direction',
    'message',
    'result',
  ]);
  const unanswered = metrics.counter(
    'signalling_unanswered_total',
    "The GGSN's requests on GTP-C that used up their attempts.",
    ['message'],
  );
  const decisions = metrics.histogram(
    'decision_seconds',
    "From a request on Go to the PDF's decision.",
    DECISION_BUCKETS,
  );
  events.on('go', (direction, message, result = 'none') =>
    messages.inc({ protocol: 'go', direction, message, result }),
  );
  events.on('decided', (milliseconds) => decisions.observe(milliseconds / 1000));
  events.on('gtp', (direction, datagram) =>
    messages.inc({ protocol: 'gtp-c', direction, ...labelsOf(datagram) }),
  );
  events.on('unanswered', (type) => unanswered.inc({ message: MESSAGE_NAMES.get(type) ?? 'other' }));
}

function labelsOf(datagram: Uint8Array): { message: string; result: string } {
  const decoded = decodeGtp(datagram);
  if ('malformed' in decoded) return { message: 'malformed', result: 'none' };
  const message = MESSAGE_NAMES.get(decoded.type) ?? 'other';
  const [element, cause] = decoded.payload;
  const hasResult = element === CAUSE && message.endsWith('-response');
  return { message, result: hasResult ? (CAUSE_NAMES.get(cause) ?? 'other') : 'none' };
}

function namesOf(numbers: Readonly<Record<string, number>>): ReadonlyMap<number, string> {
  const hyphenate = (name: string) => name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
  return new Map(Object.entries(numbers).map(([name, number]) => [number, hyphenate(name)]));
}
