import { randomInt } from 'node:crypto';
import { createServer } from 'node:net';
import type { Address } from './address.js';
import { covers, parsePrefix } from './prefix.js';

/** Where nothing can be claimed, a random subnet serves. */
const MAX_RESERVATION_ATTEMPTS = 8;

const LOOPBACK = ['127.0.0.0/8', '::1'].map(parsePrefix);

export function isLoopback(address: Address): boolean {
  return LOOPBACK.some((prefix) => covers(prefix, address));
}

/**
 * The standards fix the ports, so servers that share a machine each need a /24 of 127/8. Takes one that no
 * other caller has, for as long as this process lives, and gives the address of any host in it.
 */
export function reserveLoopbackSubnet(): (host: number) => string {
  for (let attempt = 1; ; attempt++) {
    const subnet = `127.${randomInt(1, 255)}.${randomInt(256)}`;
    if (tryReserve(subnet) || attempt === MAX_RESERVATION_ATTEMPTS) return (host) => `${subnet}.${host}`;
  }
}

/** Linux frees a name in its abstract namespace when the process ends (unix(7)). */
function tryReserve(name: string): boolean {
  const holder = createServer((socket) => socket.destroy()).on('error', () => {});
  return holder.listen(`\0sblp-gate ${name}`).unref().listening;
}
