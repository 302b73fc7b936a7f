import type { CodePair } from '../state-messages.js';

/** GPERR (RFC 3084 §4.4). */
export const GlobalError = {
  availMemLow: 1,
  availMemExhausted: 2,
  unknownAsn1Tag: 3,
  maxMsgSizeExceeded: 4,
  unknownError: 5,
  maxRequestStatesOpen: 6,
  invalidAsn1Length: 7,
  invalidObjectPad: 8,
  unknownPibData: 9,
  unknownCopsPrObject: 10,
  malformedDecision: 11,
} as const;

/** CPERR (RFC 3084 §4.5). For 3 to 7 the sub-code is the attribute's column. */
export const ClassError = {
  priSpaceExhausted: 1,
  priInstanceInvalid: 2,
  attrValueInvalid: 3,
  attrValueSupLimited: 4,
  attrEnumSupLimited: 5,
  attrMaxLengthExceeded: 6,
  attrReferenceUnknown: 7,
  priNotifyOnly: 8,
  unknownPrc: 9,
  tooFewAttrs: 10,
  invalidAttrType: 11,
  deletedInRef: 12,
  priSpecificError: 13,
} as const;

/** A GPERR or, with the instance at fault, a CPERR. */
export interface ProvisioningError extends CodePair {
  readonly instance?: readonly number[];
}

/** Provisioning data that cannot be used, with the error that reports it. */
export class ProvisioningFault extends Error {
  override readonly name = 'ProvisioningFault';
  readonly error: ProvisioningError;

  constructor(error: ProvisioningError, message: string) {
    super(message);
    this.error = error;
  }
}

/** A fault in the arrangement of the data. GPERR has one code for that, whatever the message. */
export function malformed(message: string): ProvisioningFault {
  return new ProvisioningFault({ code: GlobalError.malformedDecision }, message);
}
