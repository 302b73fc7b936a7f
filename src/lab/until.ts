import { setTimeout } from 'node:timers/promises';
import { systemClock } from '../base/clock.js';

const INTERVAL = 2;

/** Says whether the condition came to hold within that many milliseconds. */
export async function until(
  condition: () => boolean,
  timeout: number,
  signal?: AbortSignal,
): Promise<boolean> {
  const deadline = systemClock.now() + timeout;
  while (!condition()) {
    const isLastChance = systemClock.now() > deadline;
    await setTimeout(INTERVAL, undefined, { signal });
    // After a stall, what came meanwhile has only now been read.
    if (isLastChance) return condition();
  }
  return true;
}
