import {
  AddressNode,
  Cut,
  Exact,
  Forest,
  Key,
  Leaf,
  Link,
  Mark,
  positionOf,
  Root,
  Source,
  SourceFlag,
  SourceList,
  Tag,
  Tunnel,
} from '../layout.js';
import { isCompact, matchCompact, matchCompactOrphan, ORPHAN } from './compact.js';

// The walks over the shared table. native/classify/walk.h is their twin, but for `matchOrphan`.

/** The link to the filters of the UE with the longest prefix of the key's destination, or zero. */
export function findUe(heap: Int32Array, key: Int32Array, isIpv6: boolean): number {
  let link = heap[isIpv6 ? Root.ipv6 : Root.ipv4];
  let best = 0;
  for (let depth = 0; (link & Link.tagMask) >= Tag.addressNode; depth++) {
    const at = positionOf(link);
    let slotMask = 0xff;
    if ((link & Link.tagMask) === Tag.addressNode) {
      best = heap[at + AddressNode.cover] || best;
      for (let word = isIpv6 ? 0 : Key.destination; word <= Key.destination; word++) {
        if ((key[word] & heap[at + AddressNode.mask + word]) !== heap[at + AddressNode.value + word])
          return best;
      }
      depth = heap[at + AddressNode.depth];
      slotMask = heap[at + AddressNode.slotMask];
    }
    link = heap[at + AddressNode.slots + ((key[depth >> 2] >> (24 - (depth & 3) * 8)) & slotMask)];
  }
  return link || best;
}

/** Whether the key's source is one of the addresses of the tunnel at `at`. */
export function ownsSource(
  heap: Int32Array,
  tunnels: Int32Array,
  at: number,
  key: Int32Array,
  isIpv6: boolean,
): boolean {
  const sources = tunnels[at + Tunnel.sources];
  if (isIpv6) {
    const isSame =
      key[Key.sourceHigh] === tunnels[at + Tunnel.ipv6Source] &&
      key[Key.sourceHigh + 1] === tunnels[at + Tunnel.ipv6Source + 1];
    if (isSame && sources & SourceFlag.hasIpv6) return true;
  } else if (key[Key.source] === tunnels[at + Tunnel.ipv4Source] && sources & SourceFlag.hasIpv4) return true;
  const list = positionOf(sources);
  const count = list === 0 ? 0 : heap[list + SourceList.count];
  for (let index = 0; index < count; index++) {
    const item = list + SourceList.items + index * Source.words;
    let difference = heap[item + Source.family] ^ (isIpv6 ? 6 : 4);
    for (let word = 0; word < 4; word++) {
      const source = key[word === 3 ? Key.source : Key.sourceHigh + word];
      difference |= (source & heap[item + Source.mask + word]) ^ heap[item + Source.value + word];
    }
    if (difference === 0) return true;
  }
  return false;
}

/** The rule of the first filter under `link` that matches, or the list's own last resort. */
export function matchFilters(heap: Int32Array, link: number, key: Int32Array, isUplink: boolean): number {
  if (isCompact(link)) return matchCompact(heap, link, key, isUplink);
  if ((link & Link.tagMask) !== Tag.forest) return matchLeaves(heap, link, key);
  const at = positionOf(link);
  return heap[at + Forest.rules + matchTree(heap, heap[at + Forest.tree], key, heap[at + Forest.lastRank])];
}

function matchTree(heap: Int32Array, tree: number, key: Int32Array, bestSoFar: number): number {
  let link = tree;
  let best = bestSoFar;
  while ((link & Link.tagMask) === Tag.cut) {
    const at = positionOf(link);
    best = matchTree(heap, heap[at + Cut.slots + slotOf(heap, at, key)], key, best);
    link = heap[at + Cut.rest];
  }
  return Math.min(best, matchLeaves(heap, link, key));
}

export function slotOf(heap: Int32Array, cut: number, key: Int32Array): number {
  const field = heap[cut + Cut.field];
  const value = (key[field & 0xff] << (field >> 8)) >>> 0;
  let slot = 0;
  for (let step = 16; step > 0; step >>= 1) {
    if (slot + step <= Cut.maxSplits && value > heap[cut + Cut.limits + slot + step - 1] >>> 0) slot += step;
  }
  return slot;
}

function matchLeaves(heap: Int32Array, leaves: number, key: Int32Array): number {
  const sourcePort = key[Key.ports] >>> 16;
  const destinationPort = key[Key.ports] & 0xffff;
  let link = leaves;
  while ((link & Link.tagMask) !== Tag.rule) {
    const line = positionOf(link);
    for (let half = 0; half < 2; half++) {
      const at = line + half;
      const low = heap[at + Leaf.portsLow];
      const span = heap[at + Leaf.portsSpan];
      if (((destinationPort - low) & 0xffff) > (span & 0xffff)) continue;
      if (((sourcePort - (low >>> 16)) & 0xffff) > span >>> 16 || !addressesFit(heap, at, key)) continue;
      const ranks = heap[line + Leaf.protocols] >> (half * 16);
      if (((key[Key.protocol] - ranks) & 0xff) > ((ranks >> 8) & 0xff)) continue;
      const outcome = heap[at + Leaf.outcomes];
      if ((outcome & Link.tagMask) === Tag.rule) return outcome >> Link.tagBits;
      const exact = positionOf(outcome);
      if (exactFits(heap, exact, key, -1)) return heap[exact + Exact.outcome] >> Link.tagBits;
    }
    link = heap[line + Leaf.next];
  }
  return link >> Link.tagBits;
}

/**
 * For a later fragment whose first is unknown: the first filter that fits as far as can be seen decides,
 * unless it asks for a port or an SPI. A tree would need those too, so this takes a forest's plain list.
 */
export function matchOrphan(heap: Int32Array, filters: number, key: Int32Array, isUplink: boolean): number {
  if (isCompact(filters)) return matchCompactOrphan(heap, filters, key, isUplink);
  if ((filters & Link.tagMask) === Tag.forest) {
    const forest = positionOf(filters);
    const rank = matchOrphan(heap, heap[forest + Forest.list], key, isUplink);
    return rank === ORPHAN ? ORPHAN : heap[forest + Forest.rules + rank];
  }
  let link = filters;
  while ((link & Link.tagMask) !== Tag.rule) {
    const line = positionOf(link);
    for (let half = 0; half < 2; half++) {
      const at = line + half;
      const ranks = heap[line + Leaf.protocols] >> (half * 16);
      const namesProtocol = (ranks & 0xff00) === 0;
      if (!addressesFit(heap, at, key) || (namesProtocol && (ranks & 0xff) !== key[Key.protocol])) continue;
      let outcome = heap[at + Leaf.outcomes];
      if ((outcome & Link.tagMask) === Tag.exact) {
        const exact = positionOf(outcome);
        if (!exactFits(heap, exact, key, ~(Mark.hasSpi | Mark.hasPorts))) continue;
        if (heap[exact + Exact.marksMask] & Mark.hasSpi) return ORPHAN;
        outcome = heap[exact + Exact.outcome];
      }
      return heap[at + Leaf.portsSpan] === -1 ? outcome >> Link.tagBits : ORPHAN;
    }
    link = heap[line + Leaf.next];
  }
  return link >> Link.tagBits;
}

function addressesFit(heap: Int32Array, at: number, key: Int32Array): boolean {
  return (
    (key[Key.source] & heap[at + Leaf.sourceMask]) === heap[at + Leaf.source] &&
    (key[Key.destination] & heap[at + Leaf.destinationMask]) === heap[at + Leaf.destination]
  );
}

function exactFits(heap: Int32Array, at: number, key: Int32Array, marksToCompare: number): boolean {
  const marksMask = heap[at + Exact.marksMask] & marksToCompare;
  let difference = (key[Key.marks] ^ heap[at + Exact.marks]) & marksMask;
  if (marksMask & Mark.hasSpi) difference |= key[Key.spi] ^ heap[at + Exact.spi];
  for (let word = 0; word < 3; word++) {
    const destination = at + Exact.destinationHigh + word;
    const source = at + Exact.sourceHigh + word;
    difference |= (key[Key.destinationHigh + word] & heap[destination + Exact.masks]) ^ heap[destination];
    difference |= (key[Key.sourceHigh + word] & heap[source + Exact.masks]) ^ heap[source];
  }
  return difference === 0;
}
