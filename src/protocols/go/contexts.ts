import type { RequestContext } from '../cops/messages.js';

const CONFIGURATION_REQUEST = 0x0008;

/** The M-Types of TS 29.207 §6.3.2. They are only sent: a message is known by its classes. */
export const CONTEXTS = {
  capabilities: { requestType: CONFIGURATION_REQUEST, messageType: 1 },
  create: { requestType: CONFIGURATION_REQUEST, messageType: 2 },
  update: { requestType: CONFIGURATION_REQUEST, messageType: 3 },
  terminate: { requestType: CONFIGURATION_REQUEST, messageType: 4 },
} as const satisfies Record<string, RequestContext>;
