import { Compact, CompactForm, Key, Link, positionOf, Tag } from '../layout.js';

// Reads a compact leaf. native/classify/compact.h is its twin, but for `matchCompactOrphan`.

export const ORPHAN = -1;

export function isCompact(link: number): boolean {
  return (link & (Link.tagMask - 1)) === Tag.compactIpv4;
}

export function matchCompact(heap: Int32Array, link: number, key: Int32Array, isUplink: boolean): number {
  const at = positionOf(link);
  let place = 0;
  for (; place < CompactForm.entries; place++) {
    if (portsFit(heap, at, place, key[Key.ports]) && restFits(heap, link, place, key, isUplink)) break;
  }
  return ruleAt(heap, at, place);
}

/** See `matchOrphan`. */
export function matchCompactOrphan(
  heap: Int32Array,
  link: number,
  key: Int32Array,
  isUplink: boolean,
): number {
  const at = positionOf(link);
  for (let place = 0; place < CompactForm.entries; place++) {
    if (!restFits(heap, link, place, key, isUplink)) continue;
    return (spansAt(heap, at, place) & 0xffff) === 0xffff ? ruleAt(heap, at, place) : ORPHAN;
  }
  return ruleAt(heap, at, CompactForm.entries);
}

function portsFit(heap: Int32Array, at: number, place: number, ports: number): boolean {
  return portHit(ports, heap[at + Compact.portsLow + place], spansAt(heap, at, place)) === 1;
}

/** 1 if both ports lie within their spans from `low`, and else 0. */
export function portHit(ports: number, low: number, spans: number): number {
  const destination = (((spans << 24) >> 24) & 0xffff) - ((ports - low) & 0xffff);
  const source = (((spans << 16) >> 24) & 0xffff) - (((ports >> 16) - (low >> 16)) & 0xffff);
  return ~(destination | source) >>> 31;
}

export function rankFits(heap: Int32Array, at: number, place: number, rank: number): boolean {
  const wanted = (heap[at + Compact.ranks] << (24 - place * 8)) >> 24;
  return wanted === rank || wanted < 0;
}

/** Compares the last word of the far address, which is all of it in IPv4. */
export function farFits(heap: Int32Array, at: number, place: number, far: number): boolean {
  return agree(far, heap[at + Compact.far + place], heap[at + Compact.outcomes + place] & 0xff);
}

export function ruleAt(heap: Int32Array, at: number, place: number): number {
  return heap[at + Compact.outcomes + place] >>> CompactForm.ruleShift;
}

function spansAt(heap: Int32Array, at: number, place: number): number {
  return heap[at + Compact.spans + (place >> 1)] >> ((place & 1) * 16);
}

function restFits(
  heap: Int32Array,
  link: number,
  place: number,
  key: Int32Array,
  isUplink: boolean,
): boolean {
  const at = positionOf(link);
  if (!rankFits(heap, at, place, key[Key.protocol])) return false;
  if (!farFits(heap, at, place, key[isUplink ? Key.destination : Key.source])) return false;
  if ((link & Link.tagMask) === Tag.compactIpv4) return true;
  const hostBits = heap[at + Compact.outcomes + place] & 0xff;
  for (let word = 0; word < 3; word++) {
    const far = key[(isUplink ? Key.destinationHigh : Key.sourceHigh) + word];
    const wanted = heap[at + Compact.farHigh + word * CompactForm.entries + place];
    if (!agree(far, wanted, hostBits - 32 * (3 - word))) return false;
  }
  const third = key[(isUplink ? Key.sourceHigh : Key.destinationHigh) + 2];
  const fourth = key[isUplink ? Key.source : Key.destination];
  return (
    (third & heap[at + Compact.nearHostMask]) === heap[at + Compact.nearHost] &&
    (fourth & heap[at + Compact.nearHostMask + 1]) === heap[at + Compact.nearHost + 1]
  );
}

/** `ignoredBits` may be negative, or more than the word has. */
export function agree(one: number, other: number, ignoredBits: number): boolean {
  return 32 - Math.clz32(one ^ other) <= (ignoredBits & ~(ignoredBits >> 31));
}
