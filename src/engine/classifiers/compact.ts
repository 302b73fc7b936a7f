import { Compact, CompactForm, Key, Link, positionOf, Tag } from '../layout.js';

// Matches a packet against a compact leaf. native/classify/compact.h does the same in C++, except for
// `matchCompactOrphan`, since fragments are only classified in TypeScript.

export const ORPHAN = -1;

export function isCompact(link: number): boolean {
  return (link & (Link.tagMask - 1)) === Tag.compactIpv4;
}

export function matchCompact(heap: Int32Array, link: number, key: Int32Array, isUplink: boolean): number {
  const at = positionOf(link);
  let entry = 0;
  for (; entry < CompactForm.entries; entry++) {
    if (
      portsMatch(heap, at, entry, key[Key.ports]) &&
      addressesAndProtocolMatch(heap, link, entry, key, isUplink)
    )
      break;
  }
  return ruleAt(heap, at, entry);
}

/** `matchOrphan` of walk.ts for a compact leaf. */
export function matchCompactOrphan(
  heap: Int32Array,
  link: number,
  key: Int32Array,
  isUplink: boolean,
): number {
  const at = positionOf(link);
  for (let entry = 0; entry < CompactForm.entries; entry++) {
    if (!addressesAndProtocolMatch(heap, link, entry, key, isUplink)) continue;
    return (spansAt(heap, at, entry) & 0xffff) === 0xffff ? ruleAt(heap, at, entry) : ORPHAN;
  }
  return ruleAt(heap, at, CompactForm.entries);
}

function portsMatch(heap: Int32Array, at: number, entry: number, ports: number): boolean {
  return portHit(ports, heap[at + Compact.portsLow + entry], spansAt(heap, at, entry)) === 1;
}

/** 1 if both ports lie within their spans from `low`, and else 0. */
export function portHit(ports: number, low: number, spans: number): number {
  const destination = (((spans << 24) >> 24) & 0xffff) - ((ports - low) & 0xffff);
  const source = (((spans << 16) >> 24) & 0xffff) - (((ports >> 16) - (low >> 16)) & 0xffff);
  return ~(destination | source) >>> 31;
}

export function protocolMatches(heap: Int32Array, at: number, entry: number, protocolIndex: number): boolean {
  const wanted = (heap[at + Compact.protocols] << (24 - entry * 8)) >> 24;
  return wanted === protocolIndex || wanted < 0;
}

/** Compares the last word of the remote address, which is all of it in IPv4. */
export function remoteMatches(heap: Int32Array, at: number, entry: number, remote: number): boolean {
  return prefixMatches(remote, heap[at + Compact.remote + entry], heap[at + Compact.outcomes + entry] & 0xff);
}

export function ruleAt(heap: Int32Array, at: number, entry: number): number {
  return heap[at + Compact.outcomes + entry] >>> CompactForm.ruleShift;
}

function spansAt(heap: Int32Array, at: number, entry: number): number {
  return heap[at + Compact.spans + (entry >> 1)] >> ((entry & 1) * 16);
}

function addressesAndProtocolMatch(
  heap: Int32Array,
  link: number,
  entry: number,
  key: Int32Array,
  isUplink: boolean,
): boolean {
  const at = positionOf(link);
  if (!protocolMatches(heap, at, entry, key[Key.protocol])) return false;
  if (!remoteMatches(heap, at, entry, key[isUplink ? Key.destination : Key.source])) return false;
  if ((link & Link.tagMask) === Tag.compactIpv4) return true;
  const hostBits = heap[at + Compact.outcomes + entry] & 0xff;
  for (let word = 0; word < 3; word++) {
    const remote = key[(isUplink ? Key.destinationHigh : Key.sourceHigh) + word];
    const wanted = heap[at + Compact.remoteHigh + word * CompactForm.entries + entry];
    if (!prefixMatches(remote, wanted, hostBits - 32 * (3 - word))) return false;
  }
  const third = key[(isUplink ? Key.sourceHigh : Key.destinationHigh) + 2];
  const fourth = key[isUplink ? Key.source : Key.destination];
  return (
    (third & heap[at + Compact.localHostMask]) === heap[at + Compact.localHost] &&
    (fourth & heap[at + Compact.localHostMask + 1]) === heap[at + Compact.localHost + 1]
  );
}

/** Compares two words except for their lowest `ignoredBits`, which may be negative or exceed 32. */
export function prefixMatches(one: number, other: number, ignoredBits: number): boolean {
  return 32 - Math.clz32(one ^ other) <= (ignoredBits & ~(ignoredBits >> 31));
}
