import { z } from 'zod';
import type { Log } from '../../base/log.js';
import { parsePacket } from '../../engine/packet-line.js';
import type { Ggsn } from '../../ggsn/ggsn.js';
import type { Api } from '../app.js';
import { pageRoutes } from '../page-routes.js';
import { parsedText, route } from '../route.js';
import { contextRoutes } from './contexts.js';
import { explain } from './explain.js';
import { metricsRoute } from './metrics.js';
import { peerRoute } from './peers.js';
import { explanation, status } from './schemas.js';
import { readStatus } from './status.js';
import { traceRoute } from './trace.js';

/** Builds this server's routes. Its signalling metrics count the messages that pass after this call. */
export function ggsnApi(ggsn: Ggsn, log: Log): Api {
  const routes = [
    route({
      name: 'getStatus',
      method: 'GET',
      url: '/v1/status',
      summary: 'What the GGSN holds, and what became of every packet',
      response: status,
      handle: () => readStatus(ggsn),
    }),
    ...contextRoutes(ggsn, log),
    peerRoute(ggsn),
    route({
      name: 'explainPacket',
      method: 'POST',
      url: '/v1/explain',
      summary: 'What would become of a packet now, and why. Nothing is sent or counted',
      body: z.strictObject({
        packet: parsedText(
          'Such as "udp 198.51.100.7:9 > 10.45.0.2:50330". With "teid N" it is uplink',
          parsePacket,
        ),
      }),
      response: explanation,
      handle: ({ body }) => explain(ggsn, body.packet),
    }),
    traceRoute(ggsn, log),
    metricsRoute(ggsn),
    ...pageRoutes('ggsn'),
  ];
  return { role: 'ggsn', routes };
}
