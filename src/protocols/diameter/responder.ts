import { messageOf } from '../../base/errors.js';
import { RateLimitedLog } from '../../base/rate-limit.js';
import { quote } from '../../base/text.js';
import { sameName } from '../../net/address.js';
import { type AnswerContent, answerContentOf, encodeAnswer } from './answers.js';
import { avp, avpError, type Encoded, missingAvpError } from './avp.js';
import { BASE_APPLICATION, Base } from './base.js';
import { CommandFlag, type DiameterMessage } from './codec.js';
import type { DuplicateCache } from './duplicates.js';
import { readOrigin } from './identity.js';
import type { IncomingRequest, NodeOptions, Peer, Service } from './options.js';
import { MAX_PENDING } from './requester.js';
import { DiameterError, ResultCode } from './results.js';

const MAX_SESSION_ID_LENGTH = 1024;

/** The most refusals of one peer's requests that are logged each second. */
const LOGGED_REFUSALS = 100;

/** The checks common to all requests: throws for the E flag, a malformed AVP or an unknown mandatory AVP. */
export function checkRequestFormat(
  { flags, fault, avps }: DiameterMessage,
  { dictionary }: NodeOptions,
): void {
  if (flags & CommandFlag.error)
    throw new DiameterError(ResultCode.invalidHeaderBits, 'a request has the E flag');
  if (fault) throw fault;
  dictionary.check(avps);
}

/** Answers the requests of applications that come from one peer. */
export class Responder {
  readonly #options: NodeOptions;
  readonly #peer: Peer;
  readonly #isRelay: boolean;
  readonly #duplicates: DuplicateCache;
  readonly #refusals: RateLimitedLog;
  #pending = 0;

  constructor(options: NodeOptions, peer: Peer, isRelay: boolean, duplicates: DuplicateCache) {
    this.#options = options;
    this.#peer = peer;
    this.#isRelay = isRelay;
    this.#duplicates = duplicates;
    this.#refusals = new RateLimitedLog(options.log, options.clock, LOGGED_REFUSALS);
  }

  /** The service is called before this returns, so requests are served in the order of their arrival. */
  answer(message: DiameterMessage, write: (bytes: Buffer) => void): void {
    const known = this.#options.services.find(({ command }) => command.code === message.command);
    const reply = (outcome: AnswerContent) => {
      this.#pending--;
      write(encodeAnswer(message, outcome));
    };
    this.#pending++;
    try {
      const service = this.#admit(message, known);
      const request = this.#read(message);
      this.#duplicates.serveOnce(request, reply, (settle) => void this.#serve(service, request, settle));
    } catch (error) {
      reply(this.#answerContent(known, message.application, [], this.#refuse(message, error)));
    }
  }

  /** Runs a service. Calls `settle` exactly once, and never rejects. */
  async #serve(
    service: Service,
    request: IncomingRequest,
    settle: (outcome: AnswerContent) => void,
  ): Promise<void> {
    let isAnswered = false;
    const answer = (body: readonly Encoded[], refusal?: DiameterError) => {
      if (isAnswered) return;
      isAnswered = true;
      settle(this.#answerContent(service, request.application, body, refusal));
    };
    try {
      answer(await service.serve(request, this.#peer, answer));
    } catch (error) {
      const refusal = isAnswered ? this.#refusalFor(error) : this.#refuse(request, error);
      answer([], refusal);
    }
  }

  #answerContent(
    service: Service | undefined,
    application: number,
    body: readonly Encoded[],
    refusal: DiameterError | undefined,
  ): AnswerContent {
    const always = service?.command.answersWithApplication ? [avp(Base.authApplicationId, application)] : [];
    return answerContentOf(this.#options.identity, [...always, ...body], refusal);
  }

  #admit({ application, command }: DiameterMessage, service: Service | undefined): Service {
    const { applications, maxPending = MAX_PENDING } = this.#options;
    if (application !== BASE_APPLICATION && !applications.some(({ id }) => id === application)) {
      throw new DiameterError(ResultCode.applicationUnsupported, `application ${application} is not served`);
    }
    if (service === undefined || application === BASE_APPLICATION) {
      throw new DiameterError(
        ResultCode.commandUnsupported,
        `command ${command} of application ${application} is not served`,
      );
    }
    if (this.#pending > maxPending)
      throw new DiameterError(ResultCode.tooBusy, `${maxPending} requests are being served`);
    return service;
  }

  #read(request: DiameterMessage): IncomingRequest {
    const { flags, command, application, endToEnd, avps } = request;
    checkRequestFormat(request, this.#options);
    const sessionId = avps.required(Base.sessionId);
    if (sessionId === '' || sessionId.length > MAX_SESSION_ID_LENGTH) {
      const message = `Session-Id must have 1 to ${MAX_SESSION_ID_LENGTH} characters`;
      throw avpError(avps.find(Base.sessionId)[0], ResultCode.invalidAvpValue, message);
    }
    if (avps.required(Base.authApplicationId) !== application) {
      const message = "Auth-Application-Id differs from the header's";
      throw avpError(avps.find(Base.authApplicationId)[0], ResultCode.invalidAvpValue, message);
    }
    const { host, realm, stateId } = readOrigin(avps);
    const isRelayed = !sameName(host, this.#peer.host);
    if (isRelayed && !this.#isRelay) {
      const message = `${quote(this.#peer.host)} is no relay, and may not speak for ${quote(host)}`;
      throw new DiameterError(ResultCode.authorizationRejected, message);
    }
    this.#checkDestination(request);
    const origin = { host, realm, stateId: stateId ?? (isRelayed ? undefined : this.#peer.stateId) };
    const isRetransmitted = (flags & CommandFlag.retransmitted) !== 0;
    return { command, application, sessionId, endToEnd, origin, isRelayed, isRetransmitted, avps };
  }

  /**
   * Refuses a request for another node, since this one does not forward (RFC 6733 §6.1). Destination-Realm may
   * repeat, as it does in Kamailio's STR.
   */
  #checkDestination({ avps }: DiameterMessage): void {
    const { identity, checksRealm } = this.#options;
    const host = avps.optional(Base.destinationHost);
    const [realm] = avps.all(Base.destinationRealm);
    if (realm === undefined) throw missingAvpError(Base.destinationRealm);
    if (host !== undefined && !sameName(host, identity.host)) {
      throw new DiameterError(ResultCode.unableToDeliver, `this is ${identity.host}, not ${quote(host)}`);
    }
    if (host === undefined && checksRealm && !sameName(realm, identity.realm)) {
      throw new DiameterError(
        ResultCode.realmNotServed,
        `the realm here is ${identity.realm}, not ${quote(realm)}`,
      );
    }
  }

  /** Logs the reason, since a peer's own log may show only that the request failed. */
  #refuse({ command, avps }: Pick<DiameterMessage, 'command' | 'avps'>, error: unknown): DiameterError {
    const refusal = this.#refusalFor(error);
    const session = avps.find(Base.sessionId).at(0)?.data.toString('utf8', 0, MAX_SESSION_ID_LENGTH);
    const fields = {
      peer: this.#peer.host,
      session,
      command,
      result: refusal.resultCode,
      why: refusal.message,
    };
    this.#refusals.write('info', 'request refused', fields);
    return refusal;
  }

  #refusalFor(error: unknown): DiameterError {
    if (error instanceof DiameterError) return error;
    this.#options.log.error({ err: error }, `a Diameter service failed: ${messageOf(error)}`);
    return new DiameterError(ResultCode.unableToComply, 'an internal error');
  }
}
