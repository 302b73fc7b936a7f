import { numberBytes } from '../../base/bytes.js';
import { InputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { addressBytes, type Endpoint, readAddress } from '../../net/address.js';
import type { CodePair, Decision, Handle, ReportMessage, RequestContext } from './state-messages.js';

/** The contents of one kind of object (RFC 2748 §2.2). */
export interface ValueCodec<T> {
  /** Returns undefined if the contents are invalid. */
  decode(contents: Buffer, cType: number): T | undefined;
  encode(value: T): Uint8Array;
  /** For an object whose C-Type depends on its value. */
  cTypeOf?(value: T): number;
}

export interface IntegrityObject {
  readonly keyId: number;
  readonly sequence: number;
  readonly digest: Uint8Array;
}

const COMMANDS = ['null', 'install', 'remove'] as const;
const REPORT_TYPES = ['success', 'failure', 'accounting'] as const;
const START_TLS = 0x0001;

/** Most objects are two fields of 16 bits. */
function pair<T>(
  read: (first: number, second: number) => T | undefined,
  write: (value: T) => [number, number],
): ValueCodec<T> {
  return {
    decode: (bytes) => (bytes.length === 4 ? read(bytes.readUInt16BE(0), bytes.readUInt16BE(2)) : undefined),
    encode: (value) => Buffer.concat(write(value).map((field) => numberBytes(field, 2))),
  };
}

export const opaque: ValueCodec<Uint8Array> = { decode: (bytes) => bytes, encode: (bytes) => bytes };

/** RFC 2748 sets no limit, but a PDP keeps every handle. Ours have four octets. */
const MAX_HANDLE_LENGTH = 256;

export const handle: ValueCodec<Handle> = {
  decode: (bytes) => (bytes.length > MAX_HANDLE_LENGTH ? undefined : bytes.toString('hex')),
  encode: (text) => Buffer.from(text, 'hex'),
};

export const context = pair<RequestContext>(
  (requestType, messageType) => ({ requestType, messageType }),
  ({ requestType, messageType }) => [requestType, messageType],
);

export const codePair = pair<CodePair>(
  (code, subCode) => ({ code, subCode }),
  ({ code, subCode = 0 }) => [code, subCode],
);

export const decisionFlags = pair<Pick<Decision, 'command' | 'flags'>>(
  (command, flags) => COMMANDS[command] && { command: COMMANDS[command], flags },
  ({ command, flags }) => [COMMANDS.indexOf(command), flags],
);

export const reportType = pair<ReportMessage['type']>(
  (type) => REPORT_TYPES[type - 1],
  (type) => [REPORT_TYPES.indexOf(type) + 1, 0],
);

export const seconds = pair<number>(
  (_, seconds) => seconds,
  (seconds) => [0, seconds],
);

/** RFC 4261 §4.1. */
export const startTls = pair<boolean>(
  (_, flags) => (flags & START_TLS) !== 0,
  (isStarting) => [0, isStarting ? START_TLS : 0],
);

const PEP_ID = /^[ -~]+$/;

/** The PEPID's zero padding counts towards its length (§2.2.11). We send it, but do not require it. */
export const pepId: ValueCodec<string> = {
  decode(bytes) {
    const [text] = bytes.toString('latin1').split('\0', 1);
    return PEP_ID.test(text) ? text : undefined;
  },
  encode(text) {
    if (!PEP_ID.test(text)) throw new InputError(`the PEPID ${quote(text)} is not printable ASCII`);
    return Buffer.from(text.padEnd((text.length + 4) & ~3, '\0'));
  },
};

export const pdpAddress: ValueCodec<Endpoint> = {
  decode(bytes, cType) {
    if (bytes.length !== (cType === 1 ? 8 : 20)) return undefined;
    return { address: readAddress(cType === 1 ? 4 : 6, bytes), port: bytes.readUInt16BE(bytes.length - 2) };
  },
  encode: ({ address, port }) => Buffer.concat([addressBytes(address), numberBytes(port, 4)]),
  cTypeOf: ({ address }) => (address.family === 4 ? 1 : 2),
};

export const integrity: ValueCodec<IntegrityObject> = {
  decode(bytes) {
    if (bytes.length < 8) return undefined;
    return { keyId: bytes.readUInt32BE(0), sequence: bytes.readUInt32BE(4), digest: bytes.subarray(8) };
  },
  encode: ({ keyId, sequence, digest }) =>
    Buffer.concat([numberBytes(keyId, 4), numberBytes(sequence, 4), digest]),
};
