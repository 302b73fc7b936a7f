import { randomInt } from 'node:crypto';
import { type Avps, avp, type Encoded } from '../diameter/avp.js';
import { Base, type Command } from '../diameter/base.js';
import { DiameterClient } from '../diameter/client.js';
import { guard } from '../diameter/connection.js';
import { newStateId } from '../diameter/identity.js';
import type { IncomingRequest } from '../diameter/options.js';
import { DiameterError, ResultCode } from '../diameter/results.js';
import { canonicalName } from '../net/host-name.js';
import type { ServiceInformation } from '../sdp/service-information.js';
import type { GqClientOptions, GqSession, GqSessionOptions } from './client-api.js';
import { DICTIONARY, GQ, Gq, GqCommand } from './dictionary.js';
import type { Grant } from './events.js';
import { readBearerEvent, readGrant, writeActions } from './messages.js';
import { writeServiceInformation } from './service-information.js';

const LOGOUT = 1;

interface Session {
  readonly id: string;
  readonly options: GqSessionOptions;
  /** Known from the first AAA. Later requests name it, so that a relay takes them to the same one. */
  pdf?: string;
  isTerminated?: boolean;
}

/** The AF's end of Gq. */
export class GqClient {
  readonly #options: GqClientOptions;
  readonly #diameter: DiameterClient;
  readonly #sessions: Map<string, Session>;
  readonly #idPrefix: string;
  #count = randomInt(2 ** 31);

  /** Rejects with a `NoAnswerError` that says why, if the peer is not there or will not have us. */
  static async connect(options: GqClientOptions): Promise<GqClient> {
    const { host, realm, server, tls, timeout, clock, log, tap } = options;
    const sessions = new Map<string, Session>();
    const stateId = newStateId();
    const diameter = await DiameterClient.connect({
      identity: { host, realm, stateId },
      applications: [GQ],
      dictionary: DICTIONARY,
      services: [
        {
          command: GqCommand.reAuth,
          serve: (request) => reAuthorise(sessionOf(sessions, request), request.avps, options),
        },
        {
          command: GqCommand.abortSession,
          serve: (request) => abort(sessionOf(sessions, request), request.avps, options),
        },
      ],
      server,
      tls,
      timeout,
      clock,
      log,
      tap,
    });
    return new GqClient(options, diameter, sessions, `${host};${stateId}`);
  }

  private constructor(
    options: GqClientOptions,
    diameter: DiameterClient,
    sessions: Map<string, Session>,
    idPrefix: string,
  ) {
    this.#options = options;
    this.#diameter = diameter;
    this.#sessions = sessions;
    this.#idPrefix = idPrefix;
  }

  /** A connection that is lost is made again, and its sessions go on. */
  get isOpen(): boolean {
    return this.#diameter.isOpen;
  }

  /** Nothing is sent until the session's first `send`. */
  openSession(options: GqSessionOptions = {}): GqSession {
    const session: Session = { id: `${this.#idPrefix};${this.#count++}`, options };
    return {
      id: session.id,
      send: (information) => this.#send(session, information),
      terminate: (cause = LOGOUT) => this.#terminate(session, cause),
    };
  }

  /** Disconnects without ending the sessions. */
  close(): Promise<void> {
    return this.#diameter.close();
  }

  async #send(session: Session, information: ServiceInformation): Promise<Grant> {
    // To the PDF it would be the start of a session that nobody will end.
    if (session.isTerminated)
      throw new DiameterError(ResultCode.unknownSessionId, 'the session has been terminated');
    const actions = session.pdf === undefined ? (session.options.actions ?? []) : [];
    const body = [...writeServiceInformation(information), ...writeActions(actions)];
    this.#sessions.set(session.id, session);
    try {
      const answer = await this.#request(session, GqCommand.aa, body);
      session.pdf = answer.required(Base.originHost);
      if (!session.isTerminated) this.#sessions.set(session.id, session);
      return readGrant(answer);
    } catch (error) {
      if (session.pdf === undefined) this.#sessions.delete(session.id);
      throw error;
    }
  }

  async #terminate(session: Session, cause: number): Promise<void> {
    session.isTerminated = true;
    try {
      await this.#request(session, GqCommand.sessionTermination, [avp(Base.terminationCause, cause)]);
    } finally {
      this.#sessions.delete(session.id);
    }
  }

  #request({ id, pdf }: Session, command: Command, body: readonly Encoded[]): Promise<Avps> {
    const { peer } = this.#diameter;
    const { destinationRealm = peer.realm, destinationHost = pdf } = this.#options;
    return peer.request({
      command,
      application: GQ.id,
      sessionId: id,
      destinationRealm,
      destinationHost,
      body,
    });
  }
}

function sessionOf(sessions: Map<string, Session>, { sessionId, origin }: IncomingRequest): Session {
  const session = sessions.get(sessionId);
  if (session && canonicalName(session.pdf ?? origin.host) === canonicalName(origin.host)) return session;
  throw new DiameterError(ResultCode.unknownSessionId, 'the session is not known');
}

async function reAuthorise({ options }: Session, avps: Avps, { log }: GqClientOptions): Promise<Encoded[]> {
  const event = readBearerEvent(avps);
  guard(log, () => options.onEvent?.(event));
  if (!event.actions.includes('service-information-request')) return [];
  const { components, groups } = (await options.onInformationRequest?.()) ?? {};
  return writeServiceInformation({ components, groups });
}

function abort({ options }: Session, avps: Avps, { log }: GqClientOptions): Encoded[] {
  const cause = avps.required(Gq.abortCause);
  // The ASA must leave before any STR that the listener sends (RFC 6733 §8.5).
  setImmediate(() => guard(log, () => options.onAbort?.(cause)));
  return [];
}
