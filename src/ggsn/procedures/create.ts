import type { Authorisation } from '../../protocols/go/message-model.js';
import { Cause, Rejection } from '../../protocols/gtp/causes.js';
import { type Elements, need } from '../../protocols/gtp/elements.js';
import type { Request, Response } from '../../protocols/gtp/endpoint.js';
import { decodePco } from '../../protocols/gtp/pco.js';
import { type Apn, findApn } from '../apn.js';
import type { Bearer } from '../bearer.js';
import type { PdnConnection, PdpContext } from '../pdn-connections.js';
import type { ProcedureTarget } from '../sequencer.js';
import { offerAddresses } from './addresses.js';
import { checkBindingAllowed, checkTunnelNotStatic, grantQos, identifySubscriber } from './admission.js';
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
import { type TftScope, tftOnActivation } from './tft-operations.js';

/** An activation that has passed every check, and has changed nothing yet. */
interface ActivationPlan {
  readonly apn: Apn;
  readonly target: ProcedureTarget;
  /** What only a primary context's response holds. */
  readonly additions?: Elements;
  /**
   * Activates the context. `isDeleted` means that the SGSN deleted it while the PDF decided: it then gets no
   * downlink tunnel, and does not move the connection to another SGSN.
   */
  commit(authorisation?: Authorisation, isDeleted?: boolean): PdpContext;
}

/** TS 29.060 §7.3.1 and §7.3.2. */
export async function createContext(environment: ProcedureEnvironment, request: Request): Promise<Response> {
  const { connections, sequencer, pep } = environment;
  const requested = readContextRequest(environment, request);
  const { linkedNsapi } = request.elements;
  const isPrimary = linkedNsapi === undefined;
  // Looked up only once, because the linked context may end while the PDF decides although its connection
  // remains.
  const linked = isPrimary
    ? undefined
    : findContext(
        findConnection(environment, request, Cause.contextNotFound),
        linkedNsapi,
        Cause.contextNotFound,
      );
  const makePlan = () => {
    if (environment.isClosing) throw new Rejection(Cause.noResources, 'the GGSN is stopping');
    checkTunnelNotStatic(environment, requested);
    return linked
      ? planSecondary(environment, request, requested, linked.connection)
      : planPrimary(environment, request, requested);
  };
  let plan = makePlan();
  checkBindingAllowed(environment, request, requested, plan.apn);
  const context =
    requested.bindings.length === 0
      ? sequencer.applyNow(plan.target, () => plan.commit())
      : await sequencer.applyLater(plan.target, async (apply, pending) => {
          const activated = await pep.activate(requested.bindings, (authorisation) =>
            apply(() => {
              // Plan again, because other requests may have changed the state while the PDF decided.
              plan = makePlan();
              return plan.commit(authorisation, pending.state === 'deleted');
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
      ...acceptedElements(environment, context),
      reorderingRequired: false,
      teidControl,
      pco,
      ...plan.additions,
    },
  };
}

function planPrimary(
  environment: ProcedureEnvironment,
  request: Request,
  requested: ContextRequest,
): ActivationPlan {
  const { connections } = environment;
  const { imsi } = request.elements;
  const teid =
    request.elements.teidControl ??
    connections.withTeid(request.teid)?.sgsn.teid ??
    need(request, 'teidControl');
  const wanted = need(request, 'endUserAddress');
  if (request.incorrect.includes('apn')) need(request, 'apn');
  const apn = findApn(environment.apns, request.elements.apn);
  const subscriber = identifySubscriber(request, apn);
  // With TEID 0, the IMSI and NSAPI of a live context start a new session in its place.
  const replaced = connections.context(subscriber, requested.nsapi)?.connection;
  if (replaced !== undefined && request.teid !== 0) throw nsapiInUse(requested);
  const isDual = hasFlag(request, 'dualAddressBearer');
  const { leases, ...additions } = offerAddresses(apn, imsi, wanted, isDual, replaced?.leases ?? []);
  const draft = draftBearer(requested, tftScopeOf({ leases, contexts: [] }), false);
  const sgsn = { address: requested.controlAddress, teid };
  return {
    apn,
    target: { subscriber, nsapi: requested.nsapi, control: sgsn, downlink: requested.peer },
    additions,
    commit(authorisation) {
      const bearer = grantQos(environment, apn, { ...draft, authorisation });
      if (replaced !== undefined) connections.close(replaced, 'a new session replaces it');
      return connections.open({ subscriber, imsi, apn, leases, sgsn }, requested.nsapi, bearer);
    },
  };
}

function planSecondary(
  environment: ProcedureEnvironment,
  request: Request,
  requested: ContextRequest,
  connection: PdnConnection,
): ActivationPlan {
  const { connections } = environment;
  const { apn, subscriber, sgsn } = connection;
  if (connections.context(subscriber, requested.nsapi) !== undefined) throw nsapiInUse(requested);
  const draft = draftBearer(requested, tftScopeOf(connection), true);
  const control = { address: requested.controlAddress, teid: request.elements.teidControl ?? sgsn.teid };
  return {
    apn,
    target: { subscriber, nsapi: requested.nsapi, connection, control, downlink: requested.peer },
    commit(authorisation, isDeleted) {
      const bearer = grantQos(environment, apn, { ...draft, authorisation });
      if (isDeleted) return connections.add(connection, requested.nsapi, { ...bearer, peer: undefined });
      const context = connections.add(connection, requested.nsapi, bearer);
      connections.move(connection, control, request.source);
      return context;
    },
  };
}

/** Under policy the TFT is ignored, but the context counts as having one (TS 29.207 §4.3.1.5). */
function draftBearer(requested: ContextRequest, scope: TftScope, isSecondary: boolean): Bearer {
  const { peer, controlAddress, isDirectTunnel, qos, bindings } = requested;
  const tft = bindings.length > 0 ? [] : tftOnActivation(requested.tft, scope);
  return { peer, controlAddress, isDirectTunnel, isSecondary, qos, tft, authorisation: undefined };
}

function nsapiInUse({ nsapi }: ContextRequest): Rejection {
  return new Rejection(Cause.mandatoryIeIncorrect, `NSAPI ${nsapi} is in use`);
}
