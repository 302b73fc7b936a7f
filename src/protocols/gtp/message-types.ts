import { type Elements, encodeElements } from './elements.js';
import { encodeGtp, PDCP_PDU_NUMBER } from './header.js';

export const GTP_C_PORT = 2123;

/** TS 29.060 §7.1. A response's type is one above its request's. */
export const MessageType = {
  echoRequest: 1,
  echoResponse: 2,
  versionNotSupported: 3,
  createRequest: 16,
  createResponse: 17,
  updateRequest: 18,
  updateResponse: 19,
  deleteRequest: 20,
  deleteResponse: 21,
  errorIndication: 26,
  supportedExtensionHeaders: 31,
} as const;

export const MESSAGE_NAMES: Readonly<Record<number, string>> = {
  [MessageType.echoRequest]: 'Echo Request',
  [MessageType.echoResponse]: 'Echo Response',
  [MessageType.versionNotSupported]: 'Version Not Supported',
  [MessageType.createRequest]: 'Create PDP Context Request',
  [MessageType.createResponse]: 'Create PDP Context Response',
  [MessageType.updateRequest]: 'Update PDP Context Request',
  [MessageType.updateResponse]: 'Update PDP Context Response',
  [MessageType.deleteRequest]: 'Delete PDP Context Request',
  [MessageType.deleteResponse]: 'Delete PDP Context Response',
  [MessageType.errorIndication]: 'Error Indication',
  [MessageType.supportedExtensionHeaders]: 'Supported Extension Headers Notification',
};

/** The requests of tunnel management (§7.3). */
export const TUNNEL_REQUESTS: readonly number[] = [
  MessageType.createRequest,
  MessageType.updateRequest,
  MessageType.deleteRequest,
];

export function encodeMessage(type: number, teid: number, sequence: number, elements: Elements): Buffer {
  return encodeGtp({ type, teid, sequence }, encodeElements(elements));
}

/** The answer, on either plane, to an extension header that must be understood and is not (§7.2.4). */
export const SUPPORTED_EXTENSION_HEADERS = encodeMessage(MessageType.supportedExtensionHeaders, 0, 0, {
  extensionHeaderTypes: Uint8Array.of(PDCP_PDU_NUMBER),
});
