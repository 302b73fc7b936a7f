import { isIP, type Socket } from 'node:net';
import { connect, createServer, type SecureContextOptions, type TLSSocket } from 'node:tls';
import { InputError } from '../../base/errors.js';
import { printable } from '../../base/text.js';

// TLS over a socket that is already connected.

/** PEM text. A server with `ca` demands a certificate of each client. */
export interface TlsSettings {
  readonly certificate?: string;
  readonly key?: string;
  readonly ca?: string;
}

export class TlsError extends InputError {
  constructor(cause = 'the peer closed the connection') {
    super(`TLS failed: ${printable(cause)}`);
  }
}

/** The server's certificate must bear `name`. */
export function connectTls(socket: Socket, settings: TlsSettings, name: string): Promise<TLSSocket> {
  return new Promise((resolve, reject) => {
    const identity = { host: name, servername: isIP(name) ? undefined : name, rejectUnauthorized: true };
    const secured = connect({ socket, ...contextOptions(settings), ...identity });
    secured.once('secureConnect', () => resolve(secured));
    secured.once('error', (error) => reject(failHandshake(socket, error)));
    secured.once('close', () => reject(new TlsError()));
  });
}

/** Runs the server's side of the handshake. It does not verify the client: call `checkClient` for that. */
export function acceptTls(socket: Socket, settings: TlsSettings): Promise<TLSSocket> {
  return new Promise((resolve, reject) => {
    socket.once('close', () => reject(new TlsError()));
    // Node checks a client's certificate only in a server, and would refuse a bad one without saying why.
    createServer({
      ...contextOptions(settings),
      requestCert: settings.ca !== undefined,
      rejectUnauthorized: false,
    })
      .once('secureConnection', resolve)
      .once('tlsClientError', (error) => reject(failHandshake(socket, error)))
      .emit('connection', socket);
  });
}

/** Throws unless the client has a certificate that leads to the server's `ca`. */
export function checkClient(socket: TLSSocket): void {
  if (socket.getPeerCertificate().subject === undefined)
    throw new TlsError("the peer's certificate is missing");
  if (!socket.authorized)
    throw new TlsError(`the peer's certificate is refused (${socket.authorizationError})`);
}

/**
 * Uses Node's default cipher suites, because the one that RFC 4261 and RFC 6733 mandate (RSA with 3DES) is
 * obsolete.
 */
function contextOptions({ certificate, key, ca }: TlsSettings): SecureContextOptions {
  return { cert: certificate, key, ca, minVersion: 'TLSv1.2' };
}

/**
 * Destroys the socket, which is unusable after a failed handshake, and returns OpenSSL's reason as an error.
 */
function failHandshake(socket: Socket, error: Error): TlsError {
  socket.destroy();
  return new TlsError('library' in error && 'reason' in error ? String(error.reason) : error.message);
}
