import type { Clock } from '../../base/clock.js';
import type { Log } from '../../base/log.js';
import type { ServiceInformation } from '../../media/service-information.js';
import type { Endpoint } from '../../net/address.js';
import type { StreamTap } from '../../net/transport/message-stream.js';
import type { TlsSettings } from '../../net/transport/tls.js';
import type { AbortCause, BearerEvent, Grant, SpecificAction } from './bearer-events.js';

// The options and the interface of `GqClient`. All times are in milliseconds.

export interface GqClientOptions {
  /** The AF's Origin-Host and Origin-Realm. */
  readonly host: string;
  readonly realm: string;
  /** The PDF, or a relay before it. */
  readonly server: Endpoint;
  /** Needed behind a relay. The default is the realm of the peer. */
  readonly destinationRealm?: string;
  readonly destinationHost?: string;
  /** `name` is what the peer's certificate must bear. */
  readonly tls?: TlsSettings & { readonly name: string };
  /** How long to wait for an answer. */
  readonly timeout?: number;
  readonly clock: Clock;
  readonly log: Log;
  readonly tap?: StreamTap;
}

export interface GqSessionOptions {
  /** The events to which the first AAR subscribes. */
  readonly actions?: readonly SpecificAction[];
  /** Called for every RAR. */
  onEvent?(event: BearerEvent): void;
  /**
   * Called after `onEvent` if the RAR asks for service information. What it gives goes in the RAA. It is called
   * again if the session sends an AAR before its promise resolves, since that answer might undo the AAR.
   */
  onInformationRequest?(): ServiceInformation | Promise<ServiceInformation>;
  /** Called once the ASA is on its way, or the PDF has lost the session. The AF is then to call `terminate`. */
  onAbort?(cause: AbortCause): void;
}

/** Its methods reject with a `DiameterError` for a refusal, and a `NoAnswerError` if no answer comes. */
export interface GqSession {
  /** The Session-Id. */
  readonly id: string;
  /** Sends an AAR. The first to succeed opens the session at the PDF, and brings the token. */
  send(information: ServiceInformation): Promise<Grant>;
  /** Sends an STR. The default Termination-Cause is 1, logout. Unanswered, it is repeated on reconnection. */
  terminate(cause?: number): Promise<void>;
}
