import type { Authorisation } from '../../protocols/go/message-model.js';
import { Cause, Rejection } from '../../protocols/gtp/causes.js';
import type { Request, Response } from '../../protocols/gtp/endpoint.js';
import { decodePco } from '../../protocols/gtp/pco.js';
import { limitQos } from '../../protocols/gtp/qos.js';
import type { PdpContext } from '../pdn-connections.js';
import { isWithin } from '../pep/qos-mapping.js';
import { checkBindingAllowed, checkTunnelNotStatic, grantQos } from './admission.js';
import {
  type Asked,
  acceptance,
  findConnection,
  findContext,
  type Gateway,
  hasFlag,
  readAsked,
  surroundingsOf,
} from './context-request.js';
import { answerPco } from './pco.js';
import { tftOnModification } from './tft-operations.js';

/** TS 29.060 §7.3.3 and §7.3.4. After a change of SGSN the request comes from a peer not seen before. */
export async function updateContext(gateway: Gateway, request: Request): Promise<Response> {
  const { connections, sequencer, pep } = gateway;
  const asked = readAsked(gateway, request);
  const connection = findConnection(gateway, request, Cause.nonExistent);
  const context = findContext(connection, asked.nsapi, Cause.nonExistent);
  const { imsi = connection.imsi, teidControl = connection.sgsn.teid } = request.elements;
  if (imsi !== connection.imsi) throw new Rejection(Cause.nonExistent, 'the context is that of another IMSI');
  checkBindingAllowed(gateway, request, asked, connection.apn);
  const isFixed = hasFlag(request, 'noQosNegotiation');
  const control = { address: asked.controlAddress, teid: teidControl };
  const subject = { imsi, nsapi: asked.nsapi, connection, context, control, downlink: asked.peer };

  const carryOut = (authorisation: Authorisation | undefined) => {
    const { peer, controlAddress, isDirectTunnel, qos } = asked;
    const before = context.bearer;
    checkTunnelNotStatic(gateway, asked);
    const tft = authorisation
      ? before.tft
      : tftOnModification(before.tft, asked.tft, surroundingsOf(connection, context));
    const bearer = grantQos(gateway, connection.apn, {
      ...before,
      peer,
      controlAddress,
      isDirectTunnel,
      qos,
      tft,
      authorisation,
    });
    if (isFixed && bearer.qos !== qos && !mayKeepQos(context, qos, authorisation))
      throw new Rejection(Cause.noResources, 'its QoS is too high and not negotiable');
    connections.modify(context, isFixed ? { ...bearer, qos } : bearer);
    connections.move(connection, control, request.source);
    return context;
  };
  if (needsDecision(gateway, context, asked)) {
    await sequencer.applyLater(subject, async (apply) => {
      await pep.modify(context, asked.bindings, (authorisation) => apply(() => carryOut(authorisation)));
      return context;
    });
  } else pep.reportUsage(sequencer.applyNow(subject, () => carryOut(context.bearer.authorisation)));

  const pco = isFixed ? undefined : answerPco(decodePco(request.elements.pco), connection);
  return { teid: teidControl, elements: { ...acceptance(gateway, context), pco } };
}

/** A request that needs none is answered from the cached authorisation, and lowered to it (TS 29.207 §4.1). */
function needsDecision({ pep }: Gateway, context: PdpContext, asked: Asked): boolean {
  const qos = limitQos(asked.qos, { maximumRate: context.connection.apn.settings.maxRate });
  return pep.isNew(context, asked.bindings) || pep.asksForMore(context, qos);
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
