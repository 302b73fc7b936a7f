import type { Log } from '../../base/log.js';
import type { Pdf } from '../../pdf/pdf.js';
import type { Api } from '../app.js';
import { pageRoutes } from '../page-routes.js';
import { route } from '../route.js';
import { pdfMetrics } from './metrics.js';
import { offerRoutes } from './offers.js';
import { peerRoute } from './peers.js';
import { status } from './schemas.js';
import { sessionRoutes } from './sessions.js';
import { readStatus } from './status.js';
import { tokenRoute } from './token.js';

/** Builds this server's routes. Its signalling metrics count the messages that pass after this call. */
export function pdfApi(pdf: Pdf, log: Log): Api {
  const metrics = pdfMetrics(pdf);
  const routes = [
    route({
      name: 'getStatus',
      method: 'GET',
      url: '/v1/status',
      summary: 'What the PDF holds, and the messages that have passed',
      response: status,
      handle: () => readStatus(pdf, metrics.messages),
    }),
    ...sessionRoutes(pdf, log),
    ...offerRoutes(pdf, log),
    peerRoute(pdf),
    tokenRoute(pdf),
    metrics.route,
    ...pageRoutes('pdf'),
  ];
  return { role: 'pdf', routes };
}
