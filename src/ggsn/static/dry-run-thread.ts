// The dry run's thread. It installs a policy file in a scratch table while the main thread goes on
// signalling.
import { parentPort, workerData } from 'node:worker_threads';
import { InputError } from '../../base/errors.js';
import type { ContextOptions } from '../../engine/api.js';
import { GateEngine } from '../../engine/engine.js';
import type { UeModel } from '../../engine/model/model.js';
import { readPolicyFile } from '../../policy/policy.js';
import { type DryRunResult, type DryRunTask, installPolicy } from './dry-run.js';

class MeasuringEngine extends GateEngine {
  readonly sizes: number[] = [];

  override addUe(addresses: string | readonly string[], contexts?: readonly ContextOptions[]): UeModel {
    const before = this.usage().tableBytes;
    const ue = super.addUe(addresses, contexts);
    this.sizes.push(this.usage().tableBytes - before);
    return ue;
  }
}

function dryRun({ file, gn, maxTableBytes }: DryRunTask): void {
  const policy = readPolicyFile(file);
  const engine = new MeasuringEngine({ classifier: 'ts', maxTableBytes });
  installPolicy(engine, policy, gn);
  const lines = new TextEncoder().encode(policy.ues.map((ue) => `${JSON.stringify(ue)}\n`).join(''));
  const sizes = Float64Array.from(engine.sizes);
  parentPort?.postMessage({ lines, sizes } satisfies DryRunResult, [lines.buffer, sizes.buffer]);
}

try {
  dryRun(workerData);
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  parentPort?.postMessage({ refusal: error.message } satisfies DryRunResult);
}
