/** TS 29.060 §7.7.1. */
export const Cause = {
  reactivationRequested: 6,
  accepted: 128,
  newTypeByPreference: 129,
  newTypeForSingleAddress: 130,
  nonExistent: 192,
  invalidMessageFormat: 193,
  msRefuses: 197,
  noResources: 199,
  serviceNotSupported: 200,
  mandatoryIeIncorrect: 201,
  mandatoryIeMissing: 202,
  optionalIeIncorrect: 203,
  systemFailure: 204,
  userAuthenticationFailed: 209,
  contextNotFound: 210,
  allAddressesOccupied: 211,
  noMemory: 212,
  unknownExtensionHeader: 214,
  tftSemanticError: 215,
  tftSyntacticError: 216,
  filterSemanticError: 217,
  filterSyntacticError: 218,
  unknownApn: 219,
  unknownAddressOrType: 220,
  contextWithoutTftExists: 221,
} as const;

export function isAccepted(cause: number | undefined): boolean {
  return cause !== undefined && cause >= 128 && cause < 192;
}

/** A request that is refused, with the cause that its response carries. */
export class Rejection extends Error {
  override readonly name = 'Rejection';
  override readonly cause: number;
  /** Protocol Configuration Options for the response. */
  readonly pco: Uint8Array | undefined;

  constructor(cause: number, message: string, pco?: Uint8Array) {
    super(message);
    this.cause = cause;
    this.pco = pco;
  }
}
