import { passes, type Trial } from './trial.js';

export interface SearchOptions {
  /** The rate of the first trial. */
  readonly maxRate: number;
  /** The most trials after the first. */
  readonly steps: number;
  /** The loss that still passes, in percent. */
  readonly loss: number;
  /** Whether a GGSN that falls behind holds the generator back, instead of losing its packets. */
  readonly hasFlowControl?: boolean;
}

export interface Search {
  /** The fastest trial that passed. */
  readonly best: Trial | undefined;
  /** What kept the rate from being higher. Unless that is the GGSN, the rate is only a lower bound. */
  readonly limit: 'ggsn' | 'generator' | 'sink' | 'max-rate';
  readonly trials: readonly Trial[];
}

/** A generator that reaches this share of a rate has kept up. */
const KEPT_UP = 0.98;

/** A generator that waits for this share of its time could have sent more. */
const HELD_BACK = 0.05;

/** Finds the throughput, as RFC 2544 §26.1 defines it, by binary search. */
export async function searchThroughput(
  offer: (rate: number) => Promise<Trial>,
  { maxRate, steps, loss, hasFlowControl }: SearchOptions,
): Promise<Search> {
  const first = await offer(maxRate);
  const trials = [first];
  if (passes(first, loss)) {
    if (first.offeredRate >= maxRate * KEPT_UP) return { best: first, limit: 'max-rate', trials };
    const wasHeldBack = hasFlowControl && first.blockedSeconds > first.seconds * HELD_BACK;
    return { best: first, limit: wasHeldBack ? 'ggsn' : 'generator', trials };
  }
  let best: Trial | undefined;
  let failed = first;
  for (let step = 0, low = 0, high = first.offeredRate; step < steps; step++) {
    const rate = (low + high) / 2;
    const trial = await offer(rate);
    trials.push(trial);
    if (passes(trial, loss)) {
      low = rate;
      // A generator that fell behind proves only the rate that it reached.
      if (trial.offeredRate > (best?.offeredRate ?? 0)) best = trial;
    } else {
      high = rate;
      failed = trial;
    }
  }
  const isSinksFault =
    failed.unchecked > 0 && passes({ ...failed, lost: failed.lost - failed.unchecked }, loss);
  return { best, limit: isSinksFault ? 'sink' : 'ggsn', trials };
}
