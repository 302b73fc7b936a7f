import type { Log } from '../../base/log.js';
import { EnforcementError, SessionError } from '../../pdf/errors.js';
import type { Pdf } from '../../pdf/pdf.js';
import type { Session } from '../../pdf/session.js';
import { ApiError } from '../errors.js';
import { pageOf, pageSchema } from '../paging.js';
import { type Route, route } from '../route.js';
import * as schemas from './schemas.js';
import { findSessions, searchQuery, sessionAt, sessionPath } from './search.js';
import { viewCorrelation, viewSession } from './views.js';

/** For paging, this many gates weigh as much as one list item, because they take about as long to format. */
const GATES_PER_ITEM = 8;

/** The routes that show and revoke the sessions of any AF. */
export function sessionRoutes(pdf: Pdf, log: Log): Route[] {
  return [
    route({
      name: 'listSessions',
      method: 'GET',
      url: '/v1/sessions',
      summary: 'The AF sessions that meet every criterion given',
      query: searchQuery,
      response: pageSchema(schemas.session),
      handle: ({ query }) => pageOf(findSessions(pdf, query), query, viewSession, weightOf),
    }),
    route({
      name: 'getSession',
      method: 'GET',
      url: '/v1/sessions/{id}',
      summary: 'One session',
      path: sessionPath,
      response: schemas.session,
      handle: ({ path }) => viewSession(sessionAt(pdf, path.id)),
    }),
    route({
      name: 'revokeSession',
      method: 'DELETE',
      url: '/v1/sessions/{id}',
      summary: 'Revokes a session and its bearers, and tells its AF. It answers once every gate is closed',
      path: sessionPath,
      handle({ path: { id } }) {
        const session = sessionAt(pdf, id);
        log.info({ id }, 'session revoked through the admin API');
        return applyChange(() => session.revoke('the admin API asked'));
      },
    }),
    route({
      name: 'listCorrelations',
      method: 'GET',
      url: '/v1/charging',
      summary: 'The ICID of each session that meets every criterion given, with the GCIDs of its bearers',
      query: searchQuery,
      response: pageSchema(schemas.correlation),
      handle: ({ query }) => pageOf(findSessions(pdf, query), query, viewCorrelation),
    }),
  ];
}

function weightOf({ description }: Session): number {
  const gates = [...description.flows.values()].reduce((sum, flow) => sum + flow.classifiers.length, 0);
  return Math.max(gates / GATES_PER_ITEM, 1);
}

/** Runs a change to a session, and converts the PDF's errors to API errors. */
export async function applyChange<Result>(action: () => Result | Promise<Result>): Promise<Result> {
  try {
    return await action();
  } catch (error) {
    if (error instanceof EnforcementError)
      throw new ApiError('not-enforced', `the PDF has taken the change, but ${error.message}`);
    throw error instanceof SessionError ? new ApiError('unavailable', error.message) : error;
  }
}
