import { isIP, type Socket } from 'node:net';
import { connect, createServer, type SecureContextOptions, type TLSSocket } from 'node:tls';
import type { TlsSettings } from '../cops/options.js';
import { InputError } from '../net/errors.js';
import { printable } from '../net/text.js';

// TLS from the first octet of a connection (RFC 6733 §2.1, §13.1).

function contextOptions({ certificate, key, ca }: TlsSettings): SecureContextOptions {
  return { cert: certificate, key, ca, minVersion: 'TLSv1.2' };
}

function failure(cause: Error | string): InputError {
  const text =
    typeof cause === 'string'
      ? cause
      : 'library' in cause && 'reason' in cause
        ? cause.reason
        : cause.message;
  return new InputError(`TLS failed: ${printable(String(text))}`);
}

export function connectTls(socket: Socket, settings: TlsSettings, name: string): Promise<TLSSocket> {
  return new Promise((resolve, reject) => {
    const servername = isIP(name) ? undefined : name;
    const secured = connect({
      socket,
      ...contextOptions(settings),
      host: name,
      servername,
      rejectUnauthorized: true,
    });
    secured.once('secureConnect', () => resolve(secured));
    secured.once('error', (error) => reject(failure(error)));
    secured.once('close', () => reject(failure('the peer closed the connection')));
  });
}

export async function acceptTls(socket: Socket, settings: TlsSettings): Promise<TLSSocket> {
  const requestCert = settings.ca !== undefined;
  const secured = await new Promise<TLSSocket>((resolve, reject) => {
    socket.once('close', () => reject(failure('the peer closed the connection')));
    // Node would refuse a bad certificate without telling us why.
    createServer({ ...contextOptions(settings), requestCert, rejectUnauthorized: false })
      .once('secureConnection', resolve)
      .once('tlsClientError', (error) => reject(failure(error)))
      .emit('connection', socket);
  });
  if (!requestCert || secured.authorized) return secured;
  const isMissing = secured.getPeerX509Certificate() === undefined;
  secured.destroy();
  throw failure(
    `the peer's certificate is ${isMissing ? 'missing' : `refused (${secured.authorizationError})`}`,
  );
}

/** A wildcard does not count, or one certificate could pass for every peer of a realm. */
export function bearsName(socket: TLSSocket, host: string): boolean {
  // OpenSSL takes a leading dot for any subdomain.
  if (host.startsWith('.')) return false;
  return socket.getPeerX509Certificate()?.checkHost(host, { wildcards: false }) !== undefined;
}
