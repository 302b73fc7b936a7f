import type { Authorisation } from '../../protocols/go/message-model.js';
import { Cause, Rejection } from '../../protocols/gtp/causes.js';
import { type Elements, need } from '../../protocols/gtp/elements.js';
import type { Request, Response } from '../../protocols/gtp/endpoint.js';
import { decodePco } from '../../protocols/gtp/pco.js';
import { type Apn, findApn } from '../apn.js';
import type { Bearer } from '../bearer.js';
import type { Connection, PdpContext } from '../pdn-connections.js';
import type { Subject } from '../sequencer.js';
import { offerAddresses } from './addresses.js';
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
import { type Surroundings, tftOnActivation } from './tft-operations.js';

/** An activation that has passed every check, and has changed nothing yet. */
interface Plan {
  readonly apn: Apn;
  readonly subject: Subject;
  /** What only a primary context's response holds. */
  readonly additions?: Elements;
  /** A context that is deleted already gets no downlink tunnel, and leaves the connection at its SGSN. */
  carryOut(authorisation?: Authorisation, isDeleted?: boolean): PdpContext;
}

/** TS 29.060 §7.3.1 and §7.3.2. */
export async function createContext(gateway: Gateway, request: Request): Promise<Response> {
  const { connections, sequencer, pep } = gateway;
  const asked = readAsked(gateway, request);
  const { linkedNsapi } = request.elements;
  const isPrimary = linkedNsapi === undefined;
  // Found once: the linked context may end while the PDF decides, and the connection go on.
  const linked = isPrimary
    ? undefined
    : findContext(
        findConnection(gateway, request, Cause.contextNotFound),
        linkedNsapi,
        Cause.contextNotFound,
      );
  const makePlan = () => {
    if (gateway.isClosing) throw new Rejection(Cause.noResources, 'the GGSN is stopping');
    checkTunnelNotStatic(gateway, asked);
    return linked
      ? planSecondary(gateway, request, asked, linked.connection)
      : planPrimary(gateway, request, asked);
  };
  let plan = makePlan();
  checkBindingAllowed(gateway, request, asked, plan.apn);
  const context =
    asked.bindings.length === 0
      ? sequencer.applyNow(plan.subject, () => plan.carryOut())
      : await sequencer.applyLater(plan.subject, async (apply, pending) => {
          const activated = await pep.activate(asked.bindings, (authorisation) =>
            apply(() => {
              // Other requests have been served while the PDF decided.
              plan = makePlan();
              return plan.carryOut(authorisation, pending.state === 'deleted');
            }),
          );
          if (pending.state !== 'deleted') return activated;
          // The PDF, and so the AF, hears of the activation and the deletion in the order of their arrival.
          connections.remove(activated, 'the SGSN deleted it');
          throw new Rejection(Cause.contextNotFound, 'it was deleted meanwhile');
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
  const sgsn = { address: asked.controlAddress, teid };
  return {
    apn,
    subject: { imsi, nsapi: asked.nsapi, control: sgsn, downlink: asked.peer },
    additions,
    carryOut(authorisation) {
      const bearer = grantQos(gateway, apn, { ...draft, authorisation });
      if (replaced !== undefined) connections.close(replaced, 'a new session replaces it');
      return connections.open({ imsi, apn, leases, sgsn }, asked.nsapi, bearer);
    },
  };
}

function planSecondary(gateway: Gateway, request: Request, asked: Asked, connection: Connection): Plan {
  const { connections } = gateway;
  const { apn, imsi, sgsn } = connection;
  if (connections.context(imsi, asked.nsapi) !== undefined) throw nsapiInUse(asked);
  const draft = draftBearer(asked, surroundingsOf(connection), true);
  const control = { address: asked.controlAddress, teid: request.elements.teidControl ?? sgsn.teid };
  return {
    apn,
    subject: { imsi, nsapi: asked.nsapi, connection, control, downlink: asked.peer },
    carryOut(authorisation, isDeleted) {
      const bearer = grantQos(gateway, apn, { ...draft, authorisation });
      if (isDeleted) return connections.add(connection, asked.nsapi, { ...bearer, peer: undefined });
      const context = connections.add(connection, asked.nsapi, bearer);
      connections.move(connection, control, request.source);
      return context;
    },
  };
}

/** Under policy the TFT is ignored, but the context counts as having one (TS 29.207 §4.3.1.5). */
function draftBearer(asked: Asked, surroundings: Surroundings, isSecondary: boolean): Bearer {
  const { peer, controlAddress, isDirectTunnel, qos, bindings } = asked;
  const tft = bindings.length > 0 ? [] : tftOnActivation(asked.tft, surroundings);
  return { peer, controlAddress, isDirectTunnel, isSecondary, qos, tft, authorisation: undefined };
}

function nsapiInUse({ nsapi }: Asked): Rejection {
  return new Rejection(Cause.mandatoryIeIncorrect, `NSAPI ${nsapi} is in use`);
}
