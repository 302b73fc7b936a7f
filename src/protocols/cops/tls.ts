import { isIP, type Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { formatAddress, parseAddress } from '../../net/address.js';
import { acceptTls, checkClient, TlsError, type TlsSettings } from '../../net/transport/tls.js';
import { securityMismatch } from './errors.js';

// The PDP's side of TLS, on a connection that has agreed to it (RFC 4261 §5, §7, §8).

/** The first octet of a TLS handshake. No COPS message starts with it. */
const HANDSHAKE_RECORD = 0x16;

/** The PEP is not to be trusted before `verifiedNames` has passed it. */
export async function acceptAgreedTls(socket: Socket, settings: TlsSettings): Promise<TLSSocket> {
  if ((await firstOctet(socket)) !== HANDSHAKE_RECORD) {
    throw securityMismatch('tls', 'it went on in plain text after TLS was agreed');
  }
  return acceptTls(socket, settings);
}

/** Peeks at the socket's next octet without consuming it. */
function firstOctet(socket: Socket): Promise<number> {
  return new Promise((resolve, reject) => {
    socket.once('close', () => reject(new TlsError()));
    socket.once('data', (chunk: Buffer) => {
      socket.pause().unshift(chunk);
      resolve(chunk[0]);
    });
    socket.resume();
  });
}

/**
 * The names in a PEP's certificate: DNS names, else IP addresses, else common names. Throws if it is not
 * valid.
 */
export function verifiedNames(socket: TLSSocket): string[] {
  checkClient(socket);
  const { subject, subjectaltname = '' } = socket.getPeerCertificate();
  // Node escapes any comma inside a name.
  const entries = subjectaltname.split(', ');
  const ofKind = (kind: string) =>
    entries.filter((entry) => entry.startsWith(kind)).map((entry) => entry.slice(kind.length));
  const addresses = ofKind('IP Address:').filter(isIP).map(parseAddress).map(formatAddress);
  return [ofKind('DNS:'), addresses].find((names) => names.length > 0) ?? [subject.CN ?? []].flat();
}
