import { Cause, Rejection } from '../../gtp/causes.js';
import { encodePco, PcoId, PolicyRejection } from '../../gtp/pco.js';

/** The GTP cause is the same for all. The code reaches the UE in the PCO. */
export function policyRejection(code: keyof typeof PolicyRejection, why: string): Rejection {
  const pco = encodePco([{ id: PcoId.policyRejection, content: Uint8Array.of(PolicyRejection[code]) }]);
  return new Rejection(Cause.userAuthenticationFailed, why, pco);
}
