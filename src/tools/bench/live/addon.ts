import { type Addon, requireAddon } from '../../../engine/addon.js';

/** What native/loadgen/trial.cc counted. */
export interface TrialCounts {
  /** How long the generator sent, in seconds. */
  readonly seconds: number;
  readonly sent: number;
  /** The packets that arrived unaltered, not counting duplicates. */
  readonly arrived: number;
  readonly duplicated: number;
  /** Arrived with another length, address, port or tunnel than they should have. */
  readonly wrong: number;
  /** Frames for which the sink had no room. */
  readonly unchecked: number;
  readonly latencies: Float64Array;
  /** For each watched packet that arrived, when it was sent and when it came, by `systemClock`. */
  readonly watched: Float64Array;
}

/** The part of the addon that `bench live` uses. */
interface LiveAddon extends Addon {
  enterNewNamespace(): void;
  enterNamespace(descriptor: number): void;
  /** The processor time that all threads of a process have used, in seconds. */
  processorTime(pid: number): number;
  /**
   * Sends for `duration` milliseconds, then waits until all has arrived or nothing has for `idleTimeout`.
   * A word other than zero in `stop` ends it early.
   */
  runTrial(
    frames: Uint8Array,
    stop: Int32Array,
    ingress: number,
    egress: number,
    rate: number,
    duration: number,
    idleTimeout: number,
  ): Promise<TrialCounts>;
}

export function liveAddon(): LiveAddon {
  return requireAddon('a live benchmark') as LiveAddon;
}
