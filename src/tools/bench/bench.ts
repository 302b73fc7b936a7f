// The `bench` command, which measures the engine in memory, without I/O. A workload.ts comes from calls.ts
// (synthetic) or capture.ts (the user's), with its packets laid out by trace.ts. replay.ts times classification,
// and turn-replay.ts a worker's whole turn on the frames from frames.ts. replay-pool.ts runs either on several
// threads, and report.ts prints the result. live/ measures a whole GGSN.

import { systemClock } from '../../base/clock.js';
import { InputError } from '../../base/errors.js';
import type { Count, EngineName, KernelName } from '../../engine/api.js';
import type { GateEngine } from '../../engine/engine.js';
import { type Policy, readPolicyFile } from '../../policy/policy.js';
import type { GnEndpoint } from '../../userplane/pipeline/pipeline.js';
import { type CallOptions, callWorkload } from './calls.js';
import { readTraces } from './capture.js';
import { FRAME_CHECK_SEQUENCE, framesOf, withForwarding } from './frames.js';
import { mppsOf } from './replay.js';
import { runInWorkers } from './replay-pool.js';
import { replayOf } from './replay-worker.js';
import type { Trace } from './trace.js';
import { type Compiled, compilePolicy } from './workload.js';

export interface BenchOptions {
  readonly engine: EngineName;
  readonly kernel?: KernelName;
  readonly workers: number;
  readonly seconds: number;
  readonly batchSize: number;
  /** Set to time a worker's whole turn, with that end of the tunnels. */
  readonly gn?: GnEndpoint;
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
  readonly timed: 'classification' | 'whole-turn';
  readonly engine: EngineName;
  readonly kernel: KernelName | undefined;
  readonly workers: number;
  readonly batchSize: number;
  /** Millions of packets a second, of all workers together. */
  readonly mpps: number;
  readonly seconds: number;
  readonly ues: number;
  readonly filters: number;
  readonly tableBytes: number;
  readonly compileMs: number;
  readonly packets: number;
  /** Of a packet as it arrives. For the whole turn that is a frame, with its check sequence. */
  readonly meanOctets: number;
}

/** In milliseconds: enough for the JIT compiler and the caches. */
const MAX_WARM_UP = 500;

/** The reference classifier scans every UE for each packet, so a full pass would take minutes. */
const REFERENCE_PACKETS = 1000;

export async function benchCalls(calls: CallOptions, options: BenchOptions): Promise<BenchResult> {
  checkOptions(options);
  const packets = calls.packets ?? (options.engine === 'reference' ? REFERENCE_PACKETS : undefined);
  const { policy, traces } = callWorkload({ ...calls, packets });
  return measure(compile(policy, options), traces, options);
}

export async function benchCapture(
  policyFile: string,
  captureFile: string,
  options: BenchOptions,
): Promise<BenchResult> {
  checkOptions(options);
  const compiled = compile(readPolicyFile(policyFile), options);
  return measure(compiled, await readTraces(captureFile, compiled.engine, options.warn), options);
}

function checkOptions({ engine, workers }: BenchOptions): void {
  if (engine === 'reference' && workers > 1) throw new InputError('the reference engine has only one worker');
}

function compile(policy: Policy, { engine, kernel, gn }: BenchOptions): Compiled {
  return compilePolicy(gn ? withForwarding(policy, gn.address.family) : policy, {
    classifier: engine,
    kernel,
  });
}

async function measure(
  { engine, compileMs }: Compiled,
  packetTraces: readonly Trace[],
  { workers, seconds, batchSize, gn }: BenchOptions,
): Promise<BenchResult> {
  const traces = gn ? packetTraces.map((trace) => framesOf(trace, gn)) : packetTraces;
  const duration = seconds * 1e3;
  const warmUp = Math.min(duration, MAX_WARM_UP);
  const work = { traces, batchSize, warmUp, duration, turn: gn && { gn, startTime: systemClock.now() } };
  const replay = replayOf(engine.enforcer, work);
  replay.pass();
  const outcomes = outcomesOf(engine);

  if (workers === 1) replay.run(warmUp);
  const run = workers === 1 ? replay.run(duration) : await runInWorkers(engine, workers, work);

  const { ues, filters, tableBytes } = engine.usage();
  const packets = traces.reduce((sum, { offsets }) => sum + offsets.length, 0);
  const octets = traces.reduce(
    (sum, { lengths }) => lengths.reduce((total, length) => total + length, sum),
    0,
  );
  return {
    timed: gn ? 'whole-turn' : 'classification',
    engine: engine.classifier,
    kernel: engine.kernel,
    workers,
    batchSize,
    mpps: mppsOf(run),
    seconds: (run.end - run.start) / 1e3,
    ues,
    filters,
    tableBytes,
    compileMs,
    packets,
    meanOctets: octets / packets + (gn ? FRAME_CHECK_SEQUENCE : 0),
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
