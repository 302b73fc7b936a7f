import type { PacketBatch } from './batch.js';
import { ActionFlags, Bucket, Burst, ForwardingAction, RuleWord, SessionAction } from './layout.js';
import type { TableMemory } from './table/memory.js';
import { VerdictCode } from './verdicts.js';

/** The word offset in the heap of a rule's `ForwardingAction`, or zero if it has none. */
export function forwardingActionOf({ rules }: TableMemory, rule: number): number {
  return rules[rule] & ~RuleWord.verdictMask;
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
    const { heap } = this.#memory;
    for (let index = 0; index < batch.count; index++) {
      if (batch.verdicts[index] !== VerdictCode.forward) continue;
      const action = forwardingActionOf(this.#memory, batch.rules[index]);
      if (action === 0) continue;
      const dscp = heap[action + ForwardingAction.flags] >> ActionFlags.dscpShift;
      if (!this.#admits(action, isUplink, batch, index)) batch.verdicts[index] = VerdictCode.overRate;
      else if (isUplink && dscp >= 0) markDscp(batch.view, batch.ipOffsets[index], dscp);
    }
  }

  #admits(action: number, isUplink: boolean, batch: PacketBatch, index: number): boolean {
    const { heap } = this.#memory;
    const bucket = action + (isUplink ? ForwardingAction.uplinkBucket : ForwardingAction.downlinkBucket);
    const burst = heap[action + (isUplink ? ForwardingAction.uplinkBurst : ForwardingAction.downlinkBurst)];
    if (burst !== Burst.ofSession) return this.#conforms(bucket, burst, batch, index);
    const context = heap[action + SessionAction.contextBuckets];
    return (
      this.#admits(heap[action + SessionAction.sessionBuckets], isUplink, batch, index) &&
      (context === 0 || this.#admits(context, isUplink, batch, index))
    );
  }

  /**
   * Takes a packet's octets from a token bucket, if it holds enough. The state is one word, so that one
   * compare-and-swap updates it: the octets spent since time zero, modulo 2³². The debt is the amount by
   * which that exceeds the octets earned at the rate. After a long idle time the difference may have wrapped
   * around, but the bucket is then known to be full.
   */
  #conforms(at: number, burst: number, batch: PacketBatch, index: number): boolean {
    const rate = this.#floats[at + Bucket.octetsPerMillisecond];
    if (burst <= 0) return burst === Burst.unlimited;
    const { heap } = this.#memory;
    const length = batch.ipLengths[index];
    const stamp = (at + Bucket.lastPassed) >> 1;
    for (;;) {
      const spent = heap[at + Bucket.spent];
      const lastPassed = this.#doubles[stamp];
      // Another worker may have read the clock later than this one.
      const now = Math.max(batch.times[index], lastPassed);
      const earned = (now * rate) | 0;
      const isRested = (now - lastPassed) * rate > Bucket.restedOctets;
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
