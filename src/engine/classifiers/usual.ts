import { Protocol } from '../../net/protocols.js';
import type { PacketBatch } from '../batch.js';
import { AddressNode, CompactForm, Key, Link, Root, RuleWord, SourceFlag, Tag, Tunnel } from '../layout.js';
import type { TableMemory } from '../table/memory.js';
import { findTunnel } from '../table/teid-index.js';
import { Code } from '../verdicts.js';
import { farFits, portsFit, rankFits, ruleAt } from './compact.js';
import { gPduHeaderLength } from './packet-key.js';

const DEFERRED = Code.deferred << Link.tagBits;

/** Offsets in an IPv4 packet with no options. */
const PROTOCOL = 9;
const SOURCE = 12;
const DESTINATION = 16;
const PORTS = 20;

/**
 * Judges the usual packet: whole IPv4 with no options, TCP or UDP, for a UE with a compact leaf.
 * It works in stages and on local variables alone, which takes a third of the general walk's time.
 * Every other packet is left with the verdict `deferred`.
 */
export function matchUsual({ heap, tunnels, rules: ruleWords }: TableMemory, batch: PacketBatch): void {
  const { data, offsets, rules, verdicts, count } = batch;
  const isUplink = batch.direction === 'uplink';
  // JavaScript cannot prefetch, but the cache misses of a loop this short overlap just as well.
  for (let index = 0; index < count; index++) verdicts[index] = data[offsets[index]];
  if (isUplink) {
    findTunnels(heap, batch);
    checkSources(tunnels, batch);
  } else findUes(heap, batch);
  for (let index = 0; index < count; index++) verdicts[index] = heap[(rules[index] >> 6) << 4];
  compareLeaves(heap, batch, isUplink ? DESTINATION : SOURCE);
  for (let index = 0; index < count; index++)
    verdicts[index] = ruleWords[rules[index]] & RuleWord.verdictMask;
}

/** The length of a usual packet, and zero for any other. */
function usualLength(view: DataView, offset: number, available: number): number {
  if (available < PORTS + 4) return 0;
  const first = view.getInt32(offset);
  const length = first & 0xffff;
  const protocol = view.getUint8(offset + PROTOCOL);
  if (first >> 24 !== 0x45 || length < PORTS + 4 || length > available) return 0;
  if ((view.getUint16(offset + 6) & 0x3fff) !== 0) return 0;
  // One comparison and no branch, since which of the two it is cannot be predicted.
  return protocol === Protocol.tcp + (protocol & 1) * (Protocol.udp - Protocol.tcp) ? length : 0;
}

/** Leaves the link to each packet's filters in `rules`. */
function findUes(
  heap: Int32Array,
  { view, offsets, lengths, ipOffsets, ipLengths, rules, count }: PacketBatch,
): void {
  rules.fill(DEFERRED, 0, count);
  const root = (heap[Root.ipv4] >> 6) << 4;
  if (root === 0) return;
  const mask = heap[root + AddressNode.mask + Key.destination];
  const value = heap[root + AddressNode.value + Key.destination];
  const slotMask = heap[root + AddressNode.slotMask];
  const firstShift = 24 - (heap[root + AddressNode.depth] & 3) * 8;
  for (let index = 0; index < count; index++) {
    const offset = offsets[index];
    const length = usualLength(view, offset, lengths[index]);
    if (length === 0) continue;
    ipOffsets[index] = offset;
    ipLengths[index] = length;
    const destination = view.getInt32(offset + DESTINATION);
    if ((destination & mask) !== value) continue;
    let link = heap[root + AddressNode.slots + ((destination >> firstShift) & slotMask)];
    for (let shift = firstShift - 8; (link & Link.tagMask) === Tag.plainNode; shift -= 8)
      link = heap[((link >> 6) << 4) + AddressNode.slots + ((destination >> shift) & 0xff)];
    if (link !== 0) rules[index] = link;
  }
}

/** Leaves each packet's tunnel in `rules`, or zero. */
function findTunnels(
  heap: Int32Array,
  { view, offsets, lengths, ipOffsets, ipLengths, rules, count }: PacketBatch,
): void {
  for (let index = 0; index < count; index++) {
    const offset = offsets[index];
    const header = gPduHeaderLength(view, offset, lengths[index]);
    const length = header < 0 ? 0 : usualLength(view, offset + header, lengths[index] - header);
    ipOffsets[index] = offset + header;
    ipLengths[index] = length;
    rules[index] = length === 0 ? 0 : findTunnel(heap, view.getInt32(offset + 4));
  }
}

/** Puts the link to each tunnel's filters in its place. */
function checkSources(tunnels: Int32Array, { view, ipOffsets, rules, count }: PacketBatch): void {
  for (let index = 0; index < count; index++) {
    const at = rules[index] * Tunnel.words;
    const isOwn =
      (tunnels[at + Tunnel.sources] & SourceFlag.hasIpv4) !== 0 &&
      view.getInt32(ipOffsets[index] + SOURCE) === tunnels[at + Tunnel.ipv4Source];
    rules[index] = isOwn ? tunnels[at + Tunnel.ipv4Filters] : DEFERRED;
  }
}

function compareLeaves(heap: Int32Array, { view, ipOffsets, rules, count }: PacketBatch, far: number): void {
  for (let index = 0; index < count; index++) {
    const link = rules[index];
    if ((link & Link.tagMask) !== Tag.compactIpv4) {
      rules[index] = (link & Link.tagMask) === Tag.rule ? link >> Link.tagBits : Code.deferred;
      continue;
    }
    const at = (link >> 6) << 4;
    const address = view.getInt32(ipOffsets[index] + far);
    const ports = view.getInt32(ipOffsets[index] + PORTS);
    const rank = view.getUint8(ipOffsets[index] + PROTOCOL) & 1;
    let place = 0;
    for (; place < CompactForm.entries; place++) {
      if (
        portsFit(heap, at, place, ports) &&
        rankFits(heap, at, place, rank) &&
        farFits(heap, at, place, address)
      )
        break;
    }
    rules[index] = ruleAt(heap, at, place);
  }
}
