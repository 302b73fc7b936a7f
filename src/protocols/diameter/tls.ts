import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { acceptTls, checkClient, type TlsSettings } from '../../net/transport/tls.js';

// The server's side of TLS, from the first octet of a connection (RFC 6733 §2.1, §13.1).

export async function acceptVerifiedTls(socket: Socket, settings: TlsSettings): Promise<TLSSocket> {
  const secured = await acceptTls(socket, settings);
  try {
    if (settings.ca !== undefined) checkClient(secured);
    return secured;
  } catch (error) {
    secured.destroy();
    throw error;
  }
}

/** A wildcard does not count, or one certificate could pass for every peer of a realm. */
export function bearsName(socket: TLSSocket, host: string): boolean {
  // OpenSSL takes a leading dot for any subdomain.
  if (host.startsWith('.')) return false;
  return socket.getPeerX509Certificate()?.checkHost(host, { wildcards: false }) !== undefined;
}
