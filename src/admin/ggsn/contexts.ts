import { z } from 'zod';
import { messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { quote } from '../../base/text.js';
import { parseInteger } from '../../base/validation.js';
import type { ContextModel, GateModel } from '../../engine/model/model.js';
import type { Ggsn } from '../../ggsn/ggsn.js';
import { ApiError } from '../errors.js';
import { pageOf, pageQuery, pageSchema } from '../paging.js';
import { parsedText, type Route, route } from '../route.js';
import { gateStatus } from '../schemas.js';
import * as schemas from './schemas.js';
import { findContexts, findUes, searchQuery, teidText } from './search.js';
import { viewContext, viewGate, viewUe } from './views.js';

const contextPath = z.strictObject({ teid: teidText("The TEID on which the context's uplink arrives") });

const gatePath = contextPath.extend({
  index: parsedText("The gate's index", (text) => parseInteger(text, 'an index', 0, 2 ** 31)),
});

/** The routes for UEs, contexts and gates. */
export function contextRoutes(ggsn: Ggsn, log: Log): Route[] {
  const { engine, connections, requester } = ggsn;

  function contextAt(teid: number): ContextModel {
    const context = engine.contextWithTeid(teid);
    if (context === undefined) throw new ApiError('not-found', `no context has the TEID ${teid}`);
    return context;
  }

  return [
    route({
      name: 'listUes',
      method: 'GET',
      url: '/v1/ues',
      summary: 'The UEs that meet every criterion given',
      query: searchQuery,
      response: pageSchema(schemas.ue),
      handle: ({ query }) => pageOf(findUes(ggsn, query), query, (ue) => viewUe(ggsn, ue)),
    }),
    route({
      name: 'listContexts',
      method: 'GET',
      url: '/v1/contexts',
      summary: 'The contexts that meet every criterion given',
      query: searchQuery,
      response: pageSchema(schemas.context),
      handle: ({ query }) =>
        pageOf(findContexts(ggsn, query), query, (context) => viewContext(ggsn, context)),
    }),
    route({
      name: 'getContext',
      method: 'GET',
      url: '/v1/contexts/{teid}',
      summary: 'One context',
      path: contextPath,
      response: schemas.context,
      handle: ({ path }) => viewContext(ggsn, contextAt(path.teid)),
    }),
    route({
      name: 'deactivateContext',
      method: 'DELETE',
      url: '/v1/contexts/{teid}',
      summary:
        'Deactivates a context. It answers once no worker forwards on it, and does not wait for the SGSN',
      path: contextPath,
      async handle({ path }) {
        const { name } = contextAt(path.teid);
        const context = connections.named(name);
        if (context === undefined)
          throw new ApiError('conflict', `${quote(name)} is a static context, which its policy file keeps`);
        requester.deactivate(context, 'the admin API asked').catch((error) => log.error(messageOf(error)));
        await engine.settled();
      },
    }),
    route({
      name: 'listGates',
      method: 'GET',
      url: '/v1/contexts/{teid}/gates',
      summary: "A context's gates, in the order in which they are tried",
      path: contextPath,
      query: z.strictObject(pageQuery),
      response: pageSchema(schemas.gate),
      handle: ({ path, query }) =>
        pageOf(gatesFrom(contextAt(path.teid), query.cursor), query, (gate) => viewGate(ggsn, gate)),
    }),
    route({
      name: 'setGate',
      method: 'PATCH',
      url: '/v1/contexts/{teid}/gates/{index}',
      summary: 'Opens or closes a gate of a static context. It answers once every worker acts on that',
      path: gatePath,
      body: z.strictObject({ status: gateStatus }),
      response: schemas.gate,
      async handle({ path: { teid, index }, body: { status } }) {
        const { name, rules } = contextAt(teid);
        const gate = rules.gates?.[index]?.gate;
        if (gate === undefined) throw new ApiError('not-found', `${quote(name)} has no gate ${index}`);
        if (connections.named(name))
          throw new ApiError('conflict', `the gates of ${quote(name)} are for its PDF to set`);
        await gate.override(status);
        log.info({ context: name, gate: index, status }, 'gate set through the admin API');
        if (gate.status === status) return viewGate(ggsn, gate);
        throw new ApiError('conflict', `a later change has made the gate ${gate.status} again`);
      },
    }),
  ];
}

function* gatesFrom({ rules: { gates = [] } }: ContextModel, start = 0): Generator<[number, GateModel]> {
  for (let index = start; index < gates.length; index++) {
    const { gate } = gates[index];
    if (gate !== undefined) yield [index, gate];
  }
}
