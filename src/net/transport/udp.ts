import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { codeOf, InputError, messageOf } from '../../base/errors.js';
import { type Endpoint, formatAddress, formatEndpoint, parseAddress } from '../address.js';

const BUFFER_BYTES = 8 << 20;

const BIND_ERROR_ADVICE: Readonly<Record<string, string>> = {
  EADDRINUSE: 'another program is using it; stop that one, or choose another address',
  EADDRNOTAVAIL: 'this machine does not have that address; add it with "ip address add", or choose another',
  EACCES: 'that port needs CAP_NET_BIND_SERVICE',
};

export function bindError(local: Endpoint, error: unknown, protocol: 'UDP' | 'TCP' = 'UDP'): InputError {
  const cause = BIND_ERROR_ADVICE[codeOf(error) ?? ''] ?? messageOf(error);
  return new InputError(`cannot listen on ${protocol} ${formatEndpoint(local)}: ${cause}`);
}

export async function bindUdp(local: Endpoint): Promise<Socket> {
  const socket = createSocket({
    type: local.address.family === 4 ? 'udp4' : 'udp6',
    recvBufferSize: BUFFER_BYTES,
  });
  try {
    await once(socket.bind(local.port, formatAddress(local.address)), 'listening');
    return socket;
  } catch (error) {
    socket.close();
    throw bindError(local, error);
  }
}

/** Converts a datagram's sender to an `Endpoint`, dropping the zone of a link-local address. */
export function endpointOf({ address, port }: Pick<RemoteInfo, 'address' | 'port'>): Endpoint {
  return { address: parseAddress(address.split('%')[0]), port };
}

/** Resolves once the kernel has accepted the datagram. */
export function sendUdp(socket: Socket, { address, port }: Endpoint, datagram: Uint8Array): Promise<void> {
  return new Promise((resolve, reject) => {
    socket.send(datagram, port, formatAddress(address), (error) => (error ? reject(error) : resolve()));
  });
}
