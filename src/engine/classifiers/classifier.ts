// The classifiers, which give each packet of a batch its verdict. This file is their interface. Read scan.ts
// first: it states the rules as a linear search, and reference.ts wraps it. typescript.ts gets the same
// answers from the compiled table, through fast-path.ts for common packets and packet-key.ts and walk.ts for
// the rest. native.ts calls the C++ equivalent in native/classify.

import type { PacketBatch } from '../batch.js';

/**
 * The fragment cache keeps a first fragment's rule for 15,000 ms (RFC 791 §3.2), and holds 16,384 of them.
 */
export const FRAGMENT_LIFETIME = 15_000;
export const FRAGMENT_CAPACITY = 16_384;

/** Classifies batches of packets. Each thread needs its own instance. */
export interface Classifier {
  /** Fills in the verdict, the rule and the bounds of the IP packet, for each packet of the batch. */
  match(batch: PacketBatch): void;
  /** Counts each packet under its final verdict, which policing or a failed send may have changed. */
  count(batch: PacketBatch): void;
  /** For a later fragment, the rule that its first fragment took, if that is remembered. Changes nothing. */
  recall(batch: PacketBatch, index: number): number | undefined;
}
