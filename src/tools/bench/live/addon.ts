import { type Addon, requireAddon } from '../../../engine/addon.js';

/** What native/loadgen/trial.cc counted. */
export interface TrialCounts {
  /** How long the generator sent, in seconds. */
  readonly seconds: number;
  /** For how much of that the link took no frame, and there was none to check. */
  readonly blockedSeconds: number;
  readonly sent: number;
  /** The packets that arrived unaltered, not counting duplicates. */
  readonly arrived: number;
  readonly duplicated: number;
  /** Arrived with another length, address, port or tunnel than they should have. */
  readonly wrong: number;
  /** Frames for which the sink had no room. */
  readonly unchecked: number;
  readonly latencies: Float64Array;
  /**
   * Three numbers for each run of watched packets that arrived: when they were sent, when they came, and how
   * many they were. Times are by `systemClock`.
   */
  readonly watched: Float64Array;
}

/** What ends a trial early. A finished one still waits for late packets. */
export const Stop = { abort: 1, finish: 2 } as const;

/** It opens in the first trial that uses it, and stays open for the next. */
export interface TesterPort {
  close(): void;
}

/** The part of the addon that `bench live` uses. */
interface LiveAddon extends Addon {
  TesterPort: {
    /** An AF_XDP socket that only sends. */
    new (interfaceIndex: number): TesterPort;
    /** A memif client. */
    new (socket: string, id: number, queues: number): TesterPort;
  };
  enterNewNamespace(): void;
  enterNamespace(descriptor: number): void;
  /** The processor time that all threads of a process have used, in seconds. */
  processorTime(pid: number): number;
  /**
   * Sends for `duration` milliseconds, then waits until all has arrived or nothing has for `idleTimeout`.
   * A `Stop` in `stop` ends it early.
   */
  runTrial(
    frames: Uint8Array,
    stop: Int32Array,
    ingress: TesterPort | number,
    egress: TesterPort | number,
    rate: number,
    duration: number,
    idleTimeout: number,
  ): Promise<TrialCounts>;
}

export function liveAddon(): LiveAddon {
  return requireAddon('a live benchmark') as LiveAddon;
}
