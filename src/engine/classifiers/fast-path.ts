import type { PacketBatch } from '../batch.js';
import { AddressNode, Key, Link, Root, RuleWord, SourceFlag, Tag, Tunnel } from '../layout.js';
import type { TableMemory } from '../table/memory.js';
import { findTunnel } from '../table/teid-index.js';
import { VerdictCode } from '../verdicts.js';
import { Ipv4, Ipv6, matchFastPathIpv4, matchFastPathIpv6 } from './fast-path-leaf.js';
import { isLinkScopedIpv4, isLinkScopedIpv6 } from './link-scope.js';
import { gPduHeaderLength } from './packet-key.js';

/** An enum, because its members compile to literals whereas a module's constant is loaded at every use. */
const enum FastPath {
  tcp = 6,
  udp = 17,
  /** The first two octets of a G-PDU with no optional fields. */
  gPdu = 0x30ff,
}

const DEFERRED = VerdictCode.deferred << Link.tagBits;

/**
 * Classifies the common packet: unfragmented TCP or UDP without options or extension headers, for a UE with a
 * compact leaf. Each stage runs over the whole batch on local variables, which takes under half of the
 * general walk's time. Every other packet is left with the verdict `deferred`.
 */
export function matchFastPath({ heap, tunnels, rules: ruleWords }: TableMemory, batch: PacketBatch): void {
  const { data, offsets, rules, verdicts, count } = batch;
  // Touches each packet to bring it into the cache. JavaScript cannot prefetch, but the misses of such a
  // short loop overlap just as well. The values stored are not used.
  for (let index = 0; index < count; index++) verdicts[index] = data[offsets[index]];
  if (batch.direction === 'uplink') {
    findTunnels(heap, batch);
    checkSources(tunnels, batch);
  } else findUes(heap, batch);
  for (let index = 0; index < count; index++) verdicts[index] = heap[(rules[index] >> 6) << 4];
  compareLeaves(heap, batch);
  for (let index = 0; index < count; index++)
    verdicts[index] = ruleWords[rules[index]] & RuleWord.verdictMask;
}

/** Uses one comparison and no branch, because a mix of TCP and UDP would be mispredicted. */
function isTcpOrUdp(protocol: number): boolean {
  return protocol === FastPath.tcp + (protocol & 1) * (FastPath.udp - FastPath.tcp);
}

/** Returns the IP length of a packet that qualifies for the fast path, and zero for any other. */
function fastPathLength(view: DataView, offset: number, available: number): number {
  if (available < Ipv4.ports + 4) return 0;
  const first = view.getInt32(offset);
  const second = view.getInt32(offset + 4);
  if (first >> 24 === 0x45) {
    const length = first & 0xffff;
    const isValid = length >= Ipv4.ports + 4 && length <= available && (second & 0x3fff) === 0;
    return isValid && isTcpOrUdp(view.getUint8(offset + Ipv4.protocol)) ? length : 0;
  }
  const length = Ipv6.ports + (second >>> 16);
  const isValid = first >> 28 === 6 && length >= Ipv6.ports + 4 && length <= available;
  return isValid && isTcpOrUdp((second >> 8) & 0xff) ? length : 0;
}

/** Leaves the link to each packet's filters in `rules`. */
function findUes(
  heap: Int32Array,
  { view, offsets, lengths, ipOffsets, ipLengths, rules, count }: PacketBatch,
): void {
  const ipv4Root = (heap[Root.ipv4] >> 6) << 4;
  // If the trie is empty, a mask of 0 and a value of 1 make every address miss.
  const mask = ipv4Root === 0 ? 0 : heap[ipv4Root + AddressNode.mask + Key.destination];
  const value = ipv4Root === 0 ? 1 : heap[ipv4Root + AddressNode.value + Key.destination];
  const slotMask = heap[ipv4Root + AddressNode.slotMask];
  const firstShift = 24 - (heap[ipv4Root + AddressNode.depth] & 3) * 8;
  for (let index = 0; index < count; index++) {
    const offset = offsets[index];
    const length = fastPathLength(view, offset, lengths[index]);
    ipOffsets[index] = offset;
    ipLengths[index] = length;
    let link = 0;
    if (length !== 0 && view.getUint8(offset) === 0x45) {
      const address = view.getInt32(offset + Ipv4.destination);
      if ((address & mask) === value)
        link = heap[ipv4Root + AddressNode.slots + ((address >> firstShift) & slotMask)];
      for (let shift = firstShift - 8; (link & Link.tagMask) === Tag.plainNode; shift -= 8)
        link = heap[((link >> 6) << 4) + AddressNode.slots + ((address >> shift) & 0xff)];
    } else if (length !== 0) link = findIpv6Ue(heap, view, offset + Ipv6.destination);
    rules[index] = link === 0 ? DEFERRED : link;
  }
}

/** Returns the link to the UE's filters, or zero on a miss. The general walk then tries shorter prefixes. */
function findIpv6Ue(heap: Int32Array, view: DataView, address: number): number {
  let link = heap[Root.ipv6];
  for (let depth = 0; (link & Link.tagMask) >= Tag.addressNode; depth++) {
    const node = (link >> 6) << 4;
    let slotMask = 0xff;
    if ((link & Link.tagMask) === Tag.addressNode) {
      depth = heap[node + AddressNode.depth];
      slotMask = heap[node + AddressNode.slotMask];
      // A node's prefix never extends past the octet on which it branches, so later words need no check.
      for (let word = 0; word <= depth >> 2; word++) {
        const bits = view.getInt32(address + 4 * word) & heap[node + AddressNode.mask + word];
        if (bits !== heap[node + AddressNode.value + word]) return 0;
      }
    }
    link = heap[node + AddressNode.slots + (view.getUint8(address + depth) & slotMask)];
  }
  return link;
}

/** Leaves each packet's tunnel in `rules`, or zero. */
function findTunnels(
  heap: Int32Array,
  { view, offsets, lengths, ipOffsets, ipLengths, rules, count }: PacketBatch,
): void {
  for (let index = 0; index < count; index++) {
    const offset = offsets[index];
    const available = lengths[index];
    const first = available < 8 ? 0 : view.getInt32(offset);
    const isShort = first >> 16 === FastPath.gPdu && (first & 0xffff) + 8 === available;
    const header = isShort ? 8 : gPduHeaderLength(view, offset, available);
    const length = header < 0 ? 0 : fastPathLength(view, offset + header, available - header);
    ipOffsets[index] = offset + header;
    ipLengths[index] = length;
    rules[index] = length === 0 ? 0 : findTunnel(heap, view.getInt32(offset + 4));
  }
}

/**
 * Replaces each tunnel number in `rules` with the link to its filters, if the packet's source is an address
 * in the `Tunnel` record. Any other source, and a link-scoped destination, is deferred to the general walk.
 */
function checkSources(tunnels: Int32Array, { view, ipOffsets, rules, count }: PacketBatch): void {
  for (let index = 0; index < count; index++) {
    const at = rules[index] * Tunnel.words;
    const offset = ipOffsets[index];
    const flags = tunnels[at + Tunnel.sources];
    let link = DEFERRED;
    if (at !== 0 && view.getUint8(offset) === 0x45) {
      const isOwn = view.getInt32(offset + Ipv4.source) === tunnels[at + Tunnel.ipv4Source];
      const isRoutable = !isLinkScopedIpv4(view.getInt32(offset + Ipv4.destination));
      if (isOwn && isRoutable && (flags & SourceFlag.hasIpv4) !== 0) link = tunnels[at + Tunnel.ipv4Filters];
    } else if (at !== 0) {
      const isOwn =
        view.getInt32(offset + Ipv6.source) === tunnels[at + Tunnel.ipv6Source] &&
        view.getInt32(offset + Ipv6.source + 4) === tunnels[at + Tunnel.ipv6Source + 1];
      const isRoutable = !isLinkScopedIpv6(view.getInt32(offset + Ipv6.destination));
      if (isOwn && isRoutable && (flags & SourceFlag.hasIpv6) !== 0) link = tunnels[at + Tunnel.ipv6Filters];
    }
    rules[index] = link;
  }
}

function compareLeaves(heap: Int32Array, { direction, view, ipOffsets, rules, count }: PacketBatch): void {
  const isUplink = direction === 'uplink';
  for (let index = 0; index < count; index++) {
    const link = rules[index];
    const tag = link & Link.tagMask;
    const at = (link >> 6) << 4;
    if (tag === Tag.compactIpv4) rules[index] = matchFastPathIpv4(heap, at, view, ipOffsets[index], isUplink);
    else if (tag === Tag.compactIpv6)
      rules[index] = matchFastPathIpv6(heap, at, view, ipOffsets[index], isUplink);
    else rules[index] = tag === Tag.rule ? link >> Link.tagBits : VerdictCode.deferred;
  }
}
