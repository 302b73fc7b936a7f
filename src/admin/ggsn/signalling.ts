import type { SignallingEvents } from '../../ggsn/events.js';
import { decodeCops } from '../../protocols/cops/codec.js';
import { Cause } from '../../protocols/gtp/causes.js';
import { decodeGtp } from '../../protocols/gtp/header.js';
import { MessageType } from '../../protocols/gtp/message-types.js';
import type { Metrics } from '../metrics.js';
import { codeLabeller, decisionTimer, goLabels, type MessageLabels, messageCounter } from '../signalling.js';

/** The type of the Cause IE. IEs are sorted by type, so it comes first when present (TS 29.060 §7.7). */
const CAUSE = 1;

const messageName = codeLabeller(MessageType);
const causeName = codeLabeller(Cause);

/** Counts messages as they pass. */
export function countSignalling<Snapshot>(metrics: Metrics<Snapshot>, events: SignallingEvents): void {
  const messages = messageCounter(metrics);
  const unanswered = metrics.counter(
    'signalling_unanswered_total',
    "The GGSN's requests on GTP-C that used up their attempts.",
    ['message'],
  );
  events.on('go', ({ isSent, bytes }) => {
    const decoded = decodeCops(bytes);
    // Reading a DEC is costly, so it is counted when the PEP has read it.
    if ('message' in decoded && decoded.message.operation === 'DEC') return;
    messages.inc({ protocol: 'go', direction: isSent ? 'sent' : 'received', ...goLabels(decoded) });
  });
  events.on('decision', (result) =>
    messages.inc({ protocol: 'go', direction: 'received', message: 'DEC', result }),
  );
  events.on('decided', decisionTimer(metrics));
  events.on('gtp', (direction, datagram) =>
    messages.inc({ protocol: 'gtp-c', direction, ...labelsOf(datagram) }),
  );
  events.on('unanswered', (type) => unanswered.inc({ message: messageName(type) }));
}

function labelsOf(datagram: Uint8Array): MessageLabels {
  const decoded = decodeGtp(datagram);
  if ('malformed' in decoded) return { message: 'malformed', result: 'none' };
  const message = messageName(decoded.type);
  const [element, cause] = decoded.payload;
  const hasResult = element === CAUSE && message.endsWith('-response');
  return { message, result: hasResult ? causeName(cause) : 'none' };
}
