import type { Address } from './address.js';
import { covers, parsePrefix } from './prefix.js';

const LOOPBACK = ['127.0.0.0/8', '::1'].map(parsePrefix);

export function isLoopback(address: Address): boolean {
  return LOOPBACK.some((prefix) => covers(prefix, address));
}
