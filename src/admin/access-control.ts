import { createHash, timingSafeEqual } from 'node:crypto';
import { isIP } from 'node:net';
import { quote } from '../base/text.js';
import { parseAddress } from '../net/address.js';
import { isLoopback } from '../net/loopback.js';
import { ApiError } from './errors.js';

/** Throws unless the request is allowed. `token` is absent only when the server listens on loopback. */
export function checkAccess(request: Request, token: string | undefined): void {
  const url = new URL(request.url);
  checkOrigin(request, url);
  if (token === undefined) checkHost(url);
  else checkToken(request.headers.get('authorization'), token);
}

/** Rejects requests that a browser marks as cross-origin, except for following a link to the status page. */
function checkOrigin({ method, headers }: Request, { host }: URL): void {
  const origin = headers.get('origin');
  const isForeign =
    (origin !== null && origin.replace(/^https?:\/\//, '') !== host) ||
    !['same-origin', 'none', null].includes(headers.get('sec-fetch-site'));
  const isLink = method === 'GET' && headers.get('sec-fetch-dest') === 'document';
  if (isForeign && !isLink)
    throw new ApiError('forbidden', 'a page from another origin may not use this API');
}

/**
 * Requires a loopback Host header. Otherwise DNS rebinding would let a foreign page pass the origin check.
 */
function checkHost({ hostname }: URL): void {
  const host = hostname.replace(/^\[|\]$/g, '');
  if (host === 'localhost' || (isIP(host) && isLoopback(parseAddress(host)))) return;
  throw new ApiError('forbidden', `without a token the host must be loopback, not ${quote(hostname)}`);
}

/** The token may also be the password of Basic authentication, for which a browser asks its user. */
function checkToken(authorization: string | null, token: string): void {
  const [, scheme = '', credentials = ''] = /^(bearer|basic) +(\S+)$/i.exec(authorization ?? '') ?? [];
  const offered = /basic/i.test(scheme)
    ? Buffer.from(credentials, 'base64')
        .toString()
        .replace(/^[^:]*:/, '')
    : credentials;
  // Comparing fixed-length digests in constant time reveals neither the token's content nor its length.
  const digest = (text: string) => createHash('sha256').update(text).digest();
  if (timingSafeEqual(digest(offered), digest(token))) return;
  const cause = scheme ? 'the token is wrong' : 'a token is needed, as "Authorization: Bearer TOKEN"';
  throw new ApiError('unauthorised', cause, { 'www-authenticate': 'Basic realm="sblp-gate"' });
}
