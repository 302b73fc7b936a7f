import { type Oid, startsWith } from '../cops/provisioning/ber.js';
import { instanceFault, isInstanceOf, type ProvisioningClass } from '../cops/provisioning/classes.js';
import { ClassError, GlobalError, malformed, ProvisioningFault } from '../cops/provisioning/errors.js';
import { Instances, unknownClassFault } from '../cops/provisioning/instances.js';
import { readItems } from '../cops/provisioning/objects.js';
import type { Decision } from '../cops/state-messages.js';
import { INSTALL_CLASSES, NOTIFY_CLASSES } from './pib.js';

/** The flag by which a decision is about its request state as a whole (RFC 3084 §3.2). */
export const REQUEST_STATE = 0x0002;

export interface Removal {
  readonly kind: 'prid' | 'prefix';
  readonly prid: Oid;
}

/** The installs and removals of one DEC, which are applied atomically (RFC 3084 §3.2). */
export interface Transaction {
  readonly installs: Instances;
  readonly removals: readonly Removal[];
  /** Whether a Remove has the request-state flag or, as TS 29.207 §6.3.2 shows it, names nothing. */
  readonly removesState: boolean;
}

export function readTransaction(decisions: readonly Decision[]): Transaction {
  const installs = new Instances(INSTALL_CLASSES);
  const removals: Removal[] = [];
  let removesState = false;
  for (const { command, flags, data = Uint8Array.of() } of decisions) {
    if (command === 'install' && flags & REQUEST_STATE) {
      const error = { code: GlobalError.maxRequestStatesOpen };
      throw new ProvisioningFault(error, 'it asks for a request state, which only a PDP context opens');
    }
    removesState ||= command === 'remove' && ((flags & REQUEST_STATE) !== 0 || data.length === 0);
    for (const item of readItems(data)) {
      if (command === 'install' && item.kind === 'instance') {
        if (!installs.add(item.prid, item.values)) throw notInstallable(item.prid);
      } else if (command === 'remove' && (item.kind === 'prid' || item.kind === 'prefix'))
        removals.push(item);
      else throw malformed(`its ${command} decision holds ${ITEM_NAMES[item.kind]}`);
    }
  }
  return { installs, removals, removesState };
}

const ITEM_NAMES = {
  instance: 'an EPD',
  prid: 'a PRID without an EPD',
  prefix: 'a PPRID',
  error: 'an error',
};

function notInstallable(prid: Oid): ProvisioningFault {
  const type = NOTIFY_CLASSES.find((each) => isInstanceOf(prid, each));
  if (type === undefined) return unknownClassFault(prid);
  return instanceFault({ type, id: prid[prid.length - 1] }, ClassError.priNotifyOnly, 'cannot be installed');
}

/** Whether a removal may take an instance of that class. */
export function mayRemove({ kind, prid }: Removal, type: ProvisioningClass): boolean {
  return isInstanceOf(prid, type) || (kind === 'prefix' && startsWith(type.entry, prid));
}
