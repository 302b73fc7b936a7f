import { InputError } from '../../base/errors.js';
import { type Address, formatAddress, sameName } from '../../net/address.js';
import { isLoopback } from '../../net/loopback.js';
import { covers } from '../../net/prefix.js';
import type { ServerOptions } from '../../protocols/cops/options.js';
import type { AllowedGgsn } from '../settings.js';

/** Builds the check of which GGSNs may connect. Throws if there is no list and the address is not loopback. */
export function createAdmissionCheck(
  listen: Address,
  ggsns: readonly AllowedGgsn[] | undefined,
): ServerOptions['admit'] {
  if (ggsns === undefined) {
    if (isLoopback(listen)) return () => ({});
    throw new InputError(
      `${formatAddress(listen)} is not a loopback address, so the configuration must list the GGSNs under go.ggsns`,
    );
  }
  return (pepId, remote, names) => {
    // A PEPID gives access to a GGSN's handles. If some entries name this PEPID, only those can admit it.
    const own = ggsns.filter((ggsn) => ggsn.pepId === pepId);
    const candidates = own.length > 0 ? own : ggsns.filter((ggsn) => ggsn.pepId === undefined);
    return candidates.find(
      ({ address, certificateName }) =>
        (address === undefined || address.some((prefix) => covers(prefix, remote.address))) &&
        (certificateName === undefined || names.some((name) => sameName(name, certificateName))),
    );
  };
}
