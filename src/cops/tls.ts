import { isIP, type Socket } from 'node:net';
import { connect, createServer, type SecureContextOptions, type TLSSocket } from 'node:tls';
import { formatAddress, parseAddress } from '../net/address.js';
import { printable } from '../net/text.js';
import { CopsError, securityMismatch } from './errors.js';
import { CopsErrorCode } from './messages.js';
import type { TlsSettings } from './options.js';

// TLS on a connection that has agreed to it (RFC 4261 §5, §7, §8).

/** The first octet of a TLS handshake. No COPS message starts with it. */
const HANDSHAKE_RECORD = 0x16;

/** The suite that the RFC mandates, RSA with 3DES, is obsolete. */
function contextOptions({ certificate, key, ca }: TlsSettings): SecureContextOptions {
  return { cert: certificate, key, ca, minVersion: 'TLSv1.2' };
}

function failure(cause: string): CopsError {
  return new CopsError(CopsErrorCode.authenticationFailure, `TLS failed: ${printable(cause)}`);
}

/** Nothing more can be said on a socket whose handshake failed. */
function abandon(socket: Socket, error: Error): CopsError {
  socket.destroy();
  return failure('library' in error && 'reason' in error ? String(error.reason) : error.message);
}

/** As the PEP. The PDP's certificate must bear `name`. */
export function connectTls(socket: Socket, settings: TlsSettings, name: string): Promise<TLSSocket> {
  return new Promise((resolve, reject) => {
    const identity = { host: name, servername: isIP(name) ? undefined : name, rejectUnauthorized: true };
    const secured = connect({ socket, ...contextOptions(settings), ...identity });
    secured.once('secureConnect', () => resolve(secured));
    secured.once('error', (error) => reject(abandon(socket, error)));
    secured.once('close', () => reject(failure('the peer closed the connection')));
  });
}

/** As the PDP. The PEP is not to be trusted before `verifiedNames` has passed it. */
export async function acceptTls(socket: Socket, settings: TlsSettings): Promise<TLSSocket> {
  if ((await firstOctet(socket)) !== HANDSHAKE_RECORD) {
    throw securityMismatch('tls', 'it went on in plain text after TLS was agreed');
  }
  return new Promise((resolve, reject) => {
    // Node checks a client's certificate only in a server, and this one never listens.
    createServer({
      ...contextOptions(settings),
      requestCert: settings.ca !== undefined,
      rejectUnauthorized: false,
    })
      .once('secureConnection', resolve)
      .once('tlsClientError', (error) => reject(abandon(socket, error)))
      .emit('connection', socket);
  });
}

/** Leaves it to be read. */
function firstOctet(socket: Socket): Promise<number> {
  return new Promise((resolve, reject) => {
    socket.once('close', () => reject(failure('the peer closed the connection')));
    socket.once('data', (chunk: Buffer) => {
      socket.pause().unshift(chunk);
      resolve(chunk[0]);
    });
    socket.resume();
  });
}

/** Those of a PEP's certificate: DNS names, else IP addresses, else common names. Throws if it is not sound. */
export function verifiedNames(socket: TLSSocket): string[] {
  const { subject, subjectaltname = '' } = socket.getPeerCertificate();
  if (subject === undefined) throw failure('the PEP has no certificate');
  if (!socket.authorized) throw failure(`the PEP's certificate is refused (${socket.authorizationError})`);
  // Node escapes any comma inside a name.
  const entries = subjectaltname.split(', ');
  const ofKind = (kind: string) =>
    entries.filter((entry) => entry.startsWith(kind)).map((entry) => entry.slice(kind.length));
  const addresses = ofKind('IP Address:').filter(isIP).map(parseAddress).map(formatAddress);
  return [ofKind('DNS:'), addresses].find((names) => names.length > 0) ?? [subject.CN ?? []].flat();
}
