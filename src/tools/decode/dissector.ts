import { asBuffer } from '../../base/bytes.js';
import { nameIn } from '../../base/text.js';
import { readToken, readTokenAttributes, TokenAttributeType } from '../../protocols/go/token.js';

/** A decoded value. Undefined fields are not printed. */
export type Field = string | number | boolean | null | undefined | readonly Field[] | Fields;

export interface Fields {
  readonly [name: string]: Field;
}

export interface Dissection {
  /** The message's name. Absent if not even its type could be read. */
  readonly message?: string;
  /** Why the message is invalid. `fields` then holds the part that could be read. */
  readonly damaged?: string;
  readonly fields?: Fields;
}

/** How messages follow each other in a TCP stream. */
export interface Framing {
  readonly headerLength: number;
  /** Throws if no message can have that header. */
  lengthOf(header: Buffer): number;
  /**
   * Whether a message plausibly starts at `offset`, where the caller guarantees a whole header. It is
   * stricter than `lengthOf`, because it is used to resynchronise after lost or damaged octets.
   */
  startsMessage(bytes: Buffer, offset: number): boolean;
}

/** One protocol that `decode` shows. */
export interface Dissector {
  readonly name: string;
  readonly port: number;
  /** Given for a protocol on TCP. One on UDP has a message in each datagram. */
  readonly framing?: Framing;
  /** Never throws. */
  dissect(message: Buffer): Dissection;
}

export function hexadecimal(bytes: Uint8Array): string {
  return asBuffer(bytes).toString('hex');
}

/** Shows an octet string that usually holds text, such as an ICID, both as text and in hexadecimal. */
export function textFields(bytes: Uint8Array): Fields {
  return { text: asBuffer(bytes).toString(), octets: hexadecimal(bytes) };
}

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
