import { randomInt } from 'node:crypto';
import { readAnswer } from './answers.js';
import { type Avps, avp, type Encoded } from './avp.js';
import { BASE_APPLICATION, Base, type Command } from './base.js';
import { CommandFlag, type DiameterMessage, encodeDiameter } from './codec.js';
import { nextEndToEnd, writeOrigin } from './identity.js';
import type { NodeOptions, OutgoingRequest } from './options.js';
import { NoAnswerError } from './results.js';

export const MAX_PENDING = 10_000;

const TIMEOUT = 10_000;

/** Called once, and at once, so that it can act before the next message is read. */
type Settle = (outcome: DiameterMessage | NoAnswerError) => void;

interface Pending {
  readonly command: Command;
  readonly settle: Settle;
  cancelTimer(): void;
}

/** The requests that we send on one connection, until their answers come. */
export class Requester {
  readonly #options: NodeOptions;
  readonly #write: (bytes: Buffer) => void;
  /** By Hop-by-Hop Identifier. */
  readonly #pending = new Map<number, Pending>();
  #hopByHop = randomInt(2 ** 32);
  #whyClosed: string | undefined;

  constructor(options: NodeOptions, write: (bytes: Buffer) => void) {
    this.#options = options;
    this.#write = write;
  }

  /** One for the peer itself: CER, DWR or DPR. */
  sendToPeer(command: Command, body: readonly Encoded[], settle: Settle = () => {}): void {
    this.#send(command, BASE_APPLICATION, [...writeOrigin(this.#options.identity), ...body], settle);
  }

  async request(request: OutgoingRequest): Promise<Avps> {
    const { identity, maxPending = MAX_PENDING } = this.#options;
    const { command, application } = request;
    if (this.#pending.size >= maxPending)
      throw new NoAnswerError(`${maxPending} requests await answers already`);
    const avps = [
      avp(Base.sessionId, request.sessionId),
      avp(Base.authApplicationId, application),
      ...writeOrigin(identity),
      avp(Base.destinationRealm, request.destinationRealm),
      avp(Base.destinationHost, request.destinationHost),
      avp(Base.originStateId, identity.stateId),
      ...request.body,
    ];
    const outcome = await new Promise<DiameterMessage | NoAnswerError>((resolve) => {
      this.#send(command, application, avps, resolve);
    });
    if (outcome instanceof NoAnswerError) throw outcome;
    return readAnswer(outcome);
  }

  /** A stray one is dropped (RFC 6733 §6.2). Its application is not compared: Kamailio sends 0. */
  receive(answer: DiameterMessage): void {
    if (this.#pending.get(answer.hopByHop)?.command.code === answer.command)
      this.#settle(answer.hopByHop, answer);
  }

  close(why: string): void {
    this.#whyClosed = why;
    for (const [hopByHop, { command }] of this.#pending) this.#settle(hopByHop, unanswered(command, why));
  }

  #send(command: Command, application: number, avps: readonly Encoded[], settle: Settle): void {
    if (this.#whyClosed !== undefined) {
      settle(unanswered(command, this.#whyClosed));
      return;
    }
    const { clock, timeout = TIMEOUT } = this.#options;
    const flags = CommandFlag.request | (application === BASE_APPLICATION ? 0 : CommandFlag.proxiable);
    const hopByHop = (this.#hopByHop + 1) >>> 0;
    this.#hopByHop = hopByHop;
    const bytes = encodeDiameter(
      { flags, command: command.code, application, hopByHop, endToEnd: nextEndToEnd() },
      avps,
    );
    const giveUp = () => this.#settle(hopByHop, unanswered(command, `${timeout / 1000}s have passed`));
    this.#pending.set(hopByHop, { command, settle, cancelTimer: clock.after(timeout, giveUp) });
    this.#write(bytes);
  }

  #settle(hopByHop: number, outcome: DiameterMessage | NoAnswerError): void {
    const pending = this.#pending.get(hopByHop);
    this.#pending.delete(hopByHop);
    pending?.cancelTimer();
    pending?.settle(outcome);
  }
}

function unanswered({ name }: Command, why: string): NoAnswerError {
  return new NoAnswerError(`the ${name}-Request has no answer: ${why}`);
}
