import { padded } from '../../base/bytes.js';
import { InputError } from '../../base/errors.js';
import { DiameterError, ResultCode } from './results.js';

// Attribute-value pairs (RFC 6733 §4.1). The length counts the header and the data, but not the padding to four
// octets.
//
//     | code:32 | V M P r r r r r | length:24 | vendor:32, only with V | data | padding |

export const AvpFlag = { vendor: 0x80, mandatory: 0x40 } as const;

const HEADER_LENGTH = 8;
const VENDOR_LENGTH = 4;

export interface AvpType<Read, Written = Read> {
  readonly kind: 'number' | 'octets' | 'text' | 'address' | 'prefix' | 'grouped' | 'failed';
  /** Set if all values have the same length. */
  readonly length?: number;
  /** The names of an enumeration's values. */
  readonly names?: ReadonlyMap<number, string>;
  /** Throws an `InputError` for data that is no value of this type. */
  read(data: Buffer): Read;
  write(value: Written): Uint8Array;
}

/** One row of a table of AVPs. */
export interface AvpDefinition<Read = unknown, Written = never> {
  readonly name: string;
  readonly code: number;
  /** Zero for the IETF. */
  readonly vendor: number;
  readonly isMandatory: boolean;
  readonly type: AvpType<Read, Written>;
}

/** A received AVP. `data` is a view into the message, not a copy. */
export interface Avp {
  readonly code: number;
  readonly vendor: number;
  readonly flags: number;
  readonly data: Buffer;
}

/** The octets of zero or more encoded AVPs. */
export type Encoded = Uint8Array;

const EMPTY = Buffer.alloc(0);

function assemble(code: number, vendor: number, flags: number, data: Uint8Array): Buffer {
  const start = HEADER_LENGTH + (flags & AvpFlag.vendor ? VENDOR_LENGTH : 0);
  const length = start + data.length;
  const bytes = Buffer.allocUnsafe(padded(length)).fill(0, length);
  bytes.writeUInt32BE(code, 0);
  bytes[4] = flags;
  bytes.writeUIntBE(length, 5, 3);
  if (flags & AvpFlag.vendor) bytes.writeUInt32BE(vendor, HEADER_LENGTH);
  bytes.set(data, start);
  return bytes;
}

function withData({ code, vendor, isMandatory }: AvpDefinition, data: Uint8Array): Buffer {
  return assemble(code, vendor, (vendor ? AvpFlag.vendor : 0) | (isMandatory ? AvpFlag.mandatory : 0), data);
}

/** Encodes an AVP. An undefined value gives no octets, so optional AVPs need no condition at the caller. */
export function avp<Written>(
  definition: AvpDefinition<unknown, Written>,
  value: NoInfer<Written> | undefined,
): Encoded {
  return value === undefined ? EMPTY : withData(definition, definition.type.write(value));
}

/** An error whose answer returns the faulty AVP in Failed-AVP (§7.5). */
export function avpError(
  failedAvp: Avp,
  resultCode: number,
  message: string,
  vendor?: number,
): DiameterError {
  return new DiameterError(resultCode, message, { vendor, failed: echo(failedAvp) });
}

export function readValue<Read>({ name, type }: AvpDefinition<Read>, found: Avp): Read {
  const { length } = found.data;
  if (type.length !== undefined && length !== type.length) {
    throw avpError(found, ResultCode.invalidAvpLength, `${name} has ${length} octets, not ${type.length}`);
  }
  try {
    return type.read(found.data);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw avpError(found, ResultCode.invalidAvpValue, `${name}: ${error.message}`);
  }
}

/** The AVPs of a message or a group. Values are read on demand, and a bad one throws a `DiameterError`. */
export class Avps {
  readonly list: readonly Avp[];

  constructor(list: readonly Avp[]) {
    this.list = list;
  }

  find({ code, vendor }: AvpDefinition): Avp[] {
    return this.list.filter((found) => found.code === code && found.vendor === vendor);
  }

  all<Read>(definition: AvpDefinition<Read>): Read[] {
    return this.find(definition).map((found) => readValue(definition, found));
  }

  optional<Read>(definition: AvpDefinition<Read>): Read | undefined {
    const [first, second] = this.find(definition);
    if (second) throw avpError(second, ResultCode.avpOccursTooManyTimes, `${definition.name} is given twice`);
    return first && readValue(definition, first);
  }

  required<Read>(definition: AvpDefinition<Read>): Read {
    const value = this.optional(definition);
    if (value === undefined) throw missingAvpError(definition);
    return value;
  }
}

export function missingAvpError(definition: AvpDefinition): DiameterError {
  const failed = withData(definition, Buffer.alloc(definition.type.length ?? 0));
  return new DiameterError(ResultCode.missingAvp, `${definition.name} is missing`, { failed });
}

/**
 * Splits octets into AVPs. If there is a `fault`, `avps` holds the AVPs before it. The last AVP may lack its
 * padding.
 */
export function splitAvps(bytes: Buffer): { avps: Avps; fault?: DiameterError } {
  const list: Avp[] = [];
  for (let offset = 0; offset < bytes.length; ) {
    const left = bytes.length - offset;
    const flags = bytes[offset + 4];
    const start = HEADER_LENGTH + (flags & AvpFlag.vendor ? VENDOR_LENGTH : 0);
    const length = left < start ? 0 : bytes.readUIntBE(offset + 5, 3);
    if (length < start || length > left) {
      return { avps: new Avps(list), fault: badLength(bytes.subarray(offset)) };
    }
    list.push({
      code: bytes.readUInt32BE(offset),
      vendor: flags & AvpFlag.vendor ? bytes.readUInt32BE(offset + HEADER_LENGTH) : 0,
      flags,
      data: bytes.subarray(offset + start, offset + length),
    });
    offset += padded(length);
  }
  return { avps: new Avps(list) };
}

/**
 * The error for an AVP with a bad length. Failed-AVP gets only its header, with the length corrected so that
 * the answer can be parsed (§7.1.5).
 */
function badLength(rest: Buffer): DiameterError {
  const header = Buffer.concat([rest], HEADER_LENGTH + VENDOR_LENGTH);
  const code = header.readUInt32BE(0);
  const failed = assemble(code, header.readUInt32BE(HEADER_LENGTH), header[4], EMPTY);
  const message = `AVP ${code} claims ${header.readUIntBE(5, 3)} octets, where ${rest.length} are left`;
  return new DiameterError(ResultCode.invalidAvpLength, message, { failed });
}

/** Encodes a received AVP unchanged, as an answer does with Proxy-Info. */
export function echo({ code, vendor, flags, data }: Avp): Encoded {
  return assemble(code, vendor, flags, data);
}
