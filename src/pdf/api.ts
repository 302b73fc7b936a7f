import type { FlowIdentifier } from '../media/binding.js';
import type { ServiceInformation } from '../media/service-information.js';
import type { Prefix } from '../net/prefix.js';
import type { Charging } from '../protocols/go/message-model.js';

// The PDF as an AF sees it, whichever protocol lies between them.

export type ReleaseCause =
  /** The GGSN deleted the handle. */
  | 'deactivated'
  /** The GGSN deleted the handle for lack of resources. */
  | 'insufficient-resources'
  /** The UE modified the bearer, which no longer carries these flows. */
  | 'modified'
  /** Another bearer took these flows. */
  | 'displaced'
  | 'revoked'
  /** The GGSN did not reconnect in time, or reconnected without the bearer. */
  | 'ggsn-lost';

/** `flows` are those of this session that the event concerns. */
export type BearerEvent = { readonly flows: readonly FlowIdentifier[] } & (
  | { readonly kind: 'established' | 'loss' | 'recovery' }
  | { readonly kind: 'charging'; readonly charging: Charging }
  /** `isLast` means that the session has no bearer left, which Gq signals with an ASR (TS 29.208 §6.4). */
  | { readonly kind: 'release'; readonly cause: ReleaseCause; readonly isLast: boolean }
);

export interface InformationRequest {
  readonly flows: readonly FlowIdentifier[];
  readonly isModification: boolean;
  /** The stored service information cannot authorise these flows, or is an SDP offer without its answer. */
  readonly isLacking: boolean;
  /**
   * Applies the AF's answer synchronously, which keeps it in order with the AF's other updates. A listener that
   * calls this resolves its promise with undefined. Throws for invalid information, and ignores a late answer.
   */
  supply(information: ServiceInformation): void;
}

/**
 * The AF's callbacks. None is called after the session's release, except that a release by an operator is
 * reported as the release of the last bearer.
 */
export interface AfListener {
  onBearerEvent?(event: BearerEvent): void;
  /**
   * Called before the PDF decides on a bearer's set-up or modification (TS 29.208 §5, §6.5.1). Returns
   * undefined if the AF has nothing to add. The bearer is refused if the promise rejects, is late or gives
   * invalid information.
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

/** A GGSN that has the session's gates for one of its UE's addresses. */
export interface AddressStatus {
  readonly address: Prefix;
  readonly pepId: string;
  /** `waiting` means that no UE has the address there yet. */
  readonly state: 'enforced' | 'waiting' | 'unreachable';
}

export interface AfSession {
  /** The authorisation token, as a complete policy element of RFC 3520. */
  readonly token: Uint8Array;
  bearers(): BearerStatus[];
  /** Resolves once every GGSN concerned enforces the session as it stands, or rejects as `update` does. */
  enforce(): Promise<void>;
  /**
   * Resolves once every GGSN concerned enforces the update. After a `ServiceInformationError` or a
   * `SessionError` nothing has changed. After an `EnforcementError` the information stays stored, and any later
   * update tries again to enforce it.
   */
  update(information: ServiceInformation): Promise<void>;
  /**
   * Invalidates the token at once. Resolves when all gates are closed, or rejects with an `EnforcementError`.
   */
  release(): Promise<void>;
}
