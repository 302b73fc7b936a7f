import type { Binding } from '../../media/binding.js';
import { type Address, sameAddress } from '../../net/address.js';
import type { Direction, Filter } from '../../net/filter.js';
import type { Prefix } from '../../net/prefix.js';
import { type ProvisioningError, ProvisioningFault } from '../cops/provisioning/errors.js';
import type { CodePair, RequestContext } from '../cops/state-messages.js';

// The messages of the Go interface (TS 29.207 §6.3.2), as plain values. Read this file first, then pib.ts for
// the provisioning classes, and requests.ts, decisions.ts and reports.ts, which translate between the two.
// transaction.ts, authorisations.ts, gates.ts and filters.ts handle the parts of a decision, and token.ts the
// authorisation token. address-binding.ts and address-pib.ts hold our extension, binding by address.

export const GO_CLIENT_TYPE = 0x8009;

/** Highest first. */
export const QOS_CLASSES = ['A', 'B', 'C', 'D', 'E', 'F'] as const;

export type QosClass = (typeof QOS_CLASSES)[number];

export interface AuthorisedQos {
  readonly qosClass: QosClass;
  /** In bit/s. */
  readonly rate: number;
}

export interface GoGate {
  /** The instance of the gate and of its filter, which a gate decision uses again. */
  readonly id: number;
  readonly direction: Direction;
  /**
   * The filter has only prefixes, and at most one port range on each side. A gate without a filter matches
   * nothing.
   */
  readonly filter: Filter | undefined;
  readonly open: boolean;
}

export interface Authorisation {
  /** A direction that is left out is not authorised. */
  readonly qos: Readonly<Partial<Record<Direction, AuthorisedQos>>>;
  readonly gates: readonly GoGate[];
  /** The IMS charging identifiers. An empty list leaves the earlier ones in force. */
  readonly icids: readonly Uint8Array[];
}

export type FailureReason = 'noCorrespondingSession' | 'invalidBundling' | 'authorizationFailure';

export type { ProvisioningError };

/**
 * A warning about data that was ignored in an otherwise valid decision. The success report returns it to the
 * PDF.
 */
interface WithWarning {
  readonly warning?: ProvisioningError;
}

export interface Charging {
  readonly ggsn: Address;
  readonly gcid: Uint8Array;
}

export function sameCharging(one: Charging, other: Charging | undefined): boolean {
  return (
    other !== undefined && sameAddress(one.ggsn, other.ggsn) && Buffer.compare(one.gcid, other.gcid) === 0
  );
}

/** What a PEP supports. A maximum of zero means no limit. */
export interface Capabilities {
  readonly description: string;
  readonly maxBindings: number;
  readonly maxFlows: number;
  readonly maxIcids: number;
  /** The longest COPS message that the PEP takes, in octets (RFC 3318 §5). Absent if it states no limit. */
  readonly maxMessageLength?: number;
}

/** A GGSN's request for the gates of every session whose UE's address is in one of `ranges`. */
export interface AddressRequest {
  readonly kind: 'addresses';
  /** In hexadecimal. It changes when the GGSN restarts, and so loses its UEs. */
  readonly incarnation: string;
  readonly ranges: readonly Prefix[];
}

export interface SessionAtAddress {
  /** The PDF's name for the session, in hexadecimal. */
  readonly session: string;
  /** A UE's IPv4 address or /64. */
  readonly address: Prefix;
}

export type AddressDecision =
  | { readonly kind: 'address-handler'; readonly isSynchronised: boolean }
  | ({ readonly kind: 'bind' } & SessionAtAddress & Authorisation)
  | ({ readonly kind: 'unbind' } & SessionAtAddress);

export interface AddressUsage extends SessionAtAddress {
  readonly kind: 'address';
  readonly state: 'assigned' | 'released';
}

/** What a DEC says. */
export type GoDecision = WithWarning &
  (
    | { readonly kind: 'provision'; readonly enabled: boolean; readonly maxBindings: number }
    | ({ readonly kind: 'authorise' } & Authorisation)
    | { readonly kind: 'refuse'; readonly reason: FailureReason }
    | { readonly kind: 'gates'; readonly gates: readonly GoGate[] }
    | { readonly kind: 'revoke' }
    | AddressDecision
    /** A NULL decision, or one that changes nothing that Go knows. */
    | { readonly kind: 'nothing' }
    | { readonly kind: 'error'; readonly error: CodePair }
  );

/** A message that is valid COPS but not valid Go. Readers return it, and it is never sent. */
export interface Unusable {
  readonly kind: 'unusable';
  readonly error: ProvisioningError;
  readonly why: string;
}

export type GoRequest =
  | ({ readonly kind: 'capabilities' } & Capabilities)
  | { readonly kind: 'request'; readonly bindings: readonly Binding[] }
  | AddressRequest;

export type GoReport =
  /** `plain` leaves out the Go report, as the answer to anything but an authorisation or a gate decision. */
  | ({ readonly kind: 'success'; readonly charging?: Charging; readonly plain?: boolean } & WithWarning)
  | { readonly kind: 'failure'; readonly error?: ProvisioningError }
  | { readonly kind: 'usage'; readonly isZeroRate: boolean }
  | AddressUsage;

const CONFIGURATION_REQUEST = 0x0008;

/**
 * The M-Types of TS 29.207 §6.3.2. We send them, but identify a received message by its provisioning classes.
 */
export const CONTEXTS = {
  capabilities: { requestType: CONFIGURATION_REQUEST, messageType: 1 },
  create: { requestType: CONFIGURATION_REQUEST, messageType: 2 },
  update: { requestType: CONFIGURATION_REQUEST, messageType: 3 },
  terminate: { requestType: CONFIGURATION_REQUEST, messageType: 4 },
} as const satisfies Record<string, RequestContext>;

/** Runs a reader, and turns a fault in the peer's data into a value. */
export function orUnusable<T>(read: () => T): T | Unusable {
  try {
    return read();
  } catch (fault) {
    if (!(fault instanceof ProvisioningFault)) throw fault;
    return { kind: 'unusable', error: fault.error, why: fault.message };
  }
}
