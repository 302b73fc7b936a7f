import { ProvisioningFault } from '../cops/provisioning/errors.js';
import type { Unusable } from './messages.js';

/** Runs a reader, and turns a fault in the peer's data into a value. */
export function orUnusable<T>(read: () => T): T | Unusable {
  try {
    return read();
  } catch (fault) {
    if (!(fault instanceof ProvisioningFault)) throw fault;
    return { kind: 'unusable', error: fault.error, why: fault.message };
  }
}
