import type { FlowIdentifier } from '../media/binding.js';
import type { ServiceInformation } from '../media/service-information.js';
import type { Charging } from '../protocols/go/message-model.js';

// The PDF as an AF sees it, whichever protocol lies between them.

export type ReleaseCause =
  /** The GGSN deleted the handle. */
  | 'deactivated'
  /** The same, for want of resources. */
  | 'insufficient-resources'
  /** The bearer lives on without these flows. */
  | 'modified'
  /** Another bearer took these flows. */
  | 'displaced'
  | 'revoked'
  /** Its GGSN stayed away, or came back without it. */
  | 'ggsn-lost';

/** `flows` are those of this session that the event concerns. */
export type BearerEvent = { readonly flows: readonly FlowIdentifier[] } & (
  | { readonly kind: 'established' | 'loss' | 'recovery' }
  | { readonly kind: 'charging'; readonly charging: Charging }
  /** With `isLast`, the session has no bearer left, which Gq tells by an abort (TS 29.208 §6.4). */
  | { readonly kind: 'release'; readonly cause: ReleaseCause; readonly isLast: boolean }
);

export interface InformationRequest {
  readonly flows: readonly FlowIdentifier[];
  readonly isModification: boolean;
  /** What the PDF has would not do to authorise these flows, or is an offer without its answer. */
  readonly isLacking: boolean;
  /**
   * Applies the AF's answer at once, so that it keeps its place among the AF's updates. The promise then brings
   * nothing. Throws for bad information, and ignores an answer that is late.
   */
  supply(information: ServiceInformation): void;
}

/** It hears nothing once its session is released. If an operator did that, it is told, as of a last release. */
export interface AfListener {
  onBearerEvent?(event: BearerEvent): void;
  /**
   * Called before a bearer's set-up or modification is decided (TS 29.208 §5, §6.5.1). Gives no promise if the
   * AF has nothing to add. If the promise rejects, is late or brings bad information, the request is refused.
   */
  onInformationRequest?(request: InformationRequest): Promise<ServiceInformation | undefined> | undefined;
}

/** A PDP context that carries flows of the session. */
export interface BearerStatus {
  readonly pepId: string;
  readonly handle: string;
  readonly flows: readonly FlowIdentifier[];
  readonly charging: Charging | undefined;
}

export interface AfSession {
  /** The whole policy element of RFC 3520. */
  readonly token: Uint8Array;
  bearers(): BearerStatus[];
  /**
   * Resolves once every GGSN concerned acts on it. After a `ServiceInformationError` or a `SessionError` nothing
   * has changed. After an `EnforcementError` the information stands, and any later update tries again.
   */
  update(information: ServiceInformation): Promise<void>;
  /** The token is void at once. Resolves when all gates are closed, or rejects with an `EnforcementError`. */
  release(): Promise<void>;
}
