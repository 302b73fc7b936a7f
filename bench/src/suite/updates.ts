import Benchmark from 'benchmark';
import type { Context, GateOptions } from '../../../dist/engine/api.js';
import type { Policy } from '../../../dist/policy/policy.js';
import { Random } from '../../../dist/tools/bench/random.js';
import { compilePolicy } from '../../../dist/tools/bench/workload.js';
import { moved, secondContext } from './changes.js';

const SEED = 29207;

export interface UpdateTiming {
  readonly name: string;
  readonly microseconds: number;
  /** The margin of error at 95% confidence, in per cent. */
  readonly margin: number;
}

/** A context, the gates that it has, and those that it would have if the far end moved. */
interface Target {
  readonly context: Context;
  gates: readonly GateOptions[];
  otherGates: readonly GateOptions[];
}

/** Times changes to random UEs. No worker runs, so each change holds as soon as it is made. */
export async function timeUpdates(policy: Policy, seconds: number): Promise<UpdateTiming[]> {
  const { engine } = compilePolicy(policy, {});
  const random = new Random(SEED);
  const targets = policy.ues.map(({ contexts: [{ name, gates }] }): Target => {
    return { context: engine.context(name), gates: gates ?? [], otherGates: gates?.map(moved) ?? [] };
  });

  const changes: Record<string, (target: Target) => Promise<void>> = {
    'Open or close a gate'({ context }) {
      const gate = random.pick(context.gates);
      return gate.status === 'open' ? gate.close() : gate.open();
    },
    "Replace all of a context's gates"(target) {
      [target.gates, target.otherGates] = [target.otherGates, target.gates];
      return target.context.replaceGates(target.gates);
    },
    'Install a second context and remove it'({ context, otherGates }) {
      return context.ue.addContext(secondContext(engine, random, otherGates)).remove();
    },
  };
  const timings: UpdateTiming[] = [];
  for (const [name, change] of Object.entries(changes)) {
    timings.push(await time(name, () => change(random.pick(targets)), seconds));
  }
  return timings;
}

/** Awaits each change, since promises that piled up would be timed as garbage collection. */
async function time(name: string, action: () => Promise<void>, seconds: number): Promise<UpdateTiming> {
  const benchmark = await new Promise<Benchmark>((resolve, reject) => {
    const fn = (deferred: Benchmark.Deferred) => action().then(() => deferred.resolve(), reject);
    const running = new Benchmark(name, { fn, defer: true, maxTime: seconds });
    running.on('complete', () => (running.error ? reject(running.error) : resolve(running))).run();
  });
  return { name, microseconds: benchmark.stats.mean * 1e6, margin: benchmark.stats.rme };
}
