import { type Avps, avp, type Encoded } from '../../diameter/avp.js';
import type { Command } from '../../diameter/base.js';
import type { IncomingRequest, Peer } from '../../diameter/options.js';
import { DiameterError, NoAnswerError, ResultCode } from '../../diameter/results.js';
import { Gq, GqCommand, RX } from '../../gq/dictionary.js';
import type { AbortCause, Grant, BearerEvent as ReAuthorisation, SpecificAction } from '../../gq/events.js';
import { writeBearerEvent } from '../../gq/messages.js';
import { readServiceInformation } from '../../gq/service-information.js';
import type { FlowIdentifier } from '../../gtp/tft.js';
import type { Clock } from '../../net/clock.js';
import { messageOf } from '../../net/errors.js';
import type { Log } from '../../net/log.js';
import type { Prefix } from '../../net/prefix.js';
import type { ServiceInformation } from '../../sdp/service-information.js';
import type { AfListener, BearerEvent, InformationRequest } from '../api.js';
import type { Session } from '../session.js';
import type { Sessions } from '../sessions.js';
import type { Af, Afs } from './afs.js';
import { Correlation } from './correlation.js';
import { abortCauseOf, reAuthorisationFor } from './events.js';
import type { Repeater } from './repeater.js';
import type { GqTimers } from './settings.js';
import { Unheard } from './unheard.js';
import { Updates } from './updates.js';

export interface GqEnvironment {
  readonly sessions: Sessions;
  readonly afs: Afs;
  readonly repeater: Repeater;
  readonly timers: GqTimers;
  readonly clock: Clock;
  readonly log: Log;
  onEnd(session: DiameterSession): void;
}

/** The content of an AAR. Only the first of a session subscribes, and only one of Rx names the UE. */
export interface Aar {
  readonly information: ServiceInformation;
  readonly actions: readonly SpecificAction[];
  readonly ue: readonly Prefix[];
}

interface Abort {
  readonly cause: AbortCause;
  /** The release of the last bearer, for which the ASR stands. */
  readonly release: BearerEvent | undefined;
  asr: 'due' | 'sent' | 'answered';
}

/** The Diameter side of one AF session (TS 29.209 §5.1). */
export class DiameterSession implements AfListener {
  readonly id: string;
  readonly af: Af;
  readonly application: number;
  readonly ue: readonly Prefix[];
  readonly #actions: readonly SpecificAction[];
  readonly #session: Session;
  readonly #environment: GqEnvironment;
  readonly #correlation = new Correlation();
  readonly #updates: Updates;
  readonly #unheard = new Unheard();
  #pendingAbort: Abort | undefined;
  #hasEnded = false;
  #cancelTimer: (() => void) | undefined;

  /** Leaves nothing behind if it throws. */
  constructor(request: IncomingRequest, via: Peer, first: Aar, environment: GqEnvironment) {
    this.#session = environment.sessions.open(this, first.information);
    this.id = request.sessionId;
    this.af = environment.afs.add(this, request.origin, via);
    this.application = request.application;
    this.ue = first.ue;
    this.#actions = first.actions;
    this.#environment = environment;
    this.#updates = new Updates(this.#session, environment.log);
    this.#watchIdleness();
  }

  get token(): Uint8Array {
    return this.#session.token;
  }

  get flows(): FlowIdentifier[] {
    return [...this.#session.description.flows.values()].map(({ id }) => id);
  }

  /** What an AAA is to say now. Rx has no token. */
  grant(): Grant {
    return {
      token: this.application === RX.id ? undefined : this.token,
      charging: this.#correlation.isOwed ? this.#correlation.take(this.#session.bearers()) : undefined,
    };
  }

  update(information: ServiceInformation): Promise<void> {
    if (!this.#pendingAbort) this.#watchIdleness();
    return this.#updates.apply(information);
  }

  /** Settles when the gates are closed. */
  terminate(): Promise<void> {
    this.halt();
    return this.#session.release();
  }

  /** Ends the session for an AF that will not. */
  drop(): void {
    if (!this.#hasEnded) this.terminate().catch((error) => this.#warn(messageOf(error)));
  }

  /** Forgets the session, and leaves its gates as they are. */
  halt(): void {
    this.#hasEnded = true;
    this.#cancelTimer?.();
    this.#environment.repeater.remove(this);
    this.#environment.afs.remove(this, this.af);
    this.#environment.onEnd(this);
  }

  onBearerEvent(event: BearerEvent): void {
    if (this.#hasEnded) return;
    if (event.kind === 'established' && this.#pendingAbort) this.#callOffAbort(this.#pendingAbort);
    if (event.kind === 'charging') void this.#correlate(event);
    else {
      this.#unheard.supersede(event);
      if (event.kind === 'release' && event.isLast) this.#abort(abortCauseOf(event.cause), event);
      else if (this.#isSubscribedTo(event)) this.#unheard.add(event);
      void this.repeat();
    }
    if (event.kind === 'release') this.#correlation.prune(this.#session.bearers());
  }

  /** Sends all that the AF has yet to hear, and says whether it has answered. */
  async repeat(): Promise<boolean> {
    const outcomes = await Promise.all([
      this.#unheard.send((event) => this.#notify(event)),
      this.#sendAbort(),
    ]);
    const isHeard = outcomes.every(Boolean);
    if (!isHeard && !this.#hasEnded) this.#environment.repeater.add(this);
    return isHeard;
  }

  /** An AF that has not subscribed is asked only for what is lacking, and need not answer. */
  onInformationRequest({ isLacking }: InformationRequest): Promise<ServiceInformation> | undefined {
    const isSubscribed = this.#actions.includes('service-information-request');
    if (!isSubscribed && !(isLacking && this.application !== RX.id)) return undefined;
    const answer = this.#reAuthorise({ actions: ['service-information-request'] }).then((avps) =>
      readServiceInformation(avps),
    );
    return isSubscribed ? answer : answer.catch(() => ({}));
  }

  #isSubscribedTo(event: BearerEvent): boolean {
    return this.#actions.includes(reAuthorisationFor(event).actions[0]);
  }

  /** What no RAR delivers comes in the next AAA. */
  async #correlate(event: Extract<BearerEvent, { kind: 'charging' }>): Promise<void> {
    if (!this.#isSubscribedTo(event) || (await this.#tell(event)) !== 'heard')
      this.#correlation.owe(event.charging);
  }

  /** Kamailio subscribes to every event and answers none, so nothing is repeated on Rx. */
  async #notify(event: BearerEvent): Promise<boolean> {
    return (await this.#tell(event)) !== 'missed' || this.application === RX.id;
  }

  async #tell(event: BearerEvent): Promise<'heard' | 'refused' | 'missed'> {
    const content = reAuthorisationFor(event);
    try {
      await this.#reAuthorise(content);
      return 'heard';
    } catch (error) {
      const level = this.application === RX.id || isMissed(error) ? 'debug' : 'warn';
      this.#environment.log[level](this.#identity, `${content.actions[0]}: ${messageOf(error)}`);
      return isMissed(error) ? 'missed' : 'refused';
    }
  }

  /** It needs no subscription. The AF should answer, and then send an STR (TS 29.208 §6.4). */
  #abort(cause: AbortCause, release?: BearerEvent): void {
    const { termination, retention } = this.#environment.timers;
    const end = () => {
      this.#warn('no STR followed the ASR, so the session is released');
      this.drop();
    };
    this.#pendingAbort = { cause, release, asr: 'due' };
    this.#after(termination, () => {
      // An AF that is away is given its time to come back and hear of it.
      if (this.#pendingAbort?.asr === 'answered') end();
      else this.#after(retention, end);
    });
  }

  /** The session has a bearer again. An AF that missed the ASR has yet to hear that the last one went. */
  #callOffAbort({ release, asr }: Abort): void {
    if (release && asr !== 'answered' && this.#isSubscribedTo(release)) this.#unheard.add(release);
    this.#watchIdleness();
  }

  async #sendAbort(): Promise<boolean> {
    const abort = this.#pendingAbort;
    if (abort?.asr !== 'due') return true;
    abort.asr = 'sent';
    try {
      await this.#request(GqCommand.abortSession, [avp(Gq.abortCause, abort.cause)]);
    } catch (error) {
      if (isMissed(error)) {
        abort.asr = 'due';
        return false;
      }
      this.#warn(`abort: ${messageOf(error)}`);
    }
    abort.asr = 'answered';
    return true;
  }

  /** Nothing else would end a session whose AF vanished behind a relay before any bearer came. */
  #watchIdleness(): void {
    this.#pendingAbort = undefined;
    this.#after(this.#environment.timers.idle, () => {
      if (this.#session.bearers().length > 0) this.#watchIdleness();
      else {
        this.#abort('insufficient-server-resources');
        void this.repeat();
      }
    });
  }

  #after(delay: number, action: () => void): void {
    this.#cancelTimer?.();
    this.#cancelTimer = this.#environment.clock.after(delay, action);
  }

  #reAuthorise(content: ReAuthorisation): Promise<Avps> {
    return this.#request(GqCommand.reAuth, writeBearerEvent(content));
  }

  async #request(command: Command, body: readonly Encoded[]): Promise<Avps> {
    const { id: sessionId, application, af } = this;
    try {
      return await this.#environment.afs.request(af, { command, application, sessionId, body });
    } catch (error) {
      // The AF has forgotten the session, and so will never end it.
      if (error instanceof DiameterError && error.resultCode === ResultCode.unknownSessionId) this.drop();
      throw error;
    }
  }

  #warn(text: string): void {
    this.#environment.log.warn(this.#identity, text);
  }

  get #identity(): { af: string; session: string } {
    return { af: this.af.name, session: this.id };
  }
}

/** The request may not have reached the AF. */
function isMissed(error: unknown): boolean {
  if (error instanceof NoAnswerError) return true;
  const codes: number[] = [ResultCode.unableToDeliver, ResultCode.tooBusy];
  return error instanceof DiameterError && codes.includes(error.resultCode);
}
