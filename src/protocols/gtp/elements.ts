import { ByteReader, numberBytes } from '../../base/bytes.js';
import { Cause, Rejection } from './causes.js';
import {
  accessPointName,
  eightOctetDigits,
  endUserAddress,
  flag,
  gsnAddress,
  msisdn,
  octets,
  unsigned,
  type ValueCodec,
} from './element-values.js';

/** In octets. An element that the SGSN relays from the UE had a one-octet length field (TS 24.008 §10.5.6). */
const MAX_RELAYED_LENGTH = 255;

/**
 * The information elements that we use (TS 29.060 §7.7), in wire order. Two of one type are told apart by
 * their order.
 */
const ELEMENTS = {
  cause: [1, unsigned(1)],
  imsi: [2, eightOctetDigits],
  reorderingRequired: [8, flag],
  recovery: [14, unsigned(1)],
  selectionMode: [15, unsigned(1, 2, 0xfc)],
  teidData: [16, unsigned(4)],
  teidControl: [17, unsigned(4)],
  teardown: [19, flag],
  nsapi: [20, unsigned(1, 4)],
  linkedNsapi: [20, unsigned(1, 4)],
  chargingId: [127, unsigned(4)],
  endUserAddress: [128, endUserAddress],
  apn: [131, accessPointName],
  pco: [132, octets(1, MAX_RELAYED_LENGTH)],
  /** For the control plane; or for the user plane, in a message that has only one. */
  gsnAddress: [133, gsnAddress],
  userAddress: [133, gsnAddress],
  msisdn: [134, msisdn],
  qos: [135, octets(4, MAX_RELAYED_LENGTH)],
  /** `decodeTft` judges its length, since a TFT that is incorrect must not count as absent. */
  tft: [137, octets(0)],
  extensionHeaderTypes: [141, octets(0)],
  commonFlags: [148, unsigned(1)],
  ratType: [151, unsigned(1)],
  imei: [154, eightOctetDigits],
  directTunnelFlags: [182, unsigned(1)],
} as const;

export const CommonFlag = { dualAddressBearer: 0x80, noQosNegotiation: 0x10 } as const;
export const DirectTunnelFlag = { directTunnel: 0x01, errorIndication: 0x04 } as const;

/** The sizes of all types below 128, which carry no length. One that is not here cannot be skipped. */
// biome-ignore format: a table
const FIXED_SIZES: Readonly<Record<number, number>> = {
  1: 1, 2: 8, 3: 6, 4: 4, 5: 4, 8: 1, 9: 28, 11: 1, 12: 3, 13: 1, 14: 1, 15: 1, 16: 4, 17: 4,
  18: 5, 19: 1, 20: 1, 21: 1, 22: 9, 23: 1, 24: 1, 25: 2, 26: 2, 27: 2, 28: 2, 29: 1, 127: 4,
};

export type ElementName = keyof typeof ELEMENTS;

export type Elements = {
  readonly [Name in ElementName]?: (typeof ELEMENTS)[Name][1] extends ValueCodec<infer T> ? T : never;
};

export interface DecodedElements {
  readonly elements: Elements;
  /** The elements that were present but invalid. They count as absent unless mandatory (§11.1.7, §11.1.8). */
  readonly incorrect: readonly ElementName[];
  /** Set if the message must be refused. `elements` then holds what could be read. */
  readonly fault?: Rejection;
}

const TABLE = Object.entries(ELEMENTS) as [ElementName, readonly [number, ValueCodec<unknown>]][];

const BY_TYPE = new Map(TABLE.map(([, [type]]) => [type, TABLE.filter(([, [other]]) => other === type)]));

function lengthOctets(type: number): number {
  if (type < 128) return 0;
  return type === ELEMENTS.extensionHeaderTypes[0] ? 1 : 2;
}

export function encodeElements(elements: Elements): Buffer {
  const parts: Uint8Array[] = [];
  for (const [name, [type, value]] of TABLE) {
    if (elements[name] === undefined) continue;
    const bytes = value.encode(elements[name]);
    parts.push(numberBytes(type, 1));
    if (type >= 128) parts.push(numberBytes(bytes.length, lengthOctets(type)));
    parts.push(bytes);
  }
  return Buffer.concat(parts);
}

/** Skips unknown elements and unspecified repeats (§11.1.9, §11.1.12). */
export function decodeElements(payload: Uint8Array, { anyOrder = false } = {}): DecodedElements {
  const formatError = (message: string) => new Rejection(Cause.invalidMessageFormat, message);
  const reader = new ByteReader(payload, () => formatError('it ends inside an information element'));
  const elements: Record<string, unknown> = {};
  const incorrect: ElementName[] = [];
  let fault: Rejection | undefined;
  try {
    for (let previous = 0; reader.remaining > 0; ) {
      const type = reader.number(1);
      const size = type < 128 ? FIXED_SIZES[type] : reader.number(lengthOctets(type));
      if (size === undefined) throw formatError(`element ${type} is unknown and has no length`);
      if (type < previous && !anyOrder) fault ??= formatError(`element ${type} follows element ${previous}`);
      previous = type;
      const bytes = reader.bytes(size);
      const entry = BY_TYPE.get(type)?.find(([name]) => !(name in elements || incorrect.includes(name)));
      if (entry === undefined) continue;
      const [name, [, value]] = entry;
      const decoded = value.decode(bytes);
      if (decoded === undefined) incorrect.push(name);
      else elements[name] = decoded;
    }
  } catch (error) {
    if (!(error instanceof Rejection)) throw error;
    fault = error;
  }
  return { elements, incorrect, fault };
}

/** The value of an element without which the message cannot be handled (§11.1.5, §11.1.7). */
export function need<Name extends ElementName>(
  message: DecodedElements,
  name: Name,
): NonNullable<Elements[Name]> {
  const value = message.elements[name];
  if (value !== undefined && value !== null) return value;
  if (message.incorrect.includes(name))
    throw new Rejection(Cause.mandatoryIeIncorrect, `its ${name} is unusable`);
  throw new Rejection(Cause.mandatoryIeMissing, `it has no ${name}`);
}
