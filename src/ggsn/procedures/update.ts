import { Cause, Rejection } from '../../gtp/causes.js';
import type { Request, Response } from '../../gtp/endpoint.js';
import { decodePco } from '../../gtp/pco.js';
import { limitQos } from '../../gtp/qos.js';
import { answerPco } from '../configuration-options.js';
import { tftOnModification } from '../tft-operations.js';
import {
  acceptance,
  findContext,
  type Gateway,
  hasFlag,
  readAsked,
  refuseBinding,
  surroundingsOf,
} from './request.js';

/** TS 29.060 §7.3.3 and §7.3.4. After a change of SGSN the request comes from a peer not seen before. */
export function updateContext(gateway: Gateway, request: Request): Response {
  const { connections } = gateway;
  const { nsapi, controlAddress, peer, isDirectTunnel, ...asked } = readAsked(gateway, request);
  const context = findContext(gateway, request, nsapi, Cause.nonExistent);
  const { connection } = context;
  const { imsi = connection.imsi, teidControl = connection.sgsn.teid } = request.elements;
  if (imsi !== connection.imsi) throw new Rejection(Cause.nonExistent, 'the context is that of another IMSI');
  refuseBinding(asked.tft);
  const tft = tftOnModification(context.bearer.tft, asked.tft, surroundingsOf(connection, context));
  const qos = limitQos(asked.qos, { maximumRate: connection.apn.settings.maxRate });
  const isFixed = hasFlag(request, 'noQosNegotiation');
  if (isFixed && qos !== asked.qos)
    throw new Rejection(Cause.noResources, 'its QoS is too high and not negotiable');

  connections.modify(context, { peer, isDirectTunnel, qos, tft });
  connections.move(connection, { address: controlAddress, teid: teidControl });
  const pco = isFixed ? undefined : answerPco(decodePco(request.elements.pco), connection);
  return { teid: teidControl, elements: { ...acceptance(gateway, context), pco } };
}
