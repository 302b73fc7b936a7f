import { randomInt } from 'node:crypto';
import { readAnswer } from './answers.js';
import { type Avps, avp, type Encoded } from './avp.js';
import { BASE_APPLICATION, Base, type Command } from './base.js';
import { CommandFlag, type DiameterMessage, encodeDiameter } from './codec.js';
import { nextEndToEnd, writeOrigin } from './identity.js';
import type { AnswerHandler, NodeOptions, OutgoingRequest } from './options.js';
import { DiameterError, NoAnswerError, ResultCode } from './results.js';

export const MAX_PENDING = 10_000;

const TIMEOUT = 10_000;

/** Called exactly once, synchronously, so that it acts before the next message is read. */
type AnswerCallback = (outcome: DiameterMessage | NoAnswerError) => void;

type Envelope = Pick<OutgoingRequest, 'command' | 'application' | 'retransmission'> & { sessionId?: string };

interface Pending {
  readonly command: Command;
  readonly sessionId: string | undefined;
  readonly settle: AnswerCallback;
  cancelTimer(): void;
}

/** The requests that we send on one connection, until their answers come. */
export class Requester {
  readonly #options: NodeOptions;
  readonly #write: (bytes: Buffer) => void;
  /** By Hop-by-Hop Identifier. */
  readonly #pending = new Map<number, Pending>();
  #hopByHop = randomInt(2 ** 32);
  #closeReason: string | undefined;

  constructor(options: NodeOptions, write: (bytes: Buffer) => void) {
    this.#options = options;
    this.#write = write;
  }

  /** Sends a request of the base protocol, which has no session: CER, DWR or DPR. */
  sendToPeer(command: Command, body: readonly Encoded[], settle: AnswerCallback = () => {}): void {
    const avps = [...writeOrigin(this.#options.identity), ...body];
    this.#send({ command, application: BASE_APPLICATION }, avps, settle);
  }

  request(request: OutgoingRequest): Promise<Avps> {
    return this.exchange(request, (answer) => {
      if (answer instanceof Error) throw answer;
      return answer;
    });
  }

  exchange<Result>(request: OutgoingRequest, handle: AnswerHandler<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.#sendInSession(request, (outcome) => {
        const answer = outcome instanceof NoAnswerError ? outcome : resultOf(outcome);
        if (request.retransmission && !leavesDeliveryInDoubt(answer))
          request.retransmission.endToEnd = undefined;
        try {
          resolve(handle(answer));
        } catch (error) {
          reject(error);
        }
      });
    });
  }

  /**
   * Matches an answer to its request, and drops one that matches none (RFC 6733 §6.2). A protocol error may
   * lack the Session-Id (§7.2). The application is not compared, because Kamailio sends 0.
   */
  receive(answer: DiameterMessage): void {
    const pending = this.#pending.get(answer.hopByHop);
    if (pending?.command.code !== answer.command) return;
    const sessionId = answer.avps.find(Base.sessionId).at(0)?.data.toString();
    if (sessionId === undefined || pending.sessionId === undefined || sessionId === pending.sessionId)
      this.#settle(answer.hopByHop, answer);
  }

  close(why: string): void {
    this.#closeReason = why;
    for (const [hopByHop, { command }] of this.#pending) this.#settle(hopByHop, unanswered(command, why));
  }

  #sendInSession(request: OutgoingRequest, settle: AnswerCallback): void {
    const { identity, maxPending = MAX_PENDING } = this.#options;
    if (this.#pending.size >= maxPending) {
      settle(new NoAnswerError(`${maxPending} requests await answers already`));
      return;
    }
    const avps = [
      avp(Base.sessionId, request.sessionId),
      avp(Base.authApplicationId, request.application),
      ...writeOrigin(identity),
      avp(Base.destinationRealm, request.destinationRealm),
      avp(Base.destinationHost, request.destinationHost),
      avp(Base.originStateId, identity.stateId),
      ...request.body,
    ];
    this.#send(request, avps, settle);
  }

  #send(envelope: Envelope, avps: readonly Encoded[], settle: AnswerCallback): void {
    const { command, application, sessionId, retransmission = {} } = envelope;
    if (this.#closeReason !== undefined) {
      settle(unanswered(command, this.#closeReason));
      return;
    }
    const { clock, timeout = TIMEOUT } = this.#options;
    const flags =
      CommandFlag.request |
      (application === BASE_APPLICATION ? 0 : CommandFlag.proxiable) |
      (retransmission.endToEnd === undefined ? 0 : CommandFlag.retransmitted);
    retransmission.endToEnd ??= nextEndToEnd();
    const hopByHop = (this.#hopByHop + 1) >>> 0;
    this.#hopByHop = hopByHop;
    const bytes = encodeDiameter(
      { flags, command: command.code, application, hopByHop, endToEnd: retransmission.endToEnd },
      avps,
    );
    const giveUp = () => this.#settle(hopByHop, unanswered(command, `${timeout / 1000}s have passed`));
    this.#pending.set(hopByHop, { command, sessionId, settle, cancelTimer: clock.after(timeout, giveUp) });
    this.#write(bytes);
  }

  #settle(hopByHop: number, outcome: DiameterMessage | NoAnswerError): void {
    const pending = this.#pending.get(hopByHop);
    this.#pending.delete(hopByHop);
    pending?.cancelTimer();
    pending?.settle(outcome);
  }
}

function resultOf(answer: DiameterMessage): Avps | DiameterError {
  try {
    return readAnswer(answer);
  } catch (error) {
    if (error instanceof DiameterError) return error;
    throw error;
  }
}

/** A relay also answers DIAMETER_UNABLE_TO_DELIVER for a request that it forwarded on a connection which then failed. */
function leavesDeliveryInDoubt(answer: Avps | Error): boolean {
  if (answer instanceof DiameterError) return answer.resultCode === ResultCode.unableToDeliver;
  return answer instanceof NoAnswerError;
}

function unanswered({ name }: Command, why: string): NoAnswerError {
  return new NoAnswerError(`the ${name}-Request has no answer: ${why}`);
}
