import { setTimeout } from 'node:timers/promises';
import { systemClock } from '../base/clock.js';

const POLL_INTERVAL = 2;

/** Says whether the condition came to hold within that many milliseconds. */
export async function until(
  condition: () => boolean,
  timeout: number,
  signal?: AbortSignal,
): Promise<boolean> {
  const deadline = systemClock.now() + timeout;
  while (!condition()) {
    const isPastDeadline = systemClock.now() > deadline;
    await setTimeout(POLL_INTERVAL, undefined, { signal });
    // After a stall, what came meanwhile has only now been read.
    if (isPastDeadline) return condition();
  }
  return true;
}
