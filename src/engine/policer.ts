import type { PacketBatch } from './batch.js';
import { Bucket, ForwardingAction, RuleWord, Tunnel } from './layout.js';
import type { TableMemory } from './table/memory.js';
import { VerdictCode } from './verdicts.js';

/** A bucket holds this many milliseconds of its rate, and at least two full-size packets. */
const BURST_TIME = 100;
const LEAST_BURST = 3000;

const LARGEST_PACKET = 65_575;

/** The position of the `ForwardingAction` of a rule's context, or zero if it has none. */
export function forwardingActionOf({ rules, tunnels }: TableMemory, rule: number): number {
  return tunnels[(rules[rule] >> RuleWord.verdictBits) * Tunnel.words + Tunnel.action];
}

/** Polices each context to its rate, on token buckets that all workers share, and marks the uplink. */
export class Policer {
  readonly #memory: TableMemory;
  readonly #floats: Float32Array;
  readonly #doubles: Float64Array;

  constructor(memory: TableMemory) {
    const { buffer, byteOffset, length } = memory.heap;
    this.#memory = memory;
    this.#floats = new Float32Array(buffer, byteOffset, length);
    this.#doubles = new Float64Array(buffer, byteOffset, length / 2);
  }

  police(batch: PacketBatch): void {
    const isUplink = batch.direction === 'uplink';
    const bucket = isUplink ? ForwardingAction.uplinkBucket : ForwardingAction.downlinkBucket;
    for (let index = 0; index < batch.count; index++) {
      if (batch.verdicts[index] !== VerdictCode.forward) continue;
      const action = forwardingActionOf(this.#memory, batch.rules[index]);
      if (action === 0) continue;
      const dscp = this.#memory.heap[action + ForwardingAction.dscp];
      if (!this.#conforms(action + bucket, batch, index)) batch.verdicts[index] = VerdictCode.overRate;
      else if (isUplink && dscp >= 0) markDscp(batch.view, batch.ipOffsets[index], dscp);
    }
  }

  /**
   * Takes a packet's octets from a token bucket, if it holds enough. The state is one word, so that one
   * compare-and-swap updates it: the octets spent since time zero, modulo 2³². The debt is the amount by
   * which that exceeds the octets earned at the rate. After a long idle time the difference may have wrapped
   * around, but the bucket is then known to be full.
   */
  #conforms(at: number, batch: PacketBatch, index: number): boolean {
    const rate = this.#floats[at + Bucket.octetsPerMillisecond];
    if (rate <= 0) return rate < 0;
    const { heap } = this.#memory;
    const length = batch.ipLengths[index];
    const burst = Math.max(rate * BURST_TIME, LEAST_BURST);
    const stamp = (at + Bucket.lastPassed) >> 1;
    for (;;) {
      const spent = heap[at + Bucket.spent];
      const lastPassed = this.#doubles[stamp];
      // Another worker may have read the clock later than this one.
      const now = Math.max(batch.times[index], lastPassed);
      const earned = (now * rate) | 0;
      const isRested = (now - lastPassed) * rate > burst + LARGEST_PACKET;
      const debt = isRested ? 0 : Math.max((spent - earned) | 0, 0);
      // A full bucket lets any packet through, or one larger than the burst would never pass.
      if (debt > 0 && debt + length > burst) return false;
      if (Atomics.compareExchange(heap, at + Bucket.spent, spent, earned + debt + length) === spent) {
        this.#doubles[stamp] = now;
        return true;
      }
    }
  }
}

/**
 * Sets the DSCP. Keeps the ECN bits (RFC 3168 §5), and updates the IPv4 checksum incrementally (RFC 1624 §3).
 */
function markDscp(view: DataView, offset: number, dscp: number): void {
  const before = view.getUint16(offset);
  if (before >> 12 === 6) {
    view.setUint16(offset, (before & 0xf03f) | (dscp << 6));
    return;
  }
  const after = (before & 0xff03) | (dscp << 2);
  let sum = (~view.getUint16(offset + 10) & 0xffff) + (~before & 0xffff) + after;
  sum = (sum & 0xffff) + (sum >> 16);
  view.setUint16(offset, after);
  view.setUint16(offset + 10, ~(sum + (sum >> 16)));
}
