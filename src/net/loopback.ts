import { randomInt } from 'node:crypto';
import { createServer } from 'node:net';
import type { Address } from './address.js';
import { covers, parsePrefix } from './prefix.js';

/** After this many failed reservations, an unreserved random /24 is used. */
const MAX_RESERVATION_ATTEMPTS = 8;

const LOOPBACK = ['127.0.0.0/8', '::1'].map(parsePrefix);

export function isLoopback(address: Address): boolean {
  return LOOPBACK.some((prefix) => covers(prefix, address));
}

/**
 * Reserves a random /24 of 127.0.0.0/8 until this process exits, and returns a function from a host number to
 * its address. The standards fix the port numbers, so servers on one machine need addresses of their own.
 */
export function reserveLoopbackSubnet(): (host: number) => string {
  for (let attempt = 1; ; attempt++) {
    const subnet = `127.${randomInt(1, 255)}.${randomInt(256)}`;
    if (tryReserve(subnet) || attempt === MAX_RESERVATION_ATTEMPTS) return (host) => `${subnet}.${host}`;
  }
}

/**
 * Uses an abstract Unix socket as a machine-wide lock, which Linux releases when the process exits (unix(7)).
 */
function tryReserve(name: string): boolean {
  const holder = createServer((socket) => socket.destroy()).on('error', () => {});
  return holder.listen(`\0sblp-gate ${name}`).unref().listening;
}
