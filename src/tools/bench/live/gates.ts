import { setTimeout } from 'node:timers/promises';
import { systemClock } from '../../../base/clock.js';
import type { GateStatus } from '../../../engine/api.js';
import type { Traffic } from './frames.js';
import type { Decision } from './ggsn-process.js';
import { type Percentiles, percentilesOf } from './latency.js';
import { type DeviceUnderTest, type Load, runWatchedTrial, type Trial } from './trial.js';

/** In milliseconds: how long the gates stay as they are after each acknowledgement. */
const DWELL = 10;

export interface GatedDevice extends DeviceUnderTest {
  decide(status: GateStatus): Promise<Decision>;
}

/** A close, and the opening that ended it. */
export interface Closure {
  readonly close: Decision;
  readonly open: Decision;
}

/** Times are counted from the decision. */
export interface GateEffects {
  readonly closes: number;
  /** Packets that came through between an acknowledged close and the next decision to open. */
  readonly leaked: number;
  /** Until the last packet that came through, or zero if none did. */
  readonly closeEffect: Percentiles | undefined;
  readonly closeAcknowledgement: Percentiles | undefined;
  /** Until the first packet that came through. */
  readonly openEffect: Percentiles | undefined;
}

/** Closes and opens the watched UE's gates for as long as a load runs. */
export async function measureGates(
  device: GatedDevice,
  traffic: Traffic,
  load: Load,
  flightTime: number,
): Promise<GateEffects & { readonly trial: Trial }> {
  const running = runWatchedTrial(device, traffic, load);
  const finished = new AbortController();
  const switching = switchGates(device, load.seconds, finished.signal);
  const [{ trial, watched }, closures] = await Promise.all([
    running.finally(() => finished.abort()),
    switching,
  ]);
  return { ...effectsOf(closures, watched, flightTime), trial };
}

async function switchGates(device: GatedDevice, seconds: number, finished: AbortSignal): Promise<Closure[]> {
  // The last opening should still have packets to show its effect on.
  const end = systemClock.now() + seconds * 1e3 - 3 * DWELL;
  const closures: Closure[] = [];
  do {
    await setTimeout(DWELL);
    const close = await device.decide('closed');
    await setTimeout(DWELL);
    closures.push({ close, open: await device.decide('open') });
  } while (systemClock.now() < end && !finished.aborted);
  return closures;
}

/**
 * `watched` holds pairs of times, sent and arrived. A packet that was sent before an acknowledgement may
 * arrive up to `flightTime` milliseconds after it, since it may have been on the cable by then.
 */
export function effectsOf(
  closures: readonly Closure[],
  watched: Float64Array,
  flightTime: number,
): GateEffects {
  const lastThrough = closures.map(({ close }) => close.decidedAt);
  const firstThrough = closures.map(() => Number.POSITIVE_INFINITY);
  let leaked = 0;
  let index = -1;
  for (let at = 0; at < watched.length; at += 2) {
    const [sentAt, arrivedAt] = [watched[at], watched[at + 1]];
    // Several workers' packets reach the sink slightly out of order.
    while (index >= 0 && arrivedAt < closures[index].close.decidedAt) index--;
    while (index + 1 < closures.length && arrivedAt >= closures[index + 1].close.decidedAt) index++;
    if (index < 0) continue;
    const { close, open } = closures[index];
    if (arrivedAt >= open.decidedAt) {
      firstThrough[index] = Math.min(firstThrough[index], arrivedAt);
    } else {
      lastThrough[index] = Math.max(lastThrough[index], arrivedAt);
      if (sentAt > close.acknowledgedAt || arrivedAt > close.acknowledgedAt + flightTime) leaked++;
    }
  }
  const spread = (delay: (closure: Closure, index: number) => number) =>
    percentilesOf(closures.map((closure, index) => delay(closure, index) * 1e3).filter(Number.isFinite));
  return {
    closes: closures.length,
    leaked,
    closeEffect: spread(({ close }, index) => lastThrough[index] - close.decidedAt),
    closeAcknowledgement: spread(({ close }) => close.acknowledgedAt - close.decidedAt),
    openEffect: spread(({ open }, index) => firstThrough[index] - open.decidedAt),
  };
}
