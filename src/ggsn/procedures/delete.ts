import { Cause } from '../../protocols/gtp/causes.js';
import { need } from '../../protocols/gtp/elements.js';
import type { Request, Response } from '../../protocols/gtp/endpoint.js';
import { findConnection, findContext, type ProcedureEnvironment } from './context-request.js';

/** TS 29.060 §7.3.5 and §7.3.6. It wins over any other procedure for its context. */
export function deleteContext(environment: ProcedureEnvironment, request: Request): Response | undefined {
  const { connections, sequencer } = environment;
  const nsapi = need(request, 'nsapi');
  const connection = findConnection(environment, request, Cause.nonExistent);
  const accepted = { teid: connection.sgsn.teid, elements: { cause: Cause.accepted } };
  const why = 'the SGSN deleted it';
  sequencer.cancelDeletes(connection, nsapi);
  const wasActivating = sequencer.deleteActivation(connection, nsapi);
  if (wasActivating && !request.elements.teardown) return accepted;
  const context = wasActivating ? undefined : findContext(connection, nsapi, Cause.nonExistent);
  if (context === undefined || request.elements.teardown) {
    sequencer.cancelDeletes(connection);
    connections.close(connection, why);
    return accepted;
  }
  // A Delete of the last context without Teardown Ind is ignored (§7.3.5): the SGSN knows of another context,
  // whose Create may still be on its way.
  if (connection.contexts.length === 1) return undefined;
  connections.remove(context, why);
  return accepted;
}
