import { InputError } from '../../base/errors.js';
import { checkInteger, checkKeys, checkList, checkText, checkWord } from '../../base/validation.js';
import type { ServiceInformation } from '../../media/service-information.js';
import { formatAddress } from '../../net/address.js';
import { DIRECTIONS, type Direction } from '../../net/filter.js';
import { DiameterError, NoAnswerError, ResultCode } from '../../protocols/diameter/results.js';
import { type AbortCause, type BearerEvent, SPECIFIC_ACTIONS } from '../../protocols/gq/bearer-events.js';
import type { GqClient } from '../../protocols/gq/client.js';
import type { GqSession } from '../../protocols/gq/client-api.js';
import { restoreCommitted } from '../../protocols/sdp/provisional.js';
import { ReceiveQueue } from '../receive-queue.js';
import type { WaitOptions } from '../sgsn/api.js';
import type {
  Call,
  CallEnding,
  CallEvent,
  CallOptions,
  ComponentDescription,
  End,
  InDialogue,
  InReInvite,
} from './api.js';
import { checkCallOptions, componentOf, isProvisional } from './argument-checks.js';
import {
  informationOf,
  latestDialogue,
  type Negotiation,
  newNegotiation,
  withAnswer,
  withConfirmation,
  withOffer,
  withWithdrawal,
} from './negotiation.js';

/** The responses that end a dialogue, whichever request they answer (RFC 3261 §12.2.1.2). */
const FATAL_STATUSES = [408, 481];

/** Whether the PDF may have applied an AAR that failed: it timed out, or the result was 5012. */
function mayHaveBeenApplied(error: unknown): boolean {
  if (error instanceof DiameterError) return error.resultCode === ResultCode.unableToComply;
  return error instanceof NoAnswerError;
}

/** A P-CSCF's part in one call (TS 29.208 Annex A). */
export class LabCall implements Call {
  token: Uint8Array | undefined;
  ending: CallEnding | undefined;
  readonly warnings: string[] = [];
  readonly #warn = (warning: string) => {
    if (!this.warnings.includes(warning)) this.warnings.push(warning);
  };
  readonly #options: CallOptions;
  readonly #session: GqSession;
  readonly #events = new ReceiveQueue<CallEvent>('event', 'call');
  #negotiation: Negotiation;
  /** The state that the outstanding AAR describes. It replaces `#negotiation` if the AAR succeeds. */
  #proposed: Negotiation | undefined;
  #isDeferring: boolean;
  /**
   * True until an AAR has described the media of a deferred call. A description in an RAA does not count,
   * because nothing confirms that the PDF received it.
   */
  #needsFullDescription: boolean;
  #isKnownToPdf = false;
  /** The PDF may hold other media than we do: an AAR failed or went unanswered, or an answer was withdrawn. */
  #mayBeOutOfSync = false;
  /** The media of a confirmed call's AAR whose outcome is unknown. The next AAR removes what it added. */
  #unconfirmedMedia: ServiceInformation | undefined;
  #lastOperation: Promise<unknown> = Promise.resolve();

  constructor(client: GqClient, options: CallOptions) {
    const { subscribe = [], defer = false, sourcePrefix = false } = checkCallOptions(options);
    this.#options = options;
    this.#negotiation = newNegotiation(sourcePrefix);
    this.#isDeferring = this.#needsFullDescription = defer;
    this.#session = client.openSession({
      actions: SPECIFIC_ACTIONS.filter(
        (action) => subscribe.includes(action) || (defer && action === 'service-information-request'),
      ),
      onEvent: (event) => this.#onBearerEvent(event),
      onInformationRequest: () => this.#onInformationRequest(),
      onAbort: (cause) => this.#onAbort(cause),
    });
  }

  get id(): string {
    return this.#session.id;
  }

  offer(sdp: string, options: InDialogue & { readonly from: End }): Promise<void> {
    return this.#queueWhileActive(async () => {
      const from = checkWord(checkKeys(options, ['from', 'dialogue']).from, ['ue', 'far-end']);
      const offer = checkText(sdp, 'an offer');
      const next = withOffer(this.#negotiation, offer, from, this.#dialogueOf(options), this.#warn);
      // The token travels with the first SDP towards the UE (A.1.2).
      if (from === 'far-end' && next.dialogues.size === 0) await this.#commit(next, ['']);
      else this.#negotiation = next;
    });
  }

  answer(sdp: string, options: InDialogue & InReInvite = {}): Promise<void> {
    return this.#queueWhileActive(() => {
      const dialogue = this.#dialogueOf(checkKeys(options, ['dialogue', 'provisional']));
      const next = withAnswer(this.#negotiation, checkText(sdp, 'an answer'), dialogue, this.#warn);
      const isFinal = !isProvisional(options) && next.isConfirmed;
      return this.#commit(isFinal ? withConfirmation(next, dialogue) : next, [dialogue]);
    });
  }

  allowEarlyMedia(directions: readonly Direction[]): Promise<void> {
    return this.#queueWhileActive(async () => {
      if (this.#negotiation.isConfirmed) throw new InputError('a confirmed call has no early media');
      const earlyMedia = checkList(directions, 'the directions').map((each) => checkWord(each, DIRECTIONS));
      const next = { ...this.#negotiation, earlyMedia };
      if (next.dialogues.size === 0) this.#negotiation = next;
      else await this.#commit(next, [...next.dialogues.keys()]);
    });
  }

  confirm(options: InDialogue & { readonly answer?: string } = {}): Promise<void> {
    return this.#queueWhileActive(async () => {
      const { answer } = checkKeys(options, ['dialogue', 'answer']);
      const dialogue = this.#dialogueOf(options);
      const state = this.#negotiation;
      const answered =
        answer === undefined
          ? state
          : withAnswer(state, checkText(answer, 'an answer'), dialogue, this.#warn);
      const next = withConfirmation(answered, dialogue);
      if (next !== state) await this.#commit(next, [dialogue]);
    });
  }

  bye(): Promise<void> {
    return this.#endOrWithdraw('bye', () => true);
  }

  cancel(): Promise<void> {
    return this.#endOrWithdraw('cancel', ({ isConfirmed }) => !isConfirmed, 'cancelled');
  }

  async finalError(status: number, options: InReInvite = {}): Promise<void> {
    const isFatal = FATAL_STATUSES.includes(checkInteger(status, "a final error's status", 300, 699));
    const isInner = isProvisional(checkKeys(options, ['provisional']));
    const isEnd = ({ isConfirmed, open }: Negotiation) => isFatal || !(isInner || isConfirmed || open);
    await this.#endOrWithdraw('final-error', isEnd, isInner ? undefined : 'failed');
  }

  describe(components: readonly ComponentDescription[]): Promise<void> {
    return this.#queueWhileActive(() =>
      this.#send({
        components: checkList(components, 'the components').map(componentOf),
        severalDialogues: this.#negotiation.dialogues.size > 1,
      }),
    );
  }

  nextEvent(options?: WaitOptions): Promise<CallEvent> {
    return this.#events.take(options);
  }

  #dialogueOf({ dialogue }: InDialogue): string {
    const state = this.#negotiation;
    return checkText(dialogue ?? state.open?.dialogue ?? latestDialogue(state), "a dialogue's name");
  }

  /** Sends an AAR for each dialogue that changed, and adopts the new state only if all of them succeed. */
  async #commit(next: Negotiation, changed: readonly string[]): Promise<void> {
    const staysDeferred = this.#isDeferring && !next.isConfirmed && next.dialogues.size < 2;
    const due = this.#needsFullDescription ? [...next.dialogues.keys()] : changed;
    this.#proposed = next;
    try {
      if (!staysDeferred) for (const dialogue of due) await this.#send(this.#informationOf(next, dialogue));
      else if (!this.#isKnownToPdf) await this.#send({});
      this.#mayBeOutOfSync = false;
      this.#unconfirmedMedia = undefined;
    } catch (error) {
      this.#mayBeOutOfSync ||= mayHaveBeenApplied(error);
      if (mayHaveBeenApplied(error) && this.#negotiation.isConfirmed)
        this.#unconfirmedMedia = this.#informationOf(next, latestDialogue(next));
      throw error;
    } finally {
      this.#proposed = undefined;
    }
    this.#negotiation = next;
    this.#isDeferring &&= staysDeferred;
    this.#needsFullDescription &&= staysDeferred;
  }

  async #send(information: ServiceInformation): Promise<void> {
    const { icid } = this.#options;
    const isFirst = !this.#isKnownToPdf;
    const { token } = await this.#session.send({
      ...information,
      icid: isFirst && icid !== undefined ? Buffer.from(icid) : undefined,
    });
    this.#isKnownToPdf = true;
    this.token ??= token && Uint8Array.from(token);
  }

  #informationOf(state: Negotiation, dialogue: string): ServiceInformation {
    const media = informationOf(state, dialogue);
    const information = this.#unconfirmedMedia ? restoreCommitted(this.#unconfirmedMedia, media) : media;
    const isDescribed = (component: number) =>
      information.components?.some(({ number }) => number === component);
    const groups = (this.#options.groups ?? [])
      .map((group) => group.filter(isDescribed).map((component) => ({ component })))
      .filter((group) => group.length > 0);
    return groups.length > 0 ? { ...information, groups } : information;
  }

  /**
   * Builds an RAA's service information. The RAA reaches the PDF after any outstanding AAR, so it must
   * describe the state that the AAR proposed, or it would undo that AAR.
   */
  #onInformationRequest(): ServiceInformation {
    const state = this.#proposed ?? this.#negotiation;
    this.#isDeferring = false;
    return this.#informationOf(state, latestDialogue(state));
  }

  #onBearerEvent({ actions, flows, cause, charging }: BearerEvent): void {
    const details = {
      ...(flows && { flows }),
      ...(cause && { cause }),
      ...(charging && {
        charging: {
          address: charging.address && formatAddress(charging.address),
          gcids: charging.identifiers.map(({ gcid }) => Uint8Array.from(gcid)),
        },
      }),
    };
    for (const type of actions) this.#events.put({ type, ...details });
  }

  /** Follows an ASR with an STR. A failure of the STR is ignored, because the call is over either way. */
  #onAbort(cause: AbortCause): void {
    this.#events.put({ type: 'abort', cause });
    this.#endOrWithdraw('aborted', () => true).catch(() => {});
  }

  /**
   * Ends the call if `isEnd` says so, and otherwise withdraws the pending offer. Ending a call twice is not
   * an error, because a BYE may cross an ASR.
   */
  #endOrWithdraw(
    ending: CallEnding,
    isEnd: (state: Negotiation) => boolean,
    withdrawal?: Negotiation['withdrawal'],
  ): Promise<void> {
    return this.#queue(async () => {
      if (this.ending !== undefined) return;
      if (!isEnd(this.#negotiation)) return this.#withdraw(withdrawal);
      this.ending = ending;
      this.#events.close();
      if (this.#isKnownToPdf) await this.#session.terminate();
    });
  }

  /** The SIP request has failed whatever the PDF answers, so the state changes before the AAR is sent. */
  async #withdraw(withdrawal: Negotiation['withdrawal']): Promise<void> {
    const before = this.#negotiation;
    const next = withWithdrawal(before, withdrawal);
    this.#negotiation = next;
    this.#mayBeOutOfSync ||= before.withdrawal === undefined && next.withdrawal !== undefined;
    if (this.#mayBeOutOfSync) await this.#commit(next, [...next.dialogues.keys()]);
  }

  #queueWhileActive(action: () => Promise<void>): Promise<void> {
    return this.#queue(() => {
      if (this.ending !== undefined) throw new InputError(`the call has ended: ${this.ending}`);
      return action();
    });
  }

  #queue(action: () => Promise<void>): Promise<void> {
    const done = this.#lastOperation.then(action);
    this.#lastOperation = done.catch(() => {});
    return done;
  }
}
