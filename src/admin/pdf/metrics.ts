import type { Pdf } from '../../pdf/pdf.js';
import { Metrics } from '../metrics.js';
import type { Route } from '../route.js';
import { decisionTimer, type MessageCounter, messageCounter } from '../signalling.js';
import { countSignalling } from './signalling.js';
import { readResourceCounts } from './status.js';

export function pdfMetrics(pdf: Pdf): { route: Route; messages: MessageCounter } {
  const metrics = new Metrics(() => readResourceCounts(pdf));
  metrics.sampled('sessions', 'AF sessions.', [], ({ sessions }) => sessions);
  metrics.sampled('sessions_max', 'The most AF sessions there may be.', [], (held) => held.maxSessions);
  metrics.sampled('bearers', 'Handles on Go.', [], ({ bearers }) => bearers);
  metrics.sampled('peers', 'GGSNs and AFs.', ['kind', 'state'], ({ ggsns, afs }) =>
    Object.entries({ ggsn: ggsns, af: afs }).flatMap(([kind, states]) =>
      Object.entries(states).map(([state, count]) => [{ kind, state }, count] as const),
    ),
  );
  const messages = messageCounter(metrics);
  countSignalling(messages, pdf.events);
  pdf.events.on('decided', decisionTimer(metrics));
  return { route: metrics.route, messages };
}
