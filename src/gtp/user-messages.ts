import { type Address, addressBytes } from '../net/address.js';
import { encodeGtp, PDCP_PDU_NUMBER } from './header.js';

// The signalling of GTP-U (TS 29.281 §7), which a worker answers without the control plane.

export const ECHO_REQUEST = 1;
const ECHO_RESPONSE = 2;
const ERROR_INDICATION = 26;
const SUPPORTED_EXTENSION_HEADERS = 31;

const Element = { recovery: 14, teidData: 16, gsnAddress: 133, extensionHeaderTypes: 141 } as const;

/** The user plane's restart counter is always zero (§7.2.2). */
export function encodeEchoResponse(sequence: number): Buffer {
  return encodeGtp({ type: ECHO_RESPONSE, teid: 0, sequence }, Uint8Array.of(Element.recovery, 0));
}

/** `address` is the one to which the G-PDU was sent (§7.3.1). */
export function encodeErrorIndication(teid: number, address: Address): Buffer {
  const gsnAddress = addressBytes(address);
  const elements = Buffer.from([
    Element.teidData,
    0,
    0,
    0,
    0,
    Element.gsnAddress,
    0,
    gsnAddress.length,
    ...gsnAddress,
  ]);
  elements.writeUInt32BE(teid, 1);
  return encodeGtp({ type: ERROR_INDICATION, teid: 0, sequence: 0 }, elements);
}

export function encodeSupportedExtensionHeaders(): Buffer {
  const elements = Uint8Array.of(Element.extensionHeaderTypes, 1, PDCP_PDU_NUMBER);
  return encodeGtp({ type: SUPPORTED_EXTENSION_HEADERS, teid: 0, sequence: 0 }, elements);
}
