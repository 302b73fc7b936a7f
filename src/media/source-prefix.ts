import type { Address } from '../net/address.js';
import type { Filter } from '../net/filter.js';
import { prefixLengthOf, prefixOf } from '../net/prefix.js';

// An IPv6 host may send from another address than the one at which it receives, but both are in the same /64
// (TS 29.207 §5.2.1.1).

export const SOURCE_PREFIX_LENGTH = 64;

/** Narrows a wildcard source to the sender's prefix. IPv4 has no such rule. */
export function withSourcePrefix(filter: Filter, sender: Address | undefined): Filter {
  const { source, destination } = filter;
  const isIpv4 = typeof destination.address === 'object' && destination.address.family === 4;
  if (source.address !== 'any' || sender?.family !== 6 || isIpv4) return filter;
  return { ...filter, source: { ...source, address: prefixOf(sender, SOURCE_PREFIX_LENGTH) } };
}

/** Widens a /64 source to a wildcard. Any other source, such as a single host, is left unchanged. */
export function withoutSourcePrefix(filter: Filter): Filter {
  const { source, destination } = filter;
  if (typeof source.address === 'string' || typeof destination.address === 'string') return filter;
  if (prefixLengthOf(source.address) !== SOURCE_PREFIX_LENGTH) return filter;
  return { ...filter, source: { ...source, address: 'any' } };
}
