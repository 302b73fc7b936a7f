import { once } from 'node:events';
import { createServer, type Server, type Socket } from 'node:net';
import { type Endpoint, formatAddress, parseAddress } from '../address.js';
import { bindError } from './udp.js';

export interface SocketEndpoints {
  readonly local: Endpoint;
  readonly remote: Endpoint;
}

export async function listenTcp(local: Endpoint): Promise<Server> {
  const server = createServer();
  try {
    await once(server.listen(local.port, formatAddress(local.address)), 'listening');
    return server;
  } catch (error) {
    throw bindError(local, error, 'TCP');
  }
}

/** Returns `undefined` for a socket that is not connected, or was reset before it was accepted. */
export function socketEndpoints(socket: Socket): SocketEndpoints | undefined {
  const local = toEndpoint(socket.localAddress, socket.localPort);
  const remote = toEndpoint(socket.remoteAddress, socket.remotePort);
  return local && remote && { local, remote };
}

/**
 * Strips a link-local zone, and the ::ffff: prefix with which a dual-stack socket reports an IPv4 address.
 */
function toEndpoint(address: string | undefined, port: number | undefined): Endpoint | undefined {
  if (address === undefined || port === undefined) return undefined;
  return { address: parseAddress(address.replace(/^::ffff:(?=.*\.)|%.*/g, '')), port };
}

/**
 * Exponential back-off between attempts to connect: each delay is twice the previous one, up to a maximum.
 */
export class BackOff {
  readonly #first: number;
  readonly #longest: number;
  #wait: number;

  /**
   * The first and the longest delay, in milliseconds. The longest defaults to the Tc timer (RFC 6733 §12).
   */
  constructor([first, longest]: readonly [number, number] = [500, 30_000]) {
    this.#first = first;
    this.#longest = longest;
    this.#wait = first;
  }

  next(): number {
    const wait = Math.min(this.#wait, this.#longest);
    this.#wait = wait * 2;
    return wait;
  }

  reset(): void {
    this.#wait = this.#first;
  }
}
