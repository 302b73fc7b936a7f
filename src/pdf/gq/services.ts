import { canonicalName } from '../../net/address.js';
import type { Encoded } from '../../protocols/diameter/avp.js';
import { Base } from '../../protocols/diameter/base.js';
import type { IncomingRequest, Peer, Service } from '../../protocols/diameter/options.js';
import { DiameterError, ResultCode } from '../../protocols/diameter/results.js';
import { readActions, readLifetime, readUeAddresses, writeGrant } from '../../protocols/gq/command-avps.js';
import { GqCommand, RX } from '../../protocols/gq/dictionary.js';
import { readServiceInformation } from '../../protocols/gq/service-avps.js';
import { withRoomForG711 } from '../qos.js';
import { type Aar, DiameterSession, type GqEnvironment } from './diameter-session.js';
import { refusalFor } from './refusals.js';
import { checkStateId } from './request-order.js';
import { RetryQueue } from './retry-queue.js';
import type { UeIndex } from './ue-index.js';

/** Serves AAR and STR (TS 29.209 §5.1), and holds the sessions by their Session-Ids. */
export class GqServices {
  readonly list: readonly Service[] = [
    { command: GqCommand.aa, serve: (request, peer) => this.#authorise(request, peer) },
    { command: GqCommand.sessionTermination, serve: (request, peer) => this.#terminate(request, peer) },
  ];
  readonly #sessions = new Map<string, DiameterSession>();
  readonly #environment: GqEnvironment;
  readonly #ues: UeIndex | undefined;

  constructor(environment: Omit<GqEnvironment, 'onEnd' | 'retryQueue'>, ues: UeIndex | undefined) {
    this.#ues = ues;
    this.#environment = {
      ...environment,
      retryQueue: new RetryQueue(environment.clock),
      onEnd: (session) => {
        this.#sessions.delete(session.id);
        ues?.remove(session);
      },
    };
  }

  stop(): void {
    for (const session of this.#sessions.values()) session.stop();
  }

  async #authorise(request: IncomingRequest, peer: Peer): Promise<Encoded[]> {
    let session = this.#find(request, peer);
    const content = readAar(request, session);
    try {
      if (session) await session.update(request, content);
      else {
        session = this.#open(request, peer, content);
        await session.confirmOpening();
      }
    } catch (error) {
      throw refusalFor(error, request.avps, content.information);
    }
    return writeGrant(session.grant());
  }

  #open(request: IncomingRequest, peer: Peer, content: Aar): DiameterSession {
    const session = new DiameterSession(request, peer, content, this.#environment);
    this.#sessions.set(session.id, session);
    this.#ues?.add(session);
    return session;
  }

  async #terminate(request: IncomingRequest, peer: Peer): Promise<Encoded[]> {
    const session = this.#find(request, peer);
    request.avps.required(Base.terminationCause);
    if (session === undefined)
      throw new DiameterError(ResultCode.unknownSessionId, 'the session is not known');
    try {
      await session.terminate();
    } catch (error) {
      throw refusalFor(error, request.avps);
    }
    return [];
  }

  /** Throws unless the request may act on its session, or open it. */
  #find(request: IncomingRequest, peer: Peer): DiameterSession | undefined {
    const { sessionId, origin, application, isRelayed } = request;
    const { afs } = this.#environment;
    afs.recordOrigin(origin, peer);
    const session = this.#sessions.get(sessionId);
    if (session === undefined)
      checkStateId(origin.stateId, isRelayed ? afs.stateIdOf(origin.host) : peer.stateId);
    else if (session.af.name === canonicalName(origin.host) && session.application === application)
      session.order.check(request);
    else
      throw new DiameterError(
        ResultCode.authorizationRejected,
        'the session is of another AF or application',
      );
    return session;
  }
}

function readAar({ application, avps }: IncomingRequest, session?: DiameterSession): Aar {
  const isRx = application === RX.id;
  const ue = session?.ue ?? (isRx ? readUeAddresses(avps) : []);
  const information = readServiceInformation(avps, isRx ? { ue } : undefined);
  return {
    information: isRx ? withRoomForG711(information) : information,
    actions: readActions(avps, isRx),
    ue,
    lifetime: isRx ? readLifetime(avps) : undefined,
  };
}
