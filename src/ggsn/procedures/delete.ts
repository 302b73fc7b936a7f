import { Cause } from '../../gtp/causes.js';
import { need } from '../../gtp/elements.js';
import type { Request, Response } from '../../gtp/endpoint.js';
import { findContext, type Gateway } from './request.js';

/** TS 29.060 §7.3.5 and §7.3.6. */
export function deleteContext(gateway: Gateway, request: Request): Response | undefined {
  const context = findContext(gateway, request, need(request, 'nsapi'), Cause.nonExistent);
  const { connection } = context;
  const why = 'the SGSN deleted it';
  if (request.elements.teardown) gateway.connections.close(connection, why);
  // The sender knows of a context that we do not, whose Create may still be on its way.
  else if (connection.contexts.length === 1) return undefined;
  else gateway.connections.remove(context, why);
  return { teid: connection.sgsn.teid, elements: { cause: Cause.accepted } };
}
