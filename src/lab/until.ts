import { setTimeout } from 'node:timers/promises';
import { systemClock } from '../base/clock.js';

const POLL_INTERVAL = 2;

/** Polls `condition`, and returns whether it became true within `timeout` milliseconds. */
export async function until(
  condition: () => boolean,
  timeout: number,
  signal?: AbortSignal,
): Promise<boolean> {
  const deadline = systemClock.now() + timeout;
  while (!condition()) {
    const isPastDeadline = systemClock.now() > deadline;
    await setTimeout(POLL_INTERVAL, undefined, { signal });
    // Check once more after the deadline: if the event loop stalled, the sockets have only now been read.
    if (isPastDeadline) return condition();
  }
  return true;
}
