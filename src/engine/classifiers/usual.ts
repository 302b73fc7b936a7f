import { Protocol } from '../../net/protocols.js';
import type { PacketBatch } from '../batch.js';
import { AddressNode, CompactForm, Key, Link, Root, RuleWord, Tag } from '../layout.js';
import { Code } from '../verdicts.js';
import { farFits, portsFit, rankFits, ruleAt } from './compact.js';

/**
 * Judges the usual downlink packet: whole IPv4 with no options, TCP or UDP, for a UE with a compact leaf.
 * It works in stages and on local variables alone, which takes a third of the general walk's time.
 * Every other packet is left with the verdict `deferred`.
 */
export function matchUsualDownlink(heap: Int32Array, ruleWords: Int32Array, batch: PacketBatch): void {
  const { data, offsets, rules, verdicts, count } = batch;
  // JavaScript cannot prefetch, but the cache misses of a loop this short overlap just as well.
  for (let index = 0; index < count; index++) verdicts[index] = data[offsets[index]];
  findUes(heap, batch);
  for (let index = 0; index < count; index++) verdicts[index] = heap[(rules[index] >> 6) << 4];
  compareLeaves(heap, batch);
  for (let index = 0; index < count; index++)
    verdicts[index] = ruleWords[rules[index]] & RuleWord.verdictMask;
}

const DEFERRED = Code.deferred << Link.tagBits;

/** Leaves the link to each packet's filters in `rules`. */
function findUes(
  heap: Int32Array,
  { view, offsets, lengths, ipOffsets, ipLengths, rules, count }: PacketBatch,
): void {
  for (let index = 0; index < count; index++) {
    const offset = offsets[index];
    rules[index] = DEFERRED;
    if (lengths[index] < 24) continue;
    const first = view.getInt32(offset);
    const length = first & 0xffff;
    const protocol = view.getUint8(offset + 9);
    if (first >> 24 !== 0x45 || length < 24 || length > lengths[index]) continue;
    if (
      (view.getUint16(offset + 6) & 0x3fff) !== 0 ||
      protocol !== (protocol & 1 ? Protocol.udp : Protocol.tcp)
    )
      continue;
    ipOffsets[index] = offset;
    ipLengths[index] = length;
    const destination = view.getInt32(offset + 16);
    let link = heap[Root.ipv4];
    const root = (link >> 6) << 4;
    if (
      link === 0 ||
      (destination & heap[root + AddressNode.mask + Key.destination]) !==
        heap[root + AddressNode.value + Key.destination]
    )
      continue;
    let shift = 24 - (heap[root + AddressNode.depth] & 3) * 8;
    link = heap[root + AddressNode.slots + ((destination >> shift) & heap[root + AddressNode.slotMask])];
    while ((link & Link.tagMask) === Tag.plainNode) {
      shift -= 8;
      link = heap[((link >> 6) << 4) + AddressNode.slots + ((destination >> shift) & 0xff)];
    }
    if (link !== 0) rules[index] = link;
  }
}

function compareLeaves(heap: Int32Array, { view, offsets, rules, count }: PacketBatch): void {
  for (let index = 0; index < count; index++) {
    const link = rules[index];
    if ((link & Link.tagMask) !== Tag.compactIpv4) {
      rules[index] = (link & Link.tagMask) === Tag.rule ? link >> Link.tagBits : Code.deferred;
      continue;
    }
    const at = (link >> 6) << 4;
    const source = view.getInt32(offsets[index] + 12);
    const ports = view.getInt32(offsets[index] + 20);
    const rank = view.getUint8(offsets[index] + 9) & 1;
    let place = 0;
    for (; place < CompactForm.entries; place++) {
      if (
        portsFit(heap, at, place, ports) &&
        rankFits(heap, at, place, rank) &&
        farFits(heap, at, place, source)
      )
        break;
    }
    rules[index] = ruleAt(heap, at, place);
  }
}
