import { MAX_UNSIGNED32 } from '../../../base/validation.js';
import { GlobalError, malformed, ProvisioningFault } from './errors.js';

// The part of BER (X.690) that the types of a PIB need (RFC 3159 §3). Writers append to a list of octets.

export const Tag = {
  integer: 0x02,
  octets: 0x04,
  null: 0x05,
  oid: 0x06,
  ipAddress: 0x40,
  unsigned32: 0x42,
  timeTicks: 0x43,
  opaque: 0x44,
  integer64: 0x4a,
  unsigned64: 0x4b,
} as const;

/** RFC 2578 §3.5. */
const MAX_ARCS = 128;
const LONG_FORM = 0x80;
const MORE = 0x80;

export type Oid = readonly number[];

export interface BerValue {
  readonly tag: number;
  /** A view, not a copy. */
  readonly contents: Uint8Array;
}

export function readValues(bytes: Uint8Array): BerValue[] {
  const values: BerValue[] = [];
  for (let at = 0; at < bytes.length; ) {
    const tag = bytes[at++];
    if (at === bytes.length) throw lengthFault('is missing');
    let length = bytes[at++];
    if (length === LONG_FORM) throw lengthFault('is indefinite');
    if (length > LONG_FORM) {
      const end = at + length - LONG_FORM;
      if (end > bytes.length) throw lengthFault('is cut short');
      for (length = 0; at < end; at++) length = length * 256 + bytes[at];
    }
    if (length > bytes.length - at) throw lengthFault('runs past the end of its object');
    values.push({ tag, contents: bytes.subarray(at, at + length) });
    at += length;
  }
  return values;
}

function lengthFault(message: string): ProvisioningFault {
  return new ProvisioningFault({ code: GlobalError.invalidAsn1Length }, `a BER length ${message}`);
}

/** An Unsigned32 is never negative, even if its sender left out the leading zero. */
export function readInteger({ tag, contents }: BerValue): number | undefined {
  if (contents.length === 0) return undefined;
  let value = tag === Tag.integer && contents[0] >= 0x80 ? -1 : 0;
  for (let at = 0; at < contents.length; at++) value = value * 256 + contents[at];
  return value;
}

/** Arcs reach 2^32 - 1, which would overflow a signed 32-bit shift, so this multiplies. */
export function readOid({ contents }: BerValue): Oid | undefined {
  if (contents.length === 0 || contents[contents.length - 1] & MORE) return undefined;
  const arcs: number[] = [];
  for (let at = 0, arc = 0; at < contents.length; at++) {
    arc = arc * 128 + (contents[at] & ~MORE);
    if (arc > MAX_UNSIGNED32 || arcs.length === MAX_ARCS) return undefined;
    if (contents[at] & MORE) continue;
    if (arcs.length > 0) arcs.push(arc);
    else if (arc < 80) arcs.push(Math.floor(arc / 40), arc % 40);
    else arcs.push(2, arc - 80);
    arc = 0;
  }
  return arcs;
}

/** Reads octets that hold one identifier, with its tag and length, and nothing else. */
export function readLoneOid(bytes: Uint8Array): Oid {
  const values = readValues(bytes);
  const oid = values.length === 1 && values[0].tag === Tag.oid ? readOid(values[0]) : undefined;
  if (oid === undefined) throw malformed('a PRID is not an object identifier');
  return oid;
}

export function writeOctets(octets: number[], tag: number, contents: ArrayLike<number>): void {
  const { length } = contents;
  if (length < LONG_FORM) octets.push(tag, length);
  else if (length <= 0xff) octets.push(tag, LONG_FORM + 1, length);
  else octets.push(tag, LONG_FORM + 2, length >> 8, length & 0xff);
  for (let at = 0; at < length; at++) octets.push(contents[at]);
}

/** The shortest two's complement, for unsigned types too. */
export function writeInteger(octets: number[], tag: number, value: number): void {
  let length = 1;
  let weight = 1;
  for (; value >= weight * 128 || value < -weight * 128; weight *= 256) length++;
  octets.push(tag, length);
  for (; weight >= 1; weight /= 256) octets.push(Math.floor(value / weight) & 0xff);
}

export function writeOid(octets: number[], oid: Oid): void {
  const contents: number[] = [];
  for (let index = 1; index < oid.length; index++) {
    const arc = index === 1 ? oid[0] * 40 + oid[1] : oid[index];
    for (let shift = 28; shift > 0; shift -= 7) {
      if (arc >>> shift > 0) contents.push(((arc >>> shift) & 0x7f) | MORE);
    }
    contents.push(arc & 0x7f);
  }
  writeOctets(octets, Tag.oid, contents);
}

export function startsWith(oid: Oid, prefix: Oid): boolean {
  // Compare from the end, where the classes of one PIB differ.
  for (let index = prefix.length - 1; index >= 0; index--) if (oid[index] !== prefix[index]) return false;
  return true;
}
