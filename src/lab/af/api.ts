import type { FlowSet, MediaComponent, MediaFlow } from '../../media/service-information.js';
import type { Direction } from '../../net/filter.js';
import type { AbortCause, SpecificAction } from '../../protocols/gq/bearer-events.js';
import type { Datagram, WaitOptions } from '../sgsn/api.js';

export interface AfOptions {
  /** `ADDRESS[:PORT]` of the PDF's Gq interface, or of a Diameter relay in front of it. */
  readonly pdf: string;
  /** Its Origin-Host, by default `af.lab.test`. */
  readonly host?: string;
  /** Its Origin-Realm, by default `lab.test`. */
  readonly realm?: string;
  /** Needed behind a relay. The default is the realm of the peer. */
  readonly destinationRealm?: string;
  /** Milliseconds to wait for an answer, by default 10,000. */
  readonly timeout?: number;
  /** Sees every Diameter message that is sent or received. */
  readonly tap?: (message: Datagram) => void;
}

export interface CallOptions {
  /** The bearer events that the PDF should report. An abort needs no subscription. */
  readonly subscribe?: readonly SpecificAction[];
  /** Asks only for the token at first, and describes the media when the PDF asks (TS 29.208 §5). */
  readonly defer?: boolean;
  /**
   * Lists of media component numbers. Those of one list may share a context only with each other. They override
   * any `a=group:SRF`.
   */
  readonly groups?: readonly (readonly number[])[];
  /** The IMS charging identifier. */
  readonly icid?: string;
  /** Narrows each IPv6 filter to the /64 of its sender. */
  readonly sourcePrefix?: boolean;
}

/** One party of a call. `ue` is the party whose bearers this AF authorises. */
export type End = 'ue' | 'far-end';

export interface InDialogue {
  /** Any name, such as the To tag. The default is the dialogue that was answered last. */
  readonly dialogue?: string;
}

export interface InReInvite {
  /**
   * The re-INVITE still awaits its final response: this is a provisional one, or the response to an UPDATE
   * within it. Before the first 200 OK every answer is provisional.
   */
  readonly provisional?: boolean;
}

/** A Media-Component-Description, with its filters as text. */
export interface ComponentDescription extends Omit<MediaComponent, 'flows'> {
  readonly flows?: readonly (Omit<MediaFlow, 'filters'> & { readonly filters?: readonly string[] })[];
}

/** One Specific-Action of an RAR, or an ASR. */
export interface CallEvent {
  readonly type: SpecificAction | 'abort';
  /** The affected flows. Absent if the whole call is affected. */
  readonly flows?: readonly FlowSet[];
  readonly cause?: AbortCause;
  /** The GGSN's address, and its charging identifiers. */
  readonly charging?: { readonly address: string | undefined; readonly gcids: readonly Uint8Array[] };
}

export type CallEnding = 'bye' | 'cancel' | 'final-error' | 'aborted';

/** Each method is one SIP event, and resolves when the PDF has answered. Events are handled in order. */
export interface Call {
  /** The Diameter Session-Id. */
  readonly id: string;
  /** The authorisation token. It is set once the first SDP has passed towards the UE. */
  readonly token: Uint8Array | undefined;
  /** How the call ended. Absent while the call lasts. */
  readonly ending: CallEnding | undefined;
  /** What has been passed over or guessed in the call's SDP so far, oldest first and without repeats. */
  readonly warnings: readonly string[];
  /** The first offer starts the call. A later one changes nothing until it is answered. */
  offer(sdp: string, options: InDialogue & { readonly from: End }): Promise<void>;
  /** An answer in a new dialogue, before the 200 OK, forks the call. A provisional one opens no gate. */
  answer(sdp: string, options?: InDialogue & InReInvite): Promise<void>;
  /** The directions in which media may flow before the 200 OK. At first there are none. */
  allowEarlyMedia(directions: readonly Direction[]): Promise<void>;
  /** The 200 OK to an INVITE, with the answer if it carries one. */
  confirm(options?: InDialogue & { readonly answer?: string }): Promise<void>;
  bye(): Promise<void>;
  /** Ends an unconfirmed call. In a confirmed call, it withdraws the re-INVITE's offer and answer. */
  cancel(): Promise<void>;
  /**
   * A SIP response from 300 to 699. It ends the call if it answers the first offer, or is 408 or 481.
   * Otherwise it only withdraws the later offer that it answers.
   */
  finalError(status: number, options?: InReInvite): Promise<void>;
  /** Sends an AAR with exactly these components, bypassing the SDP. Use it to send an invalid request. */
  describe(components: readonly ComponentDescription[]): Promise<void>;
  /** Waits for the PDF's next RAR event or ASR for this call. The AF has already answered the request. */
  nextEvent(options?: WaitOptions): Promise<CallEvent>;
}

export interface Af {
  /** Nothing is sent until the call's first event. */
  addCall(options?: CallOptions): Call;
  /** Disconnects without ending its calls. */
  close(): Promise<void>;
}
