import { Compact, CompactForm } from '../layout.js';
import { portHit, prefixMatches, protocolMatches, remoteMatches, ruleAt } from './compact.js';

// Matches a fast-path packet against a compact leaf, reading its bytes directly instead of building a `Key`.

/** Offsets in a packet with no options or extension headers. */
export const enum Ipv4 {
  protocol = 9,
  source = 12,
  destination = 16,
  ports = 20,
}

export const enum Ipv6 {
  protocol = 6,
  source = 8,
  destination = 24,
  ports = 40,
}

export function matchFastPathIpv4(
  heap: Int32Array,
  at: number,
  view: DataView,
  offset: number,
  isUplink: boolean,
): number {
  const remote = view.getInt32(offset + (isUplink ? Ipv4.destination : Ipv4.source));
  const protocolIndex = view.getUint8(offset + Ipv4.protocol) & 1;
  for (let hits = portHits(heap, at, view.getInt32(offset + Ipv4.ports)); hits !== 0; hits &= hits - 1) {
    const entry = 31 - Math.clz32(hits & -hits);
    if (protocolMatches(heap, at, entry, protocolIndex) && remoteMatches(heap, at, entry, remote))
      return ruleAt(heap, at, entry);
  }
  return ruleAt(heap, at, CompactForm.entries);
}

export function matchFastPathIpv6(
  heap: Int32Array,
  at: number,
  view: DataView,
  offset: number,
  isUplink: boolean,
): number {
  const local = offset + (isUplink ? Ipv6.source : Ipv6.destination);
  const remote = offset + (isUplink ? Ipv6.destination : Ipv6.source);
  const protocolIndex = view.getUint8(offset + Ipv6.protocol) & 1;
  const localMatches =
    (view.getInt32(local + 8) & heap[at + Compact.localHostMask]) === heap[at + Compact.localHost] &&
    (view.getInt32(local + 12) & heap[at + Compact.localHostMask + 1]) === heap[at + Compact.localHost + 1];
  let hits = localMatches ? portHits(heap, at, view.getInt32(offset + Ipv6.ports)) : 0;
  for (; hits !== 0; hits &= hits - 1) {
    const entry = 31 - Math.clz32(hits & -hits);
    const hostBits = heap[at + Compact.outcomes + entry] & 0xff;
    const high = at + Compact.remoteHigh + entry;
    if (
      protocolMatches(heap, at, entry, protocolIndex) &&
      prefixMatches(view.getInt32(remote), heap[high], hostBits - 96) &&
      prefixMatches(view.getInt32(remote + 4), heap[high + CompactForm.entries], hostBits - 64) &&
      prefixMatches(view.getInt32(remote + 8), heap[high + 2 * CompactForm.entries], hostBits - 32) &&
      prefixMatches(view.getInt32(remote + 12), heap[at + Compact.remote + entry], hostBits)
    )
      return ruleAt(heap, at, entry);
  }
  return ruleAt(heap, at, CompactForm.entries);
}

/** Returns a bit for each entry whose ports match. It has no branches, because they would be mispredicted. */
function portHits(heap: Int32Array, at: number, ports: number): number {
  const lows = at + Compact.portsLow;
  const first = heap[at + Compact.spans];
  const second = heap[at + Compact.spans + 1];
  return (
    portHit(ports, heap[lows], first) |
    (portHit(ports, heap[lows + 1], first >> 16) << 1) |
    (portHit(ports, heap[lows + 2], second) << 2) |
    (portHit(ports, heap[lows + 3], second >> 16) << 3)
  );
}
