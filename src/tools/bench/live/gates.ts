import { setTimeout } from 'node:timers/promises';
import { systemClock } from '../../../base/clock.js';
import type { GateStatus } from '../../../engine/api.js';
import type { Traffic } from './frames.js';
import type { Decision } from './ggsn-process.js';
import { type Percentiles, percentilesOf } from './latency.js';
import { type DeviceUnderTest, idleTimeoutFor, type Load, runWatchedTrial, type Trial } from './trial.js';

/** In milliseconds: how long the gates stay as they are after each acknowledgement. */
const DWELL = 5;

/** The load stops after this long even if the closes have not. */
const MAX_SECONDS = 86_400;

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

export interface GateLoad extends Load {
  /** If given, the load lasts for this many closes, however long they take. */
  readonly closes?: number;
}

/** Closes and opens the watched UE's gates for as long as a load runs. */
export async function measureGates(
  device: GatedDevice,
  traffic: Traffic,
  { closes, ...load }: GateLoad,
  flightTime: number,
): Promise<GateEffects & { readonly trial: Trial }> {
  const end = systemClock.now() + load.seconds * 1e3;
  const finished = new AbortController();
  const finish = () => finished.abort();
  const running = runWatchedTrial(device, traffic, {
    idleTimeout: idleTimeoutFor(load.seconds),
    ...load,
    seconds: MAX_SECONDS,
    finish: finished.signal,
  });
  const wantsMore = (count: number) =>
    !finished.signal.aborted && (closes === undefined ? systemClock.now() < end : count < closes);
  const [{ trial, watched }, closures] = await Promise.all([
    running.finally(finish),
    switchGates(device, wantsMore).finally(finish),
  ]);
  return { ...effectsOf(closures, watched, flightTime), trial };
}

async function switchGates(device: GatedDevice, wantsMore: (count: number) => boolean): Promise<Closure[]> {
  const closures: Closure[] = [];
  await setTimeout(DWELL);
  do {
    const close = await device.decide('closed');
    await setTimeout(DWELL);
    closures.push({ close, open: await device.decide('open') });
    await setTimeout(DWELL);
  } while (wantsMore(closures.length));
  return closures;
}

/**
 * `watched` is as in `TrialCounts`. A packet that was sent before an acknowledgement may arrive up to
 * `flightTime` milliseconds after it, since it may have been on the cable by then.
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
  for (let at = 0; at < watched.length; at += 3) {
    const [sentAt, arrivedAt, count] = [watched[at], watched[at + 1], watched[at + 2]];
    // Several workers' packets reach the sink slightly out of order.
    while (index >= 0 && arrivedAt < closures[index].close.decidedAt) index--;
    while (index + 1 < closures.length && arrivedAt >= closures[index + 1].close.decidedAt) index++;
    if (index < 0) continue;
    const { close, open } = closures[index];
    if (arrivedAt >= open.decidedAt) {
      firstThrough[index] = Math.min(firstThrough[index], arrivedAt);
    } else {
      lastThrough[index] = Math.max(lastThrough[index], arrivedAt);
      if (sentAt > close.acknowledgedAt || arrivedAt > close.acknowledgedAt + flightTime) leaked += count;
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
