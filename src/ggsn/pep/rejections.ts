import { Cause, Rejection } from '../../protocols/gtp/causes.js';
import { encodePco, PcoId, PolicyRejection } from '../../protocols/gtp/pco.js';

/** The GTP cause is the same for all. The code reaches the UE in the PCO. */
export function policyRejection(code: keyof typeof PolicyRejection, why: string): Rejection {
  const pco = encodePco([{ id: PcoId.policyRejection, content: Uint8Array.of(PolicyRejection[code]) }]);
  return new Rejection(Cause.userAuthenticationFailed, why, pco);
}
