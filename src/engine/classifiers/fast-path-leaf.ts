import { Compact, CompactForm } from '../layout.js';
import { agree, farFits, portHit, rankFits, ruleAt } from './compact.js';

// Compares a usual packet with a compact leaf, straight from its bytes.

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

export function matchUsualIpv4(
  heap: Int32Array,
  at: number,
  view: DataView,
  offset: number,
  isUplink: boolean,
): number {
  const far = view.getInt32(offset + (isUplink ? Ipv4.destination : Ipv4.source));
  const rank = view.getUint8(offset + Ipv4.protocol) & 1;
  for (let hits = portHits(heap, at, view.getInt32(offset + Ipv4.ports)); hits !== 0; hits &= hits - 1) {
    const place = 31 - Math.clz32(hits & -hits);
    if (rankFits(heap, at, place, rank) && farFits(heap, at, place, far)) return ruleAt(heap, at, place);
  }
  return ruleAt(heap, at, CompactForm.entries);
}

export function matchUsualIpv6(
  heap: Int32Array,
  at: number,
  view: DataView,
  offset: number,
  isUplink: boolean,
): number {
  const near = offset + (isUplink ? Ipv6.source : Ipv6.destination);
  const far = offset + (isUplink ? Ipv6.destination : Ipv6.source);
  const rank = view.getUint8(offset + Ipv6.protocol) & 1;
  const nearFits =
    (view.getInt32(near + 8) & heap[at + Compact.nearHostMask]) === heap[at + Compact.nearHost] &&
    (view.getInt32(near + 12) & heap[at + Compact.nearHostMask + 1]) === heap[at + Compact.nearHost + 1];
  let hits = nearFits ? portHits(heap, at, view.getInt32(offset + Ipv6.ports)) : 0;
  for (; hits !== 0; hits &= hits - 1) {
    const place = 31 - Math.clz32(hits & -hits);
    const hostBits = heap[at + Compact.outcomes + place] & 0xff;
    const high = at + Compact.farHigh + place;
    if (
      rankFits(heap, at, place, rank) &&
      agree(view.getInt32(far), heap[high], hostBits - 96) &&
      agree(view.getInt32(far + 4), heap[high + CompactForm.entries], hostBits - 64) &&
      agree(view.getInt32(far + 8), heap[high + 2 * CompactForm.entries], hostBits - 32) &&
      agree(view.getInt32(far + 12), heap[at + Compact.far + place], hostBits)
    )
      return ruleAt(heap, at, place);
  }
  return ruleAt(heap, at, CompactForm.entries);
}

/** A bit for each entry whose ports fit. No branches: which does is as good as random. */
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
