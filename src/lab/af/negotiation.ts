import { InputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import type { ServiceInformation } from '../../media/service-information.js';
import type { Direction } from '../../net/filter.js';
import type { Warn } from '../../protocols/sdp/fields.js';
import { type OfferAnswer, serviceInformationOf } from '../../protocols/sdp/offer-answer.js';
import { limitToCommitted, restoreCommitted } from '../../protocols/sdp/provisional.js';
import type { End } from './api.js';

// The SDP offers and answers of one call (RFC 3264). The state is immutable: each function returns a new one,
// which the caller discards if the PDF refuses it.

type Exchange = Pick<OfferAnswer, 'offer' | 'answer' | 'offerer' | 'previous'>;

export interface Negotiation {
  /** The offer in the first INVITE, which each fork answers. */
  readonly first?: Exchange;
  /** The last complete exchange of each dialogue, ordered by when the dialogues were last answered. */
  readonly dialogues: ReadonlyMap<string, Exchange>;
  /** A later offer that awaits its answer. */
  readonly open?: Exchange & { readonly dialogue: string };
  /** In a confirmed call, an exchange whose re-INVITE has had no 200 OK. */
  readonly provisional?: Exchange;
  /** How the re-INVITE of `provisional` ended. A 200 OK may still cross a CANCEL (RFC 3261 §9.1). */
  readonly withdrawal?: 'cancelled' | 'failed';
  readonly earlyMedia: readonly Direction[];
  readonly isConfirmed: boolean;
  readonly sourcePrefix: boolean;
}

export function newNegotiation(sourcePrefix: boolean): Negotiation {
  return { dialogues: new Map(), earlyMedia: [], isConfirmed: false, sourcePrefix };
}

export function latestDialogue({ dialogues }: Negotiation): string {
  return [...dialogues.keys()].at(-1) ?? '';
}

export function withOffer(
  state: Negotiation,
  offer: string,
  offerer: End,
  dialogue: string,
  warn: Warn,
): Negotiation {
  // Throws for an offer with no usable media.
  serviceInformationOf({ offer, offerer }, warn);
  if (state.first === undefined) return { ...state, first: { offer, offerer } };
  if (state.open !== undefined || state.dialogues.size === 0)
    throw new InputError('the last offer has not been answered');
  if (!state.dialogues.has(dialogue)) throw new InputError(`there is no dialogue ${quote(dialogue)}`);
  return { ...state, open: { offer, offerer, dialogue, previous: informationOf(state, dialogue) } };
}

/** In a confirmed call the answer is provisional, until `withConfirmation`. */
export function withAnswer(state: Negotiation, answer: string, dialogue: string, warn: Warn): Negotiation {
  const isOpen = state.open?.dialogue === dialogue;
  const isKnown = state.dialogues.has(dialogue);
  const pending = isKnown ? pendingExchange(state) : undefined;
  // An answer in an unreliable provisional response comes again in the 200 OK (RFC 3261 §13.2.1).
  if (!isOpen && (pending ?? state.dialogues.get(dialogue))?.answer === answer) return state;
  const isFork = !state.isConfirmed && !isKnown;
  const offered = isOpen ? state.open : isFork ? state.first : pending;
  if (offered === undefined) throw new InputError('there is no offer to answer');
  const exchange = { ...offered, answer };
  // Throws for an answer that does not fit its offer.
  serviceInformationOf(exchange, warn);
  const next = isOpen ? { ...state, open: undefined, withdrawal: undefined } : state;
  if (state.isConfirmed) return { ...next, provisional: exchange };
  const dialogues = new Map([...state.dialogues].filter(([name]) => name !== dialogue));
  return { ...next, dialogues: dialogues.set(dialogue, exchange) };
}

/** The exchange that a 200 OK would commit. */
function pendingExchange({ provisional, withdrawal }: Negotiation): Exchange | undefined {
  return withdrawal === 'failed' ? undefined : provisional;
}

/** Drops the open offer, and the provisional answer too if `withdrawal` says how its re-INVITE ended. */
export function withWithdrawal(state: Negotiation, withdrawal: Negotiation['withdrawal']): Negotiation {
  const isWithdrawn = withdrawal !== undefined && pendingExchange(state) !== undefined;
  return { ...state, open: undefined, withdrawal: isWithdrawn ? withdrawal : state.withdrawal };
}

/**
 * The first 200 OK leaves one dialogue (TS 29.209 Annex A.1.2). A later one commits the provisional answer,
 * or gives the same state if there is none.
 */
export function withConfirmation(state: Negotiation, dialogue: string): Negotiation {
  if (state.isConfirmed) {
    if (!state.dialogues.has(dialogue)) throw new InputError('the call is confirmed already');
    const pending = pendingExchange(state);
    if (pending === undefined) return state;
    const dialogues = new Map([[dialogue, pending]]);
    return { ...state, dialogues, provisional: undefined, withdrawal: undefined };
  }
  const exchange = state.dialogues.get(dialogue);
  if (exchange === undefined) throw new InputError('a dialogue cannot be confirmed before its answer');
  const open = state.open?.dialogue === dialogue ? state.open : undefined;
  return { ...state, dialogues: new Map([[dialogue, exchange]]), open, isConfirmed: true };
}

/** The full service information of one dialogue. An offer without an answer opens no gate. */
export function informationOf(state: Negotiation, dialogue: string): ServiceInformation {
  const { dialogues, first, provisional, withdrawal, isConfirmed, sourcePrefix } = state;
  const exchange = dialogues.get(dialogue) ?? first;
  if (exchange === undefined) return {};
  const earlyMedia = exchange.answer === undefined ? [] : isConfirmed ? undefined : state.earlyMedia;
  const information = serviceInformationOf({ ...exchange, earlyMedia, sourcePrefix });
  if (provisional !== undefined) {
    const proposed = serviceInformationOf({ ...provisional, sourcePrefix });
    return withdrawal ? restoreCommitted(proposed, information) : limitToCommitted(proposed, information);
  }
  return dialogues.size > 1 ? { ...information, severalDialogues: true } : information;
}
