import type { PacketBatch } from '../batch.js';

/** A first fragment is remembered for this many milliseconds (RFC 791 §3.2), among this many others. */
export const FRAGMENT_LIFETIME = 15_000;
export const FRAGMENT_CAPACITY = 16_384;

/** One thread's way of judging packets. Not thread-safe. */
export interface Classifier {
  /** Fills in the verdict, the rule and the bounds of the IP packet, for each packet of the batch. */
  match(batch: PacketBatch): void;
  /** Counts each packet under the verdict that it has by now. */
  count(batch: PacketBatch): void;
  /** For a later fragment, the rule that its first fragment took, if that is remembered. Changes nothing. */
  recall(batch: PacketBatch, index: number): number | undefined;
}
