import { asBuffer } from '../../base/bytes.js';
import { omitUndefined } from '../../base/collections.js';
import { badFormat, CopsError } from './errors.js';
import { type CopsMessage, GRAMMARS, type Grammar, type Operation } from './grammar.js';
import type { IntegrityObject } from './object-values.js';
import { encodeObjects, ObjectReader } from './objects.js';
import type { Handle } from './state-messages.js';

export const HEADER_LENGTH = 8;

/** The client type of keep-alives and of security negotiation (RFC 2748 §2.1, §4.1). */
export const NO_CLIENT_TYPE = 0;

const VERSION = 1;
const SOLICITED = 0x1;

export interface ValidMessage {
  readonly clientType: number;
  readonly message: CopsMessage;
  /** The Integrity object as received. The codec does not verify it. */
  readonly integrity?: IntegrityObject;
}

/** A message that could not be decoded, with the fields that could be read for the reply. */
export interface MalformedMessage {
  readonly fault: CopsError;
  readonly clientType?: number;
  readonly operation?: Operation;
  readonly handle?: Handle;
}

const OPERATIONS = new Map(Object.entries(GRAMMARS).map(([name, { code }]) => [code, name as Operation]));

/** The length in octets of the message with this header. Throws a `CopsError` if framing is lost. */
export function messageLength(header: Buffer, maximum = Number.POSITIVE_INFINITY): number {
  if (header.length < HEADER_LENGTH) throw badFormat('it ends inside its header');
  const [version, length] = [header[0] >> 4, header.readUInt32BE(4)];
  if (version !== VERSION) throw badFormat(`COPS version ${version} is not supported`);
  if (length < HEADER_LENGTH || length % 4 !== 0) throw badFormat(`no message can have ${length} octets`);
  if (length > maximum) throw badFormat(`a message of ${length} octets is over the limit of ${maximum}`);
  return length;
}

export function encodeCops(clientType: number, message: CopsMessage, integrity?: IntegrityObject): Buffer {
  const grammar: Grammar<CopsMessage> = GRAMMARS[message.operation];
  const objects = encodeObjects([...grammar.write(message), ['Integrity', integrity]]);
  const bytes = Buffer.concat([Buffer.alloc(HEADER_LENGTH), ...objects]);
  bytes[0] = (VERSION << 4) | ('solicited' in message && message.solicited ? SOLICITED : 0);
  bytes[1] = grammar.code;
  bytes.writeUInt16BE(clientType, 2);
  bytes.writeUInt32BE(bytes.length, 4);
  return bytes;
}

/** Reads exactly one message. Its opaque contents are views of `input`. */
export function decodeCops(input: Uint8Array): ValidMessage | MalformedMessage {
  const bytes = asBuffer(input);
  const body = bytes.subarray(HEADER_LENGTH);
  let clientType: number | undefined;
  let operation: Operation | undefined;
  let handle: Handle | undefined;
  try {
    const length = messageLength(bytes);
    if (length !== bytes.length)
      throw badFormat(`it has ${bytes.length} octets, but its header says ${length}`);
    clientType = bytes.readUInt16BE(2);
    operation = OPERATIONS.get(bytes[1]);
    if (operation === undefined) throw badFormat(`the op code ${bytes[1]} is unknown`);
    handle = new ObjectReader(body).optional('Handle');
    const objects = new ObjectReader(body);
    const message = GRAMMARS[operation].read(objects, (bytes[0] & SOLICITED) !== 0);
    const integrity = objects.optional('Integrity');
    objects.end();
    return { clientType, message, ...omitUndefined({ integrity }) };
  } catch (error) {
    if (!(error instanceof CopsError)) throw error;
    return { fault: error, clientType, operation, handle };
  }
}
