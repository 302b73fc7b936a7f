/** RFC 6733 §7.1. */
export const ResultCode = {
  success: 2001,
  commandUnsupported: 3001,
  unableToDeliver: 3002,
  realmNotServed: 3003,
  tooBusy: 3004,
  applicationUnsupported: 3007,
  invalidHeaderBits: 3008,
  unknownPeer: 3010,
  electionLost: 4003,
  avpUnsupported: 5001,
  unknownSessionId: 5002,
  authorizationRejected: 5003,
  invalidAvpValue: 5004,
  missingAvp: 5005,
  resourcesExceeded: 5006,
  avpOccursTooManyTimes: 5009,
  noCommonApplication: 5010,
  unsupportedVersion: 5011,
  unableToComply: 5012,
  invalidAvpLength: 5014,
  invalidMessageLength: 5015,
  noCommonSecurity: 5017,
} as const;

/** A refusal, ours or a peer's. Its message is the Error-Message. */
export class DiameterError extends Error {
  override readonly name = 'DiameterError';
  readonly resultCode: number;
  /** Given for an Experimental-Result. */
  readonly vendor: number | undefined;
  /** The content of Failed-AVP: encoded AVPs. */
  readonly failed: Uint8Array | undefined;

  /** @internal */
  constructor(resultCode: number, message: string, details: { vendor?: number; failed?: Uint8Array } = {}) {
    super(message);
    this.resultCode = resultCode;
    this.vendor = details.vendor;
    this.failed = details.failed;
  }

  /** @internal Such an answer has the E flag, and the same form for every command (§7.2). */
  get isProtocolError(): boolean {
    return this.vendor === undefined && this.resultCode >= 3000 && this.resultCode < 4000;
  }
}

/** The request could not be sent, or its time ran out, or the connection was lost meanwhile. */
export class NoAnswerError extends Error {
  override readonly name = 'NoAnswerError';
}
