import { liveAddon, Stop, type TrialCounts } from './addon.js';
import { PATHS, type Traffic } from './frames.js';
import { type Percentiles, percentilesOfHistogram } from './latency.js';
import type { Wiring } from './wiring.js';

/** More packets a second than any generator sends. */
export const FLAT_OUT = 1e9;

/**
 * How long to wait for late packets, in milliseconds. RFC 2544 §23 waits two seconds after a trial of sixty,
 * and shorter trials wait less.
 */
const IdleTimeout = { least: 200, most: 2000, perSecond: 200 } as const;

/** A GGSN that runs on a testbed. */
export interface DeviceUnderTest {
  readonly testbed: Wiring;
  /** The processor time that it has used so far, in seconds. Throws if it has ended. */
  processorTime(): number;
}

export interface Load {
  /** In packets a second. */
  readonly rate: number;
  readonly seconds: number;
  /** The milliseconds without an arrival after which the rest count as lost. */
  readonly idleTimeout?: number;
  readonly signal?: AbortSignal;
  /** Ends the sending before `seconds` have passed. */
  readonly finish?: AbortSignal;
}

/** Rates are in packets a second, by the wall clock. */
export interface Trial extends Omit<TrialCounts, 'latencies' | 'watched'> {
  readonly offeredRate: number;
  readonly forwardedRate: number;
  readonly lost: number;
  /** Of the GGSN's process. */
  readonly cpuSeconds: number;
  readonly packetsPerCpuSecond: number;
  readonly latency: Percentiles | undefined;
}

export async function runTrial(device: DeviceUnderTest, traffic: Traffic, load: Load): Promise<Trial> {
  return (await runWatchedTrial(device, traffic, load)).trial;
}

export async function runWatchedTrial(
  device: DeviceUnderTest,
  { direction, frames }: Traffic,
  { rate, seconds, idleTimeout = idleTimeoutFor(seconds), signal, finish }: Load,
): Promise<{ trial: Trial; watched: TrialCounts['watched'] }> {
  signal?.throwIfAborted();
  const { tester, ends } = device.testbed;
  const ingress = ends[PATHS[direction].ingress].sender;
  const egress = ends[PATHS[direction].egress].receiver;
  const stop = new Int32Array(new SharedArrayBuffer(4));
  const abort = () => Atomics.store(stop, 0, Stop.abort);
  finish?.addEventListener('abort', () => Atomics.compareExchange(stop, 0, 0, Stop.finish));
  const before = device.processorTime();
  const running = tester.run(() =>
    liveAddon().runTrial(frames, stop, ingress, egress, rate, Math.ceil(seconds * 1e3), idleTimeout),
  );
  signal?.addEventListener('abort', abort);
  const { latencies, watched, ...counts } = await running.finally(() =>
    signal?.removeEventListener('abort', abort),
  );
  signal?.throwIfAborted();
  const cpuSeconds = device.processorTime() - before;
  const trial = {
    ...counts,
    lost: counts.sent - counts.arrived,
    offeredRate: counts.sent / counts.seconds,
    forwardedRate: counts.arrived / counts.seconds,
    cpuSeconds,
    packetsPerCpuSecond: counts.arrived === 0 ? 0 : counts.arrived / cpuSeconds,
    latency: percentilesOfHistogram(latencies),
  };
  return { trial, watched };
}

export function lossPercent({ lost, sent }: Trial): number {
  return sent === 0 ? 0 : (100 * lost) / sent;
}

/** `loss` is the percentage that may be lost. */
export function passes(trial: Trial, loss: number): boolean {
  return trial.arrived > 0 && lossPercent(trial) <= loss;
}

export function idleTimeoutFor(seconds: number): number {
  return Math.min(Math.max(seconds * IdleTimeout.perSecond, IdleTimeout.least), IdleTimeout.most);
}
