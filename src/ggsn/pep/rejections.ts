import { Cause, Rejection } from '../../gtp/causes.js';
import { encodePco, PcoId } from '../../gtp/pco.js';

/** TS 29.207 Annex D. Three of the names are those of the PIB's failure reasons. */
const CODES = {
  authorizationFailure: 1,
  missingBinding: 2,
  invalidBinding: 3,
  bindingNotAllowed: 4,
  pdfUnavailable: 5,
  noCorrespondingSession: 6,
  invalidBundling: 7,
} as const;

/** The GTP cause is the same for all. The code reaches the UE in the PCO. */
export function policyRejection(code: keyof typeof CODES, why: string): Rejection {
  const pco = encodePco([{ id: PcoId.policyRejection, content: Uint8Array.of(CODES[code]) }]);
  return new Rejection(Cause.userAuthenticationFailed, why, pco);
}
