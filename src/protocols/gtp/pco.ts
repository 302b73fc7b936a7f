import { numberBytes } from '../../base/bytes.js';
import { Cause, Rejection } from './causes.js';

// Protocol Configuration Options (TS 24.008 §10.5.6.3).

export const PcoId = {
  pcscfIpv6: 0x0001,
  imsSignalling: 0x0002,
  dnsIpv6: 0x0003,
  policyRejection: 0x0004,
  pcscfIpv4: 0x000c,
  dnsIpv4: 0x000d,
  ipv4LinkMtu: 0x0010,
  ipcp: 0x8021,
  pap: 0xc023,
  chap: 0xc223,
} as const;

/** TS 29.207 Annex D. Three of the names are those of the Go PIB's failure reasons. */
export const PolicyRejection = {
  authorizationFailure: 1,
  missingBindingInformation: 2,
  invalidBindingInformation: 3,
  bindingInformationNotAllowed: 4,
  authorizingEntityUnavailable: 5,
  noCorrespondingSession: 6,
  invalidBundling: 7,
} as const;

export interface PcoItem {
  readonly id: number;
  readonly content: Uint8Array;
}

const PPP = 0x80;
const MAX_LENGTH = 251;

/** Gives the items up to the first that is cut short, since a bad optional element is no error. */
export function decodePco(pco: Uint8Array = Uint8Array.of()): PcoItem[] {
  const items: PcoItem[] = [];
  for (let at = 1; at + 3 <= pco.length && at + 3 + pco[at + 2] <= pco.length; at += 3 + pco[at + 2]) {
    items.push({ id: (pco[at] << 8) | pco[at + 1], content: pco.subarray(at + 3, at + 3 + pco[at + 2]) });
  }
  return items;
}

/** Leaves out the items that do not fit, and gives nothing if there are none. */
export function encodePco(items: readonly PcoItem[]): Buffer | undefined {
  let pco = Buffer.of(PPP);
  for (const { id, content } of items) {
    if (pco.length + 3 + content.length > MAX_LENGTH) continue;
    pco = Buffer.concat([pco, numberBytes(id, 2), numberBytes(content.length, 1), content]);
  }
  return pco.length > 1 ? pco : undefined;
}

export function policyCodeIn(pco: Uint8Array | undefined): number | undefined {
  return decodePco(pco).find(({ id }) => id === PcoId.policyRejection)?.content[0];
}

/** A rejection by policy. All have the same GTP cause, and the specific code reaches the UE in the PCO. */
export function policyRejection(code: keyof typeof PolicyRejection, why: string): Rejection {
  const pco = encodePco([{ id: PcoId.policyRejection, content: Uint8Array.of(PolicyRejection[code]) }]);
  return new Rejection(Cause.userAuthenticationFailed, why, pco);
}
