import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { InputError } from '../../base/errors.js';
import type { GateEngine } from '../../engine/engine.js';
import { type Address, parseAddress } from '../../net/address.js';
import { applyPolicy, type Policy, policyError } from '../../policy/policy.js';

export interface DryRunTask {
  readonly file: string;
  readonly gn: Address;
  readonly maxTableBytes: number;
}

/**
 * The UEs as lines of JSON, and their sizes in the table. Typed arrays are transferred between threads
 * without copying, whereas cloning a large policy's objects would stall signalling.
 */
export type DryRunResult =
  { readonly lines: Uint8Array; readonly sizes: Float64Array } | { readonly refusal: string };

export interface DryRunUe {
  /** The UE's index in the file. */
  readonly index: number;
  /** Its `UePolicy` as JSON. */
  readonly text: string;
  /** The octets that the UE took in the dry run's table. */
  readonly size: number;
}

/**
 * Installs a policy file in a scratch engine on another thread. Returns its UEs, or throws the error with
 * which a GGSN would refuse to start.
 */
export async function dryRun(task: DryRunTask, signal: AbortSignal): Promise<Iterable<DryRunUe>> {
  const thread = new Worker(new URL('./dry-run-thread.js', import.meta.url), { workerData: task });
  const [result]: DryRunResult[] = await once(thread, 'message', { signal }).finally(() => {
    void thread.terminate();
  });
  if ('refusal' in result) throw new InputError(result.refusal);
  return uesOf(Buffer.from(result.lines.buffer), result.sizes);
}

function* uesOf(lines: Buffer, sizes: Float64Array): Generator<DryRunUe> {
  let start = 0;
  for (const [index, size] of sizes.entries()) {
    const end = lines.indexOf('\n', start);
    yield { index, text: lines.toString('utf8', start, end), size };
    start = end + 1;
  }
}

/** Installs a policy in an empty engine, and checks that a GGSN at `gn` can reach each context's peer. */
export function installPolicy(engine: GateEngine, policy: Policy, gn: Address): void {
  applyPolicy(engine, policy);
  for (const [ue, { contexts }] of policy.ues.entries()) {
    for (const [index, { peer }] of contexts.entries()) {
      if (peer && parseAddress(peer.address).family === gn.family) continue;
      const cause = peer ? `the peer must be IPv${gn.family}, as the Gn address is` : 'a GGSN needs its peer';
      throw policyError(policy, ['ues', ue, 'contexts', index], cause);
    }
  }
}
