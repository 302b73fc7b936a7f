import type { Address } from '../../net/address.js';
import { type Avps, avp, type Encoded } from './avp.js';
import { Base, RELAY_APPLICATION } from './base.js';
import { type Identity, readOrigin } from './identity.js';
import type { Application, NodeOptions } from './options.js';
import { DiameterError, ResultCode } from './results.js';

// The content of CER and CEA (RFC 6733 §5.3).

/**
 * The project has no IANA enterprise number, and a Vendor-Id of zero means that the field is ignored (§5.3.3).
 */
const VENDOR = 0;
const PRODUCT = 'sblp-gate';
const NO_INBAND_SECURITY = 0;

export interface Capabilities extends Identity {
  readonly isRelay: boolean;
}

/** Each application is named twice, since some peers look only at the top level, and some in the group. */
export function writeCapabilities({ identity, applications }: NodeOptions, address: Address): Encoded[] {
  const vendors = new Set(applications.map(({ vendor }) => vendor));
  return [
    avp(Base.hostIpAddress, address),
    avp(Base.vendorId, VENDOR),
    avp(Base.productName, PRODUCT),
    avp(Base.originStateId, identity.stateId),
    ...[...vendors].map((vendor) => avp(Base.supportedVendorId, vendor)),
    ...applications.map(({ id }) => avp(Base.authApplicationId, id)),
    ...applications.map(({ id, vendor }) =>
      avp(Base.vendorSpecificApplicationId, [avp(Base.vendorId, vendor), avp(Base.authApplicationId, id)]),
    ),
  ];
}

/** Reads a CER or CEA. Throws if the peer has no application or security mechanism in common with this node. */
export function readCapabilities(avps: Avps, ours: readonly Application[], isSecure: boolean): Capabilities {
  const origin = readOrigin(avps);
  const offered = [avps, ...avps.all(Base.vendorSpecificApplicationId)].flatMap((group) => [
    ...group.all(Base.authApplicationId),
    ...group.all(Base.acctApplicationId),
  ]);
  const isRelay = offered.includes(RELAY_APPLICATION);
  if (!isRelay && !ours.some(({ id }) => offered.includes(id))) {
    const wanted = ours.map(({ id }) => id).join(' or ');
    throw new DiameterError(ResultCode.noCommonApplication, `application ${wanted} is not offered`);
  }
  const security = avps.all(Base.inbandSecurityId);
  if (!isSecure && security.length > 0 && !security.includes(NO_INBAND_SECURITY)) {
    throw new DiameterError(ResultCode.noCommonSecurity, 'TLS must start before the capabilities exchange');
  }
  return { ...origin, isRelay };
}
