import type { Authorisation } from '../../go/messages.js';
import { Cause, Rejection } from '../../gtp/causes.js';
import { type Elements, need } from '../../gtp/elements.js';
import type { Request, Response } from '../../gtp/endpoint.js';
import { decodePco } from '../../gtp/pco.js';
import { type Apn, findApn } from '../apn.js';
import type { Bearer } from '../bearer.js';
import { answerPco } from '../configuration-options.js';
import type { PdpContext } from '../connection.js';
import { type Surroundings, tftOnActivation } from '../tft-operations.js';
import { offerAddresses } from './addresses.js';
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

/** An activation that has passed every check, and has changed nothing yet. */
interface Plan {
  readonly apn: Apn;
  /** What only a primary context's response holds. */
  readonly additions?: Elements;
  carryOut(authorisation?: Authorisation): PdpContext;
}

/** TS 29.060 §7.3.1 and §7.3.2. */
export async function createContext(gateway: Gateway, request: Request): Promise<Response> {
  const asked = readAsked(gateway, request);
  const { linkedNsapi } = request.elements;
  const isPrimary = linkedNsapi === undefined;
  const makePlan = () => {
    if (gateway.isClosing) throw new Rejection(Cause.noResources, 'the GGSN is stopping');
    return isPrimary
      ? planPrimary(gateway, request, asked)
      : planSecondary(gateway, request, asked, linkedNsapi);
  };
  let plan = makePlan();
  checkBindingAllowed(gateway, request, asked, plan.apn);
  const context =
    asked.bindings.length === 0
      ? plan.carryOut()
      : await gateway.pep.activate(asked.bindings, (authorisation) => {
          // Other requests have been served while the PDF decided.
          plan = makePlan();
          return plan.carryOut(authorisation);
        });
  const { connection } = context;
  const pco = answerPco(decodePco(request.elements.pco), connection);
  const teidControl = isPrimary ? connection.teid : undefined;
  return {
    teid: connection.sgsn.teid,
    elements: {
      ...acceptance(gateway, context),
      reorderingRequired: false,
      teidControl,
      pco,
      ...plan.additions,
    },
  };
}

function planPrimary(gateway: Gateway, request: Request, asked: Asked): Plan {
  const { connections } = gateway;
  const imsi = need(request, 'imsi');
  const teid =
    request.elements.teidControl ??
    connections.withTeid(request.teid)?.sgsn.teid ??
    need(request, 'teidControl');
  const wanted = need(request, 'endUserAddress');
  if (request.incorrect.includes('apn')) need(request, 'apn');
  const apn = findApn(gateway.apns, request.elements.apn);
  // With TEID 0, the IMSI and NSAPI of a live context start a new session in its place.
  const replaced = connections.context(imsi, asked.nsapi)?.connection;
  if (replaced !== undefined && request.teid !== 0) throw nsapiInUse(asked);
  const isDual = hasFlag(request, 'dualAddressBearer');
  const { leases, ...additions } = offerAddresses(apn, imsi, wanted, isDual, replaced?.leases ?? []);
  const draft = draftBearer(asked, surroundingsOf({ leases, contexts: [] }), false);
  return {
    apn,
    additions,
    carryOut(authorisation) {
      const bearer = grantQos(gateway, apn, { ...draft, authorisation });
      if (replaced !== undefined) connections.close(replaced, 'a new session replaces it');
      return connections.open(
        { imsi, apn, leases, sgsn: { address: asked.controlAddress, teid } },
        asked.nsapi,
        bearer,
      );
    },
  };
}

function planSecondary(gateway: Gateway, request: Request, asked: Asked, linkedNsapi: number): Plan {
  const { connections } = gateway;
  const { connection } = findContext(gateway, request, linkedNsapi, Cause.contextNotFound);
  const { apn, imsi, sgsn } = connection;
  if (connections.context(imsi, asked.nsapi) !== undefined) throw nsapiInUse(asked);
  const draft = draftBearer(asked, surroundingsOf(connection), true);
  return {
    apn,
    carryOut(authorisation) {
      const context = connections.add(
        connection,
        asked.nsapi,
        grantQos(gateway, apn, { ...draft, authorisation }),
      );
      connections.move(connection, {
        address: asked.controlAddress,
        teid: request.elements.teidControl ?? sgsn.teid,
      });
      return context;
    },
  };
}

/** Under policy the TFT is ignored, but the context counts as having one (TS 29.207 §4.3.1.5). */
function draftBearer(asked: Asked, surroundings: Surroundings, isSecondary: boolean): Bearer {
  const { peer, isDirectTunnel, qos, bindings } = asked;
  const tft = bindings.length > 0 ? [] : tftOnActivation(asked.tft, surroundings);
  return { peer, isDirectTunnel, isSecondary, qos, tft, authorisation: undefined };
}

function nsapiInUse({ nsapi }: Asked): Rejection {
  return new Rejection(Cause.mandatoryIeIncorrect, `NSAPI ${nsapi} is in use`);
}
