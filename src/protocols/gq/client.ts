// Gq (TS 29.209) on top of ../diameter. This file is the AF's client; the PDF's server is in pdf/gq.
//
// Read dictionary.ts for the commands and AVPs, and bearer-events.ts for what the PDF reports. service-avps.ts,
// flow-description.ts and command-avps.ts encode and decode them for both ends. client-api.ts is this client's
// interface.

import { randomInt } from 'node:crypto';
import { callListener } from '../../base/log.js';
import type { ServiceInformation } from '../../media/service-information.js';
import { sameName } from '../../net/address.js';
import { type Avps, avp, type Encoded } from '../diameter/avp.js';
import { Base, type Command } from '../diameter/base.js';
import { DiameterClient } from '../diameter/client.js';
import { newStateId } from '../diameter/identity.js';
import type { ClientOptions, IncomingRequest, Peer, Retransmission } from '../diameter/options.js';
import { DiameterError, NoAnswerError, ResultCode } from '../diameter/results.js';
import type { Grant } from './bearer-events.js';
import type { GqClientOptions, GqSession, GqSessionOptions } from './client-api.js';
import { readBearerEvent, readGrant, writeActions } from './command-avps.js';
import { DICTIONARY, GQ, Gq, GqCommand } from './dictionary.js';
import { writeServiceInformation } from './service-avps.js';

const LOGOUT = 1;

/** How many STRs are repeated at once, which keeps them within the limit of pending requests. */
const REPEAT_WINDOW = 128;

/** How often the AF is asked for the service information of one RAA, if it keeps sending AARs meanwhile. */
const MAX_INFORMATION_REQUESTS = 3;

interface Session {
  readonly id: string;
  readonly options: GqSessionOptions;
  /**
   * The PDF's Origin-Host, from the first AAA. Later requests name it, so that a relay routes them to the same
   * PDF.
   */
  pdf?: string;
  /** The PDF's Origin-State-Id at the first AAA. It is known only if the PDF is the direct peer. */
  stateId?: number;
  token?: Uint8Array;
  /** How many AARs it has sent. */
  updates: number;
  /** The retransmission state of the session's STR. */
  termination?: Retransmission;
  isTerminated?: boolean;
  isLost?: boolean;
}

/** The AF's end of Gq. */
export class GqClient {
  readonly #options: GqClientOptions;
  readonly #diameter: DiameterClient;
  readonly #sessions: Map<string, Session>;
  /** The sessions whose STR got no answer, with its Termination-Cause. Their gates may still be open. */
  readonly #unterminated = new Map<Session, number>();
  readonly #idPrefix: string;
  #count = randomInt(2 ** 31);

  /**
   * Rejects with a `NoAnswerError` that gives the cause if the peer is unreachable or refuses the connection.
   */
  static async connect(options: GqClientOptions): Promise<GqClient> {
    const { host, realm, server, tls, timeout, clock, log, tap } = options;
    const sessions = new Map<string, Session>();
    const stateId = newStateId();
    const node: ClientOptions = {
      identity: { host, realm, stateId },
      applications: [GQ],
      dictionary: DICTIONARY,
      services: [
        {
          command: GqCommand.reAuth,
          serve: (request, _peer, answerNow) =>
            reAuthorise(sessionOf(sessions, request), request.avps, options, answerNow),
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
    };
    const diameter = await DiameterClient.connect(node, (peer) => void client.#resume(peer));
    const client: GqClient = new GqClient(options, diameter, sessions, `${host};${stateId}`);
    return client;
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

  /** A connection that is lost is made again, and its sessions go on unless the PDF has restarted. */
  get isOpen(): boolean {
    return this.#diameter.isOpen;
  }

  /** Nothing is sent until the session's first `send`. */
  openSession(options: GqSessionOptions = {}): GqSession {
    const session: Session = { id: `${this.#idPrefix};${this.#count++}`, options, updates: 0 };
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
    // The PDF would take this AAR for a new session, which nobody would terminate.
    if (session.isTerminated)
      throw new DiameterError(ResultCode.unknownSessionId, 'the session has been terminated');
    if (session.isLost) throw lostSession();
    const actions = session.pdf === undefined ? (session.options.actions ?? []) : [];
    const body = [...writeServiceInformation(information), ...writeActions(actions)];
    this.#sessions.set(session.id, session);
    session.updates++;
    try {
      const { peer } = this.#diameter;
      const answer = await this.#request(session, GqCommand.aa, body);
      const grant = readGrant(answer);
      // A different token means that the PDF had lost the session and opened a new one, so the UE's token is
      // invalid.
      if (session.token && grant.token && Buffer.compare(session.token, grant.token) !== 0) {
        this.#markLost(session);
        throw lostSession();
      }
      session.pdf = answer.required(Base.originHost);
      session.token ??= grant.token && Uint8Array.from(grant.token);
      if (sameName(session.pdf, peer.host)) session.stateId ??= peer.stateId;
      if (!session.isTerminated) this.#sessions.set(session.id, session);
      return grant;
    } catch (error) {
      if (session.pdf === undefined) this.#sessions.delete(session.id);
      throw error;
    }
  }

  async #terminate(session: Session, cause: number): Promise<void> {
    session.isTerminated = true;
    session.termination ??= {};
    this.#unterminated.delete(session);
    try {
      const body = [avp(Base.terminationCause, cause)];
      await this.#request(session, GqCommand.sessionTermination, body, session.termination);
    } catch (error) {
      if (error instanceof NoAnswerError) this.#unterminated.set(session, cause);
      throw error;
    } finally {
      this.#sessions.delete(session.id);
    }
  }

  /**
   * After a reconnection, repeats the unanswered STRs. A higher Origin-State-Id means that the PDF has lost its
   * sessions (RFC 6733 §8.16).
   */
  async #resume({ stateId = 0 }: Peer): Promise<void> {
    for (const session of this.#sessions.values())
      if (session.stateId && stateId > session.stateId) this.#markLost(session);
    const due = [...this.#unterminated];
    this.#unterminated.clear();
    while (due.length > 0)
      await Promise.allSettled(
        due.splice(0, REPEAT_WINDOW).map(([session, cause]) => this.#terminate(session, cause)),
      );
  }

  #markLost(session: Session): void {
    if (session.isLost || session.isTerminated) return;
    session.isLost = true;
    callListener(this.#options.log, () => session.options.onAbort?.('insufficient-server-resources'));
  }

  #request(
    { id, pdf }: Session,
    command: Command,
    body: readonly Encoded[],
    retransmission?: Retransmission,
  ): Promise<Avps> {
    const { peer } = this.#diameter;
    const { destinationRealm = peer.realm, destinationHost = pdf } = this.#options;
    return peer.request({
      command,
      application: GQ.id,
      sessionId: id,
      destinationRealm,
      destinationHost,
      body,
      retransmission,
    });
  }
}

function lostSession(): DiameterError {
  return new DiameterError(ResultCode.unknownSessionId, 'the PDF has lost the session');
}

function sessionOf(sessions: Map<string, Session>, { sessionId, origin }: IncomingRequest): Session {
  const session = sessions.get(sessionId);
  if (session && sameName(session.pdf ?? origin.host, origin.host)) return session;
  throw new DiameterError(ResultCode.unknownSessionId, 'the session is not known');
}

/**
 * Answers an RAR. The PDF applies RAAs and AARs in their order of arrival, so an RAA must not carry information
 * older than an AAR that has already been sent.
 */
async function reAuthorise(
  session: Session,
  avps: Avps,
  { log }: GqClientOptions,
  answerNow: (body: readonly Encoded[]) => void,
): Promise<Encoded[]> {
  const { options } = session;
  const event = readBearerEvent(avps);
  callListener(log, () => options.onEvent?.(event));
  if (!event.actions.includes('service-information-request')) return [];
  for (let attempt = 0; attempt < MAX_INFORMATION_REQUESTS; attempt++) {
    const given = options.onInformationRequest?.() ?? {};
    const { updates } = session;
    const { components, groups } = ('then' in given ? await given : given) ?? {};
    if (session.updates !== updates) continue;
    answerNow(writeServiceInformation({ components, groups }));
    return [];
  }
  throw new DiameterError(ResultCode.unableToComply, 'the service information keeps changing');
}

function abort({ options }: Session, avps: Avps, { log }: GqClientOptions): Encoded[] {
  const cause = avps.required(Gq.abortCause);
  // The ASA must leave before any STR that the listener sends (RFC 6733 §8.5).
  setImmediate(() => callListener(log, () => options.onAbort?.(cause)));
  return [];
}
