import type { Address, Family } from '../../net/address.js';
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

/** Settles the PDP type and the addresses (TS 29.060 §7.3.2, TS 23.060 §9.2.1). Changes nothing. */
export function offerAddresses(
  apn: Apn,
  imsi: string,
  asked: EndUserAddress,
  isDualAddressBearer: boolean,
  ending: readonly Lease[],
): AddressOffer {
  const wanted = asked.type === 'other' ? [] : FAMILIES_OF[asked.type];
  const named = (family: Family) => (family === 4 ? asked.ipv4 : asked.ipv6);
  const allowed = wanted.filter((family) => apn.serves(imsi, family, named(family) !== undefined));
  if (allowed.length === 0)
    throw new Rejection(Cause.unknownAddressOrType, `the APN has no ${asked.type} address for it`);
  const families = isDualAddressBearer ? allowed : [allowed.find(named) ?? allowed[0]];
  const leases = families.map((family) => apn.offer(imsi, family, named(family), ending));
  const assigned = (family: Family) => {
    const lease = leases.find(({ prefix }) => prefix.family === family);
    return lease === undefined || named(family) ? undefined : hostOf(lease);
  };
  const type = families.length > 1 ? 'ipv4v6' : (`ipv${families[0]}` as const);
  const cutBy = allowed.length < wanted.length ? Cause.newTypeByPreference : Cause.newTypeForSingleAddress;
  return {
    cause: type === asked.type ? Cause.accepted : cutBy,
    leases,
    endUserAddress: { type, ipv4: assigned(4), ipv6: assigned(6) },
  };
}

function hostOf({ prefix }: Lease): Address {
  return prefix.family === 4 ? prefix : { family: 6, words: prefix.words.with(3, INTERFACE_IDENTIFIER) };
}
