import type { Authorisation } from '../../go/messages.js';
import { Cause, Rejection } from '../../gtp/causes.js';
import type { Request, Response } from '../../gtp/endpoint.js';
import { decodePco } from '../../gtp/pco.js';
import { limitQos } from '../../gtp/qos.js';
import { answerPco } from '../configuration-options.js';
import type { PdpContext } from '../connection.js';
import { limitToAuthorisation } from '../pep/qos-mapping.js';
import { tftOnModification } from '../tft-operations.js';
import { checkBindingAllowed, grantQos } from './admission.js';
import {
  type Asked,
  acceptance,
  findContext,
  type Gateway,
  hasFlag,
  readAsked,
  surroundingsOf,
} from './request.js';

/** TS 29.060 §7.3.3 and §7.3.4. After a change of SGSN the request comes from a peer not seen before. */
export async function updateContext(gateway: Gateway, request: Request): Promise<Response> {
  const { connections, pep } = gateway;
  const asked = readAsked(gateway, request);
  const context = findContext(gateway, request, asked.nsapi, Cause.nonExistent);
  const { connection } = context;
  const { imsi = connection.imsi, teidControl = connection.sgsn.teid } = request.elements;
  if (imsi !== connection.imsi) throw new Rejection(Cause.nonExistent, 'the context is that of another IMSI');
  checkBindingAllowed(gateway, request, asked, connection.apn);
  const isFixed = hasFlag(request, 'noQosNegotiation');
  const formerPeer = context.bearer.peer;

  const carryOut = (authorisation: Authorisation | undefined) => {
    const { peer, isDirectTunnel, qos } = asked;
    const before = context.bearer;
    // While the PDF decided, the UE may have moved, and its downlink must not go back to the old SGSN.
    if (before.peer !== formerPeer)
      throw new Rejection(Cause.noResources, 'a later request has overtaken it');
    const tft = authorisation
      ? before.tft
      : tftOnModification(before.tft, asked.tft, surroundingsOf(connection, context));
    const bearer = grantQos(gateway, connection.apn, {
      ...before,
      peer,
      isDirectTunnel,
      qos,
      tft,
      authorisation,
    });
    if (isFixed && bearer.qos !== qos)
      throw new Rejection(Cause.noResources, 'its QoS is too high and not negotiable');
    connections.modify(context, bearer);
    connections.move(connection, { address: asked.controlAddress, teid: teidControl });
    return context;
  };
  if (needsDecision(gateway, context, asked)) await pep.modify(context, asked.bindings, carryOut);
  else pep.reportUsage(carryOut(context.bearer.authorisation));

  const pco = isFixed ? undefined : answerPco(decodePco(request.elements.pco), connection);
  return { teid: teidControl, elements: { ...acceptance(gateway, context), pco } };
}

/** Anything within the authorisation is answered from the cache (TS 29.207 §4.1, §4.3.1.1). */
function needsDecision({ pep }: Gateway, context: PdpContext, asked: Asked): boolean {
  const { authorisation } = context.bearer;
  const qos = limitQos(asked.qos, { maximumRate: context.connection.apn.settings.maxRate });
  return (
    pep.isNew(context, asked.bindings) ||
    (authorisation !== undefined && limitToAuthorisation(qos, authorisation) !== qos)
  );
}
