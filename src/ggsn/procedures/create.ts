import { Cause, Rejection } from '../../gtp/causes.js';
import { need } from '../../gtp/elements.js';
import type { Request, Response } from '../../gtp/endpoint.js';
import { decodePco } from '../../gtp/pco.js';
import { limitQos } from '../../gtp/qos.js';
import { type Apn, findApn } from '../apn.js';
import type { Bearer } from '../bearer.js';
import { answerPco } from '../configuration-options.js';
import type { PdpContext } from '../connection.js';
import { type Surroundings, tftOnActivation } from '../tft-operations.js';
import { offerAddresses } from './addresses.js';
import {
  type Asked,
  acceptance,
  findContext,
  type Gateway,
  hasFlag,
  readAsked,
  refuseBinding,
  surroundingsOf,
} from './request.js';

/** TS 29.060 §7.3.1 and §7.3.2. Everything is checked before anything changes. */
export function createContext(gateway: Gateway, request: Request): Response {
  const asked = readAsked(gateway, request);
  const { linkedNsapi } = request.elements;
  return linkedNsapi === undefined
    ? createPrimary(gateway, request, asked)
    : createSecondary(gateway, request, asked, linkedNsapi);
}

function createPrimary(gateway: Gateway, request: Request, asked: Asked): Response {
  const { connections } = gateway;
  const imsi = need(request, 'imsi');
  const teid =
    request.elements.teidControl ??
    connections.withTeid(request.teid)?.sgsn.teid ??
    need(request, 'teidControl');
  const endUserAddress = need(request, 'endUserAddress');
  if (request.incorrect.includes('apn')) need(request, 'apn');
  const apn = findApn(gateway.apns, request.elements.apn);
  // With TEID 0, the IMSI and NSAPI of a live context start a new session in its place.
  const replaced = connections.context(imsi, asked.nsapi)?.connection;
  if (replaced !== undefined && request.teid !== 0) throw nsapiInUse(asked);
  const offer = offerAddresses(
    apn,
    imsi,
    endUserAddress,
    hasFlag(request, 'dualAddressBearer'),
    replaced?.leases ?? [],
  );
  const { leases } = offer;
  const bearer = bearerOf(asked, apn, surroundingsOf({ leases, contexts: [] }));

  if (replaced !== undefined) connections.close(replaced, 'a new session replaces it');
  const context = connections.open(
    { imsi, apn, leases, sgsn: { address: asked.controlAddress, teid } },
    asked.nsapi,
    bearer,
  );
  const response = respond(gateway, request, context);
  const additions = {
    cause: offer.cause,
    teidControl: context.connection.teid,
    endUserAddress: offer.endUserAddress,
  };
  return { teid, elements: { ...response.elements, ...additions } };
}

function createSecondary(gateway: Gateway, request: Request, asked: Asked, linkedNsapi: number): Response {
  const { connections } = gateway;
  const { connection } = findContext(gateway, request, linkedNsapi, Cause.contextNotFound);
  if (connections.context(connection.imsi, asked.nsapi) !== undefined) throw nsapiInUse(asked);
  const bearer = bearerOf(asked, connection.apn, surroundingsOf(connection));

  const context = connections.add(connection, asked.nsapi, bearer);
  connections.move(connection, {
    address: asked.controlAddress,
    teid: request.elements.teidControl ?? connection.sgsn.teid,
  });
  return respond(gateway, request, context);
}

function bearerOf({ peer, isDirectTunnel, qos, tft }: Asked, apn: Apn, surroundings: Surroundings): Bearer {
  refuseBinding(tft);
  return {
    peer,
    isDirectTunnel,
    qos: limitQos(qos, { maximumRate: apn.settings.maxRate }),
    tft: tftOnActivation(tft, surroundings),
  };
}

function respond(gateway: Gateway, request: Request, context: PdpContext): Response {
  const { connection } = context;
  const pco = answerPco(decodePco(request.elements.pco), connection);
  return {
    teid: connection.sgsn.teid,
    elements: { ...acceptance(gateway, context), reorderingRequired: false, pco },
  };
}

function nsapiInUse({ nsapi }: Asked): Rejection {
  return new Rejection(Cause.mandatoryIeIncorrect, `NSAPI ${nsapi} is in use`);
}
