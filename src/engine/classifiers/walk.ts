import {
  AddressNode,
  CutNode,
  DecisionTree,
  Key,
  Leaf,
  LeafExtension,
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

// The general lookups in the shared table. native/classify/walk.h does the same in C++, except for
// `matchOrphan`, since fragments are only classified in TypeScript.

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

/** Returns the rule of the first filter under `link` that matches, or the list's no-match rule. */
export function matchFilters(heap: Int32Array, link: number, key: Int32Array, isUplink: boolean): number {
  if (isCompact(link)) return matchCompact(heap, link, key, isUplink);
  if ((link & Link.tagMask) !== Tag.decisionTree) return matchLeaves(heap, link, key);
  const at = positionOf(link);
  return heap[
    at +
      DecisionTree.rules +
      matchTree(heap, heap[at + DecisionTree.root], key, heap[at + DecisionTree.noMatchPriority])
  ];
}

function matchTree(heap: Int32Array, tree: number, key: Int32Array, bestSoFar: number): number {
  let link = tree;
  let best = bestSoFar;
  while ((link & Link.tagMask) === Tag.cut) {
    const at = positionOf(link);
    best = matchTree(heap, heap[at + CutNode.slots + slotOf(heap, at, key)], key, best);
    link = heap[at + CutNode.residual];
  }
  return Math.min(best, matchLeaves(heap, link, key));
}

export function slotOf(heap: Int32Array, cut: number, key: Int32Array): number {
  const field = heap[cut + CutNode.field];
  const value = (key[field & 0xff] << (field >> 8)) >>> 0;
  let slot = 0;
  for (let step = 16; step > 0; step >>= 1) {
    if (slot + step <= CutNode.maxSplits && value > heap[cut + CutNode.limits + slot + step - 1] >>> 0)
      slot += step;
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
      if (((sourcePort - (low >>> 16)) & 0xffff) > span >>> 16 || !addressesMatch(heap, at, key)) continue;
      const protocols = heap[line + Leaf.protocols] >> (half * 16);
      if (((key[Key.protocol] - protocols) & 0xff) > ((protocols >> 8) & 0xff)) continue;
      const outcome = heap[at + Leaf.outcomes];
      if ((outcome & Link.tagMask) === Tag.rule) return outcome >> Link.tagBits;
      const extension = positionOf(outcome);
      if (extensionMatches(heap, extension, key, -1))
        return heap[extension + LeafExtension.outcome] >> Link.tagBits;
    }
    link = heap[line + Leaf.next];
  }
  return link >> Link.tagBits;
}

/**
 * Matches a later fragment whose first fragment is unknown. The first filter that matches its IP header
 * decides, unless that filter also needs a port or an SPI, which gives `ORPHAN`. A decision tree cannot be
 * walked without those fields, so its chain of all entries is searched instead.
 */
export function matchOrphan(heap: Int32Array, filters: number, key: Int32Array, isUplink: boolean): number {
  if (isCompact(filters)) return matchCompactOrphan(heap, filters, key, isUplink);
  if ((filters & Link.tagMask) === Tag.decisionTree) {
    const tree = positionOf(filters);
    const priority = matchOrphan(heap, heap[tree + DecisionTree.chain], key, isUplink);
    return priority === ORPHAN ? ORPHAN : heap[tree + DecisionTree.rules + priority];
  }
  let link = filters;
  while ((link & Link.tagMask) !== Tag.rule) {
    const line = positionOf(link);
    for (let half = 0; half < 2; half++) {
      const at = line + half;
      const protocols = heap[line + Leaf.protocols] >> (half * 16);
      const namesProtocol = (protocols & 0xff00) === 0;
      if (!addressesMatch(heap, at, key) || (namesProtocol && (protocols & 0xff) !== key[Key.protocol]))
        continue;
      let outcome = heap[at + Leaf.outcomes];
      if ((outcome & Link.tagMask) === Tag.leafExtension) {
        const extension = positionOf(outcome);
        if (!extensionMatches(heap, extension, key, ~(Mark.hasSpi | Mark.hasPorts))) continue;
        if (heap[extension + LeafExtension.marksMask] & Mark.hasSpi) return ORPHAN;
        outcome = heap[extension + LeafExtension.outcome];
      }
      return heap[at + Leaf.portsSpan] === -1 ? outcome >> Link.tagBits : ORPHAN;
    }
    link = heap[line + Leaf.next];
  }
  return link >> Link.tagBits;
}

function addressesMatch(heap: Int32Array, at: number, key: Int32Array): boolean {
  return (
    (key[Key.source] & heap[at + Leaf.sourceMask]) === heap[at + Leaf.source] &&
    (key[Key.destination] & heap[at + Leaf.destinationMask]) === heap[at + Leaf.destination]
  );
}

function extensionMatches(heap: Int32Array, at: number, key: Int32Array, marksToCompare: number): boolean {
  const marksMask = heap[at + LeafExtension.marksMask] & marksToCompare;
  let difference = (key[Key.marks] ^ heap[at + LeafExtension.marks]) & marksMask;
  if (marksMask & Mark.hasSpi) difference |= key[Key.spi] ^ heap[at + LeafExtension.spi];
  for (let word = 0; word < 3; word++) {
    const destination = at + LeafExtension.destinationHigh + word;
    const source = at + LeafExtension.sourceHigh + word;
    difference |=
      (key[Key.destinationHigh + word] & heap[destination + LeafExtension.masks]) ^ heap[destination];
    difference |= (key[Key.sourceHigh + word] & heap[source + LeafExtension.masks]) ^ heap[source];
  }
  return difference === 0;
}
