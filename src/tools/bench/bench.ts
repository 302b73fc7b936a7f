// The `bench` command, which measures the engine's classification rate in memory, without I/O. A workload.ts
// comes from calls.ts (synthetic) or capture.ts (the user's), with its packets laid out by trace.ts.
// replay.ts times it, replay-pool.ts does so on several threads, and report.ts prints the result. live/
// measures a whole GGSN.

import { InputError } from '../../base/errors.js';
import type { Count, EngineName, KernelName } from '../../engine/api.js';
import type { GateEngine } from '../../engine/engine.js';
import { readPolicyFile } from '../../policy/policy.js';
import { type CallOptions, callWorkload } from './calls.js';
import { readTraces } from './capture.js';
import { mppsOf, Replay } from './replay.js';
import { runInWorkers } from './replay-pool.js';
import type { Trace } from './trace.js';
import { type Compiled, compilePolicy } from './workload.js';

export interface BenchOptions {
  readonly engine: EngineName;
  readonly workers: number;
  readonly seconds: number;
  /** Called with a warning if the capture file is truncated. */
  readonly warn: (message: string) => void;
}

/** What became of the packets in one pass over the workload. */
interface Outcomes {
  readonly forwarded: number;
  readonly dropped: number;
  readonly skipped: number;
}

/** `bench --json` prints this. */
export interface BenchResult extends Outcomes {
  readonly engine: EngineName;
  readonly kernel: KernelName | undefined;
  readonly workers: number;
  /** Millions of packets a second, of all workers together. */
  readonly mpps: number;
  readonly seconds: number;
  readonly ues: number;
  readonly filters: number;
  readonly tableBytes: number;
  readonly compileMs: number;
  readonly packets: number;
}

/** In milliseconds: enough for the JIT compiler and the caches. */
const MAX_WARM_UP = 500;

/** The reference classifier scans every UE for each packet, so a full pass would take minutes. */
const REFERENCE_PACKETS = 1000;

export async function benchCalls(calls: CallOptions, options: BenchOptions): Promise<BenchResult> {
  checkOptions(options);
  const packets = calls.packets ?? (options.engine === 'reference' ? REFERENCE_PACKETS : undefined);
  const { policy, traces } = callWorkload({ ...calls, packets });
  return measure(compilePolicy(policy, { classifier: options.engine }), traces, options);
}

export async function benchCapture(
  policyFile: string,
  captureFile: string,
  options: BenchOptions,
): Promise<BenchResult> {
  checkOptions(options);
  const compiled = compilePolicy(readPolicyFile(policyFile), { classifier: options.engine });
  return measure(compiled, await readTraces(captureFile, compiled.engine, options.warn), options);
}

function checkOptions({ engine, workers }: BenchOptions): void {
  if (engine === 'reference' && workers > 1) throw new InputError('the reference engine has only one worker');
}

async function measure(
  { engine, compileMs }: Compiled,
  traces: readonly Trace[],
  { workers, seconds }: BenchOptions,
): Promise<BenchResult> {
  const replay = new Replay(engine.enforcer, traces);
  replay.pass();
  const outcomes = outcomesOf(engine);

  const duration = seconds * 1e3;
  const warmUp = Math.min(duration, MAX_WARM_UP);
  if (workers === 1) replay.run(warmUp);
  const run =
    workers === 1 ? replay.run(duration) : await runInWorkers(engine, workers, { traces, warmUp, duration });

  const { ues, filters, tableBytes } = engine.usage();
  return {
    engine: engine.classifier,
    kernel: engine.kernel,
    workers,
    mpps: mppsOf(run),
    seconds: (run.end - run.start) / 1e3,
    ues,
    filters,
    tableBytes,
    compileMs,
    packets: traces.reduce((sum, { offsets }) => sum + offsets.length, 0),
    ...outcomes,
  };
}

function outcomesOf(engine: GateEngine): Outcomes {
  const totals = Object.values(engine.counters());
  const sum = (counts: readonly Count[]) => counts.reduce((total, { packets }) => total + packets, 0);
  return {
    forwarded: sum(totals.map(({ forwarded }) => forwarded)),
    dropped: sum(totals.flatMap(({ dropped }) => Object.values(dropped))),
    skipped: sum(totals.flatMap(({ skipped }) => Object.values(skipped))),
  };
}
