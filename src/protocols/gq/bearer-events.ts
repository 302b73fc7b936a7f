import type { FlowSet } from '../../media/service-information.js';
import type { Address } from '../../net/address.js';

// What the PDF tells an AF about the bearers of a session (TS 29.209 §6.5).

/** A name's index is its value in the AVP. */
export const SPECIFIC_ACTIONS = [
  'service-information-request',
  'charging-correlation-exchange',
  'loss-of-bearer',
  'recovery-of-bearer',
  'release-of-bearer',
  'establishment-of-bearer',
] as const;

/** A name's index is its value in the AVP. */
export const ABORT_CAUSES = [
  'bearer-released',
  'insufficient-server-resources',
  'insufficient-bearer-resources',
] as const;

export type SpecificAction = (typeof SPECIFIC_ACTIONS)[number];

export type AbortCause = (typeof ABORT_CAUSES)[number];

export interface ChargingIdentifier {
  readonly gcid: Uint8Array;
  /** Absent if it covers the whole session. */
  readonly flows?: readonly FlowSet[];
}

export interface Charging {
  readonly identifiers: readonly ChargingIdentifier[];
  /** The GGSN's address. */
  readonly address?: Address;
}

/** The content of an AAA. */
export interface Grant {
  readonly token?: Uint8Array;
  readonly charging?: Charging;
}

/** The content of an RAR. */
export interface BearerEvent {
  readonly actions: readonly SpecificAction[];
  /** Absent if the whole session is affected. */
  readonly flows?: readonly FlowSet[];
  readonly charging?: Charging;
  readonly cause?: AbortCause;
}
