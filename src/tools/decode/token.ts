import { nameIn } from '../../base/text.js';
import { readToken, readTokenAttributes, TokenAttributeType } from '../../protocols/go/token.js';
import { type Fields, hexadecimal } from './dissector.js';

export function tokenFields(bytes: Uint8Array): Fields {
  const octets = hexadecimal(bytes);
  const token = readToken(bytes);
  if (token === undefined) return { octets, damaged: 'it is no AUTH_SESSION element' };
  const { fqdn, sessionId } = token;
  const attributes = readTokenAttributes(bytes) ?? [];
  const hasOthers = attributes.length > [fqdn, sessionId].filter((value) => value !== undefined).length;
  return {
    fqdn,
    sessionId: sessionId && hexadecimal(sessionId),
    octets,
    attributes: hasOthers
      ? attributes.map(({ type, subType, value }) => ({
          type: nameIn(TokenAttributeType, type) ?? type,
          subType,
          value: hexadecimal(value),
        }))
      : undefined,
  };
}
