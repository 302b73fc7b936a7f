import type { Authorisation } from '../../protocols/go/message-model.js';
import { Cause, Rejection } from '../../protocols/gtp/causes.js';
import type { Request, Response } from '../../protocols/gtp/endpoint.js';
import { decodePco } from '../../protocols/gtp/pco.js';
import { limitQos } from '../../protocols/gtp/qos.js';
import type { PdpContext } from '../pdn-connections.js';
import { isWithin } from '../pep/qos-mapping.js';
import { checkBindingAllowed, checkTunnelNotStatic, grantQos } from './admission.js';
import {
  acceptedElements,
  type ContextRequest,
  findConnection,
  findContext,
  hasFlag,
  type ProcedureEnvironment,
  readContextRequest,
  tftScopeOf,
} from './context-request.js';
import { answerPco } from './pco.js';
import { tftOnModification } from './tft-operations.js';

/** TS 29.060 §7.3.3 and §7.3.4. After a change of SGSN the request comes from a peer not seen before. */
export async function updateContext(environment: ProcedureEnvironment, request: Request): Promise<Response> {
  const { connections, sequencer, pep } = environment;
  const requested = readContextRequest(environment, request);
  const connection = findConnection(environment, request, Cause.nonExistent);
  const context = findContext(connection, requested.nsapi, Cause.nonExistent);
  const { imsi = connection.imsi, teidControl = connection.sgsn.teid } = request.elements;
  if (imsi !== connection.imsi) throw new Rejection(Cause.nonExistent, 'the context is that of another IMSI');
  checkBindingAllowed(environment, request, requested, connection.apn);
  const isQosFixed = hasFlag(request, 'noQosNegotiation');
  const control = { address: requested.controlAddress, teid: teidControl };
  const { subscriber } = connection;
  const target = {
    subscriber,
    nsapi: requested.nsapi,
    connection,
    context,
    control,
    downlink: requested.peer,
  };

  const commit = (authorisation: Authorisation | undefined) => {
    const { peer, controlAddress, isDirectTunnel, qos } = requested;
    const before = context.bearer;
    checkTunnelNotStatic(environment, requested);
    const tft = authorisation
      ? before.tft
      : tftOnModification(before.tft, requested.tft, tftScopeOf(connection, context));
    const bearer = grantQos(environment, connection.apn, {
      ...before,
      peer,
      controlAddress,
      isDirectTunnel,
      qos,
      tft,
      authorisation,
    });
    if (isQosFixed && bearer.qos !== qos && !mayKeepQos(context, qos, authorisation))
      throw new Rejection(Cause.noResources, 'its QoS is too high and not negotiable');
    connections.modify(context, isQosFixed ? { ...bearer, qos } : bearer);
    connections.move(connection, control, request.source);
    return context;
  };
  if (needsDecision(environment, context, requested)) {
    await sequencer.applyLater(target, async (apply) => {
      await pep.modify(context, requested.bindings, (authorisation) => apply(() => commit(authorisation)));
      return context;
    });
  } else pep.reportUsage(sequencer.applyNow(target, () => commit(context.bearer.authorisation)));

  const pco = isQosFixed ? undefined : answerPco(decodePco(request.elements.pco), connection);
  return { teid: teidControl, elements: { ...acceptedElements(environment, context), pco } };
}

/** Whether the PDF must be asked. If not, the QoS is lowered to the cached authorisation (TS 29.207 §4.1). */
function needsDecision(
  { pep }: ProcedureEnvironment,
  context: PdpContext,
  requested: ContextRequest,
): boolean {
  const qos = limitQos(requested.qos, { maximumRate: context.connection.apn.settings.maxRate });
  return pep.hasNewBindings(context, requested.bindings) || pep.exceedsAuthorisation(context, qos);
}

/**
 * A handover whose QoS is not negotiable may keep what the context has, though the cached authorisation has been
 * lowered since. Its packets are policed to the authorised rate, and the PEP lowers the QoS by its own request.
 */
function mayKeepQos(context: PdpContext, qos: Uint8Array, authorisation: Authorisation | undefined): boolean {
  const { bearer, connection } = context;
  const isCached = authorisation !== undefined && authorisation === bearer.authorisation;
  const fitsApn = limitQos(qos, { maximumRate: connection.apn.settings.maxRate }) === qos;
  return isCached && fitsApn && isWithin(qos, bearer.qos);
}
