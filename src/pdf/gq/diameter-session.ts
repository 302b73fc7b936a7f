import { type Clock, MAX_TIMER_DELAY } from '../../base/clock.js';
import { messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import type { FlowIdentifier } from '../../media/binding.js';
import type { ServiceInformation } from '../../media/service-information.js';
import type { Prefix } from '../../net/prefix.js';
import { avp } from '../../protocols/diameter/avp.js';
import type {
  AnswerHandler,
  IncomingRequest,
  OutgoingRequest,
  Peer,
  Retransmission,
} from '../../protocols/diameter/options.js';
import { DiameterError, NoAnswerError, ResultCode } from '../../protocols/diameter/results.js';
import type { AbortCause, Grant, SpecificAction } from '../../protocols/gq/bearer-events.js';
import { writeBearerEvent } from '../../protocols/gq/command-avps.js';
import { Gq, GqCommand, RX } from '../../protocols/gq/dictionary.js';
import { readServiceInformation } from '../../protocols/gq/service-avps.js';
import type { AfListener, BearerEvent, InformationRequest } from '../api.js';
import type { Session } from '../session.js';
import type { SessionTable } from '../session-table.js';
import type { Af, AfTable } from './af-table.js';
import { ChargingCorrelation } from './charging-correlation.js';
import { abortCauseOf, reAuthorisationFor } from './event-mapping.js';
import { PendingUpdates } from './pending-updates.js';
import { RequestOrder } from './request-order.js';
import type { RetryQueue } from './retry-queue.js';
import type { GqTimers } from './settings.js';
import { UnackedEvents } from './unacked-events.js';

export interface GqEnvironment {
  readonly sessions: SessionTable;
  readonly afs: AfTable;
  readonly retryQueue: RetryQueue;
  readonly timers: GqTimers;
  readonly clock: Clock;
  readonly log: Log;
  onEnd(session: DiameterSession): void;
}

/** The content of an AAR. Only a session's first AAR subscribes to `actions`, and only an Rx AAR gives `ue`. */
export interface Aar {
  readonly information: ServiceInformation;
  readonly actions: readonly SpecificAction[];
  readonly ue: readonly Prefix[];
  /** In milliseconds. On Rx, the AF may ask for its session to live longer than the idle timer allows. */
  readonly lifetime: number | undefined;
}

interface Abort {
  readonly cause: AbortCause;
  /** The release of the last bearer, if that is what the ASR reports. */
  readonly release: BearerEvent | undefined;
  readonly retransmission: Retransmission;
  asr: 'due' | 'sent' | 'answered';
}

/** How often an AF is asked for service information for one bearer, if its AARs keep crossing its answers. */
const MAX_INFORMATION_REQUESTS = 3;

/**
 * The Diameter side of one AF session (TS 29.209 §5.1). Each request, answer and timer changes the session
 * synchronously, before any `await`, so changes apply in their order of arrival. Only the PDF's answers wait
 * for the GGSN. Nothing is queued, so an AAR never waits behind an unanswered RAR.
 */
export class DiameterSession implements AfListener {
  readonly id: string;
  readonly af: Af;
  readonly application: number;
  readonly ue: readonly Prefix[];
  readonly order = new RequestOrder();
  readonly #actions: readonly SpecificAction[];
  readonly #session: Session;
  readonly #environment: GqEnvironment;
  readonly #correlation = new ChargingCorrelation();
  readonly #updates: PendingUpdates;
  readonly #unackedEvents = new UnackedEvents();
  #pendingAbort: Abort | undefined;
  #lifetime: number;
  #hasEnded = false;
  #cancelTimer: (() => void) | undefined;

  /** If the constructor throws, no session has been registered. */
  constructor(request: IncomingRequest, via: Peer, first: Aar, environment: GqEnvironment) {
    this.#session = environment.sessions.open(this, first.information, first.ue);
    this.id = request.sessionId;
    this.af = environment.afs.add(this, request.origin, via);
    this.application = request.application;
    this.ue = first.ue;
    this.#actions = first.actions;
    this.#lifetime = first.lifetime ?? 0;
    this.#environment = environment;
    this.#updates = new PendingUpdates(this.#session, environment.log);
    this.#recordRequest(request);
    this.#restartIdleTimer();
  }

  get token(): Uint8Array {
    return this.#session.token;
  }

  get flows(): FlowIdentifier[] {
    return [...this.#session.description.flows.values()].map(({ id }) => id);
  }

  /** The content of the next AAA. Rx has no authorisation token. */
  grant(): Grant {
    return {
      token: this.application === RX.id ? undefined : this.token,
      charging: this.#correlation.hasUnreported ? this.#correlation.take(this.#session.bearers()) : undefined,
    };
  }

  /**
   * Settles when the first AAR is enforced by address. An AF whose first AAR fails has no session (RFC 6733
   * §8.1), so it is then dropped.
   */
  async confirmOpening(): Promise<void> {
    try {
      if (this.#session.byAddress) await this.#updates.confirmFirst();
    } catch (error) {
      this.drop();
      throw error;
    }
  }

  update(request: IncomingRequest, { information, lifetime }: Aar): Promise<void> {
    const abort = this.#pendingAbort;
    this.#lifetime = lifetime ?? this.#lifetime;
    this.#recordRequest(request);
    // The session is no longer idle, so an ASR that says so must not be repeated.
    if (abort === undefined || (abort.release === undefined && abort.asr !== 'answered'))
      this.#restartIdleTimer();
    return this.#updates.apply(information);
  }

  /** Settles when the gates are closed. */
  terminate(): Promise<void> {
    this.stop();
    return this.#session.release();
  }

  /** Terminates the session without an STR, because the AF will not send one. */
  drop(): void {
    if (!this.#hasEnded) this.terminate().catch((error) => this.#warn(messageOf(error)));
  }

  /** Forgets the session, and leaves its gates as they are. */
  stop(): void {
    this.#hasEnded = true;
    this.#cancelTimer?.();
    this.#environment.retryQueue.remove(this);
    this.#environment.afs.remove(this, this.af);
    this.#environment.onEnd(this);
  }

  onBearerEvent(event: BearerEvent): void {
    if (this.#hasEnded) return;
    if (event.kind === 'established' && this.#pendingAbort) this.#cancelAbort(this.#pendingAbort);
    if (event.kind === 'charging') void this.#correlate(event);
    else {
      this.#unackedEvents.supersede(event);
      if (event.kind === 'release' && event.isLast) this.#abort(abortCauseOf(event.cause), event);
      else if (this.#isSubscribedTo(event)) this.#unackedEvents.add(event);
      void this.sendUnacked();
    }
    if (event.kind === 'release') this.#correlation.prune(this.#session.bearers());
  }

  /** Sends the unacknowledged events and any due ASR. Resolves to whether the AF answered them all. */
  async sendUnacked(): Promise<boolean> {
    const outcomes = await Promise.all([
      this.#unackedEvents.send((event, retransmission) => this.#deliverEvent(event, retransmission)),
      this.#sendAbort(),
    ]);
    const isAnswered = outcomes.every(Boolean);
    if (!isAnswered && !this.#hasEnded) this.#environment.retryQueue.add(this);
    return isAnswered;
  }

  /** An AF that has not subscribed is asked only if service information is lacking, and may then decline. */
  onInformationRequest({ isLacking, supply }: InformationRequest): Promise<undefined> | undefined {
    const isSubscribed = this.#actions.includes('service-information-request');
    if (!isSubscribed && !(isLacking && this.application !== RX.id)) return undefined;
    return this.#askForInformation(supply, isSubscribed);
  }

  /**
   * Sends an RAR for service information. Relays may reorder messages, so if an AAR arrives before the RAA, the
   * RAA may be the older of the two and the AF is asked again.
   */
  async #askForInformation(supply: InformationRequest['supply'], isRequired: boolean): Promise<undefined> {
    const body = writeBearerEvent({ actions: ['service-information-request'] });
    for (let attempt = 0; attempt < MAX_INFORMATION_REQUESTS; attempt++) {
      const { count } = this.order;
      const isDone = await this.#exchange({ command: GqCommand.reAuth, body }, (answer) => {
        if (answer instanceof Error) {
          if (isRequired) throw answer;
        } else if (this.order.isRelayed && this.order.count !== count) return false;
        else supply(readServiceInformation(answer));
        return true;
      });
      if (isDone || this.#hasEnded) return;
    }
    throw new Error(`an AAR crossed each of ${MAX_INFORMATION_REQUESTS} answers`);
  }

  #recordRequest(request: IncomingRequest): void {
    this.order.record(request, this.af.endToEnd);
    this.af.endToEnd = request.endToEnd;
  }

  #isSubscribedTo(event: BearerEvent): boolean {
    return this.#actions.includes(reAuthorisationFor(event).actions[0]);
  }

  /**
   * Reports a charging identifier in an RAR if the AF subscribed and accepts it, and otherwise in the next AAA.
   */
  async #correlate(event: Extract<BearerEvent, { kind: 'charging' }>): Promise<void> {
    if (!this.#isSubscribedTo(event) || (await this.#sendRar(event)) !== 'answered')
      this.#correlation.add(event.charging);
  }

  /**
   * Resolves to false if the event must be sent again. Rx never retries, since Kamailio subscribes to every
   * event and answers none.
   */
  async #deliverEvent(event: BearerEvent, retransmission: Retransmission): Promise<boolean> {
    return (await this.#sendRar(event, retransmission)) !== 'undelivered' || this.application === RX.id;
  }

  #sendRar(
    event: BearerEvent,
    retransmission?: Retransmission,
  ): Promise<'answered' | 'refused' | 'undelivered'> {
    const content = reAuthorisationFor(event);
    const body = writeBearerEvent(content);
    return this.#exchange({ command: GqCommand.reAuth, body, retransmission }, (answer) => {
      if (!(answer instanceof Error)) return 'answered';
      const level = this.application === RX.id || isUndelivered(answer) ? 'debug' : 'warn';
      this.#environment.log[level](this.#logFields, `${content.actions[0]}: ${answer.message}`);
      return isUndelivered(answer) ? 'undelivered' : 'refused';
    });
  }

  /**
   * Schedules an ASR, which needs no subscription. The AF should answer it and then send an STR (TS 29.208
   * §6.4).
   */
  #abort(cause: AbortCause, release?: BearerEvent): void {
    const { termination, retention } = this.#environment.timers;
    const end = () => {
      this.#warn('no STR followed the ASR, so the session is released');
      this.drop();
    };
    this.#pendingAbort = { cause, release, retransmission: {}, asr: 'due' };
    this.#startTimer(termination, () => {
      // An unreachable AF gets the retention time to reconnect and receive the ASR.
      if (this.#pendingAbort?.asr === 'answered') end();
      else this.#startTimer(retention, end);
    });
  }

  /**
   * Cancels the abort because the session has a bearer again. If the ASR was not answered, the earlier release
   * is reported in an RAR instead.
   */
  #cancelAbort({ release, asr }: Abort): void {
    if (release && asr !== 'answered' && this.#isSubscribedTo(release)) this.#unackedEvents.add(release);
    this.#restartIdleTimer();
  }

  async #sendAbort(): Promise<boolean> {
    const abort = this.#pendingAbort;
    if (abort?.asr !== 'due') return true;
    abort.asr = 'sent';
    const { cause, retransmission } = abort;
    const body = [avp(Gq.abortCause, cause)];
    return this.#exchange({ command: GqCommand.abortSession, body, retransmission }, (answer) => {
      abort.asr = isUndelivered(answer) ? 'due' : 'answered';
      if (answer instanceof Error && abort.asr === 'answered') this.#warn(`abort: ${answer.message}`);
      return abort.asr === 'answered';
    });
  }

  /**
   * Aborts the session if it has no bearer when the idle timer expires. Nothing else would end a session whose
   * AF disappeared behind a relay before any bearer was set up.
   */
  #restartIdleTimer(): void {
    this.#pendingAbort = undefined;
    this.#startTimer(Math.max(this.#environment.timers.idle, this.#lifetime), () => {
      if (this.#session.bearers().length > 0 || this.#session.byAddress?.isOnContext)
        this.#restartIdleTimer();
      else {
        this.#abort('insufficient-server-resources');
        void this.sendUnacked();
      }
    });
  }

  #startTimer(delay: number, action: () => void): void {
    this.#cancelTimer?.();
    const rest = delay - MAX_TIMER_DELAY;
    const { clock } = this.#environment;
    this.#cancelTimer =
      rest > 0
        ? clock.after(MAX_TIMER_DELAY, () => this.#startTimer(rest, action))
        : clock.after(delay, action);
  }

  #exchange<Result>(
    request: Pick<OutgoingRequest, 'command' | 'body' | 'retransmission'>,
    handle: AnswerHandler<Result>,
  ): Promise<Result> {
    const { id: sessionId, application, af } = this;
    return this.#environment.afs.exchange(af, { ...request, application, sessionId }, (answer) => {
      // The AF has forgotten the session, and so will never end it.
      if (answer instanceof DiameterError && answer.resultCode === ResultCode.unknownSessionId) this.drop();
      return handle(answer);
    });
  }

  #warn(text: string): void {
    this.#environment.log.warn(this.#logFields, text);
  }

  get #logFields(): { af: string; session: string } {
    return { af: this.af.name, session: this.id };
  }
}

/** Whether the error means that the request may not have reached the AF. */
function isUndelivered(error: unknown): boolean {
  if (error instanceof NoAnswerError) return true;
  const codes: number[] = [ResultCode.unableToDeliver, ResultCode.tooBusy];
  return error instanceof DiameterError && codes.includes(error.resultCode);
}
