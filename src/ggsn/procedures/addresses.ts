import { type Address, type Family, isUnspecified } from '../../net/address.js';
import { uePrefixOf } from '../../net/prefix.js';
import { Cause, Rejection } from '../../protocols/gtp/causes.js';
import { type EndUserAddress, FAMILIES_OF } from '../../protocols/gtp/element-values.js';
import type { Apn, Lease } from '../apn.js';

/** The UE forms its link-local address from this. It only has to differ from the GGSN's, which is 1. */
const INTERFACE_IDENTIFIER = 2;

export interface AddressOffer {
  readonly cause: number;
  readonly leases: readonly Lease[];
  readonly endUserAddress: EndUserAddress;
}

/** Chooses the PDP type and the addresses without allocating them (TS 29.060 §7.3.2, TS 23.060 §9.2.1). */
export function offerAddresses(
  apn: Apn,
  imsi: string | undefined,
  requested: EndUserAddress,
  isDualAddressBearer: boolean,
  replacedLeases: readonly Lease[],
): AddressOffer {
  const wanted = requested.type === 'other' ? [] : FAMILIES_OF[requested.type];
  const named = (family: Family) => staticAddressIn(requested, family);
  const allowed = wanted.filter((family) => apn.serves(imsi, family, named(family) !== undefined));
  if (allowed.length === 0)
    throw new Rejection(Cause.unknownAddressOrType, `the APN has no ${requested.type} address for it`);
  const families = isDualAddressBearer ? allowed : [allowed.find(named) ?? allowed[0]];
  const leases = families.map((family) => apn.offer(imsi, family, named(family), replacedLeases));
  const assigned = (family: Family) => {
    const lease = leases.find(({ prefix }) => prefix.family === family);
    return lease === undefined || named(family) ? undefined : hostOf(lease);
  };
  const type = families.length > 1 ? 'ipv4v6' : (`ipv${families[0]}` as const);
  const downgradeCause =
    allowed.length < wanted.length ? Cause.newTypeByPreference : Cause.newTypeForSingleAddress;
  return {
    cause: type === requested.type ? Cause.accepted : downgradeCause,
    leases,
    endUserAddress: { type, ipv4: assigned(4), ipv6: assigned(6) },
  };
}

/** Some SGSNs ask for a dynamic address with zeros, as GTPv2 does (TS 29.274 §7.2.1), instead of omitting it. */
function staticAddressIn({ ipv4, ipv6 }: EndUserAddress, family: Family): Address | undefined {
  const address = family === 4 ? ipv4 : ipv6;
  return address && !isUnspecified(uePrefixOf(address)) ? address : undefined;
}

function hostOf({ prefix }: Lease): Address {
  return prefix.family === 4 ? prefix : { family: 6, words: prefix.words.with(3, INTERFACE_IDENTIFIER) };
}
