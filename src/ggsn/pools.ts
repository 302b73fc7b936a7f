import { IPv4CidrRange, IPv6CidrRange } from 'ip-num';
import { parseAddress } from '../net/address.js';
import { InputError } from '../net/errors.js';
import { formatPrefix, type Prefix } from '../net/prefix.js';
import type { DeviceAddress } from '../userplane/tun/device.js';

/** The pool's first host address, which is the GGSN's own on Gi. */
export function gatewayOf(pool: Prefix): DeviceAddress {
  const longest = pool.family === 4 ? 30 : 63;
  if (pool.length > longest)
    throw new InputError(`the pool ${formatPrefix(pool)} is too small: it must be /${longest} or larger`);
  const range = (pool.family === 4 ? IPv4CidrRange : IPv6CidrRange).fromCidr(formatPrefix(pool));
  return { address: parseAddress(range.getFirst().nextIPNumber().toString()), length: pool.length };
}
