// The messages about request states (RFC 2748 §3), as COPS-PR restricts them (RFC 3084 §3).
// Those about the connection itself never leave it.

/** Opaque octets of any length, as hexadecimal text so that they can key a map. */
export type Handle = string;

export interface CodePair {
  readonly code: number;
  readonly subCode?: number;
}

/** RFC 2748 §2.2.8. */
export const CopsErrorCode = {
  badHandle: 1,
  invalidHandleReference: 2,
  badMessageFormat: 3,
  unableToProcess: 4,
  clientInformationMissing: 5,
  unsupportedClientType: 6,
  objectMissing: 7,
  clientFailure: 8,
  communicationFailure: 9,
  unspecified: 10,
  shuttingDown: 11,
  redirect: 12,
  unknownObject: 13,
  authenticationFailure: 14,
  authenticationRequired: 15,
} as const;

/** RFC 2748 §2.2.5. */
export const ReasonCode = {
  unspecified: 1,
  management: 2,
  preempted: 3,
  tear: 4,
  timeout: 5,
  routeChange: 6,
  insufficientResources: 7,
  pdpDirective: 8,
  unsupportedDecision: 9,
  synchroniseHandleUnknown: 10,
  transientHandle: 11,
  malformedDecision: 12,
  unknownObject: 13,
} as const;

export interface RequestContext {
  readonly requestType: number;
  readonly messageType: number;
}

export interface Decision {
  readonly context: RequestContext;
  readonly command: 'null' | 'install' | 'remove';
  readonly flags: number;
  /** The contents of its Named Decision Data. */
  readonly data?: Uint8Array;
}

export interface RequestMessage {
  readonly operation: 'REQ';
  readonly handle: Handle;
  readonly context: RequestContext;
  /** The contents of each Named ClientSI. */
  readonly clientInformation: readonly Uint8Array[];
}

export interface DecisionMessage {
  readonly operation: 'DEC';
  readonly handle: Handle;
  readonly solicited: boolean;
  /** In place of decisions. */
  readonly error?: CodePair;
  readonly decisions: readonly Decision[];
}

export interface ReportMessage {
  readonly operation: 'RPT';
  readonly handle: Handle;
  readonly solicited: boolean;
  readonly type: 'success' | 'failure' | 'accounting';
  readonly clientInformation: readonly Uint8Array[];
}

export interface DeleteMessage {
  readonly operation: 'DRQ';
  readonly handle: Handle;
  readonly reason: CodePair;
}

export interface SynchroniseMessage<Operation extends 'SSQ' | 'SSC'> {
  readonly operation: Operation;
  readonly handle?: Handle;
}

export type PepMessage = RequestMessage | ReportMessage | DeleteMessage | SynchroniseMessage<'SSC'>;

export type PdpMessage = DecisionMessage | SynchroniseMessage<'SSQ'>;
