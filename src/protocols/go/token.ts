import { asBuffer, numberBytes, padded } from '../../base/bytes.js';

// The authorisation token: a session authorisation policy element (RFC 3520 §3).

const AUTH_SESSION = 0x0004;
const HEADER_LENGTH = 4;
const FQDN = 3;

/** The X-Types of RFC 3520 §3.3. */
export const TokenAttributeType = {
  authorisingEntity: 1,
  sessionId: 2,
  sourceAddress: 3,
  destinationAddress: 4,
  startTime: 5,
  endTime: 6,
  resources: 7,
  authenticationData: 8,
} as const;

export interface TokenAttribute {
  readonly type: number;
  readonly subType: number;
  /** A view into the token. */
  readonly value: Buffer;
}

/** What TS 29.207 §5.2.1.1 asks of a token. Another issuer's may lack either. */
export interface Token {
  readonly fqdn: string | undefined;
  readonly sessionId: Uint8Array | undefined;
}

/** Encodes the whole policy element. SIP carries it without the first two octets (RFC 3313 §5.1). */
export function encodeToken({ fqdn, sessionId }: { fqdn: string; sessionId: Uint8Array }): Buffer {
  const attributes = Buffer.concat([
    encodeAttribute(TokenAttributeType.authorisingEntity, FQDN, Buffer.from(fqdn, 'latin1')),
    encodeAttribute(TokenAttributeType.sessionId, 0, sessionId),
  ]);
  const length = numberBytes(HEADER_LENGTH + attributes.length, 2);
  return Buffer.concat([length, numberBytes(AUTH_SESSION, 2), attributes]);
}

function encodeAttribute(type: number, subType: number, value: Uint8Array): Buffer {
  const length = HEADER_LENGTH + value.length;
  return Buffer.concat([numberBytes(length, 2), Buffer.of(type, subType), value], padded(length));
}

/** Takes the element with or without its length. Gives nothing if it is no AUTH_SESSION element. */
export function readToken(bytes: Uint8Array): Token | undefined {
  const attributes = readTokenAttributes(bytes);
  if (attributes === undefined) return undefined;
  return {
    fqdn: attributes.find(isFqdn)?.value.toString('latin1'),
    sessionId: attributes.find(({ type }) => type === TokenAttributeType.sessionId)?.value,
  };
}

function isFqdn({ type, subType }: TokenAttribute): boolean {
  return type === TokenAttributeType.authorisingEntity && subType === FQDN;
}

export function readTokenAttributes(token: Uint8Array): TokenAttribute[] | undefined {
  const bytes = asBuffer(token);
  if (bytes.length < HEADER_LENGTH) return undefined;
  const hasLength = bytes.readUInt16BE(0) !== AUTH_SESSION;
  if (hasLength && (bytes.readUInt16BE(0) !== bytes.length || bytes.readUInt16BE(2) !== AUTH_SESSION)) {
    return undefined;
  }
  const attributes: TokenAttribute[] = [];
  for (let at = hasLength ? HEADER_LENGTH : 2; at < bytes.length; ) {
    const length = at + HEADER_LENGTH > bytes.length ? 0 : bytes.readUInt16BE(at);
    if (length < HEADER_LENGTH || at + length > bytes.length) return undefined;
    const value = bytes.subarray(at + HEADER_LENGTH, at + length);
    attributes.push({ type: bytes[at + 2], subType: bytes[at + 3], value });
    at += padded(length);
  }
  return attributes;
}
