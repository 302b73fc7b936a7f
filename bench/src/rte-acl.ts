import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Workload } from '../../dist/measure/workload.js';
import { buildHarness, Harness } from './harness.js';
import { describeRules, FIELD_ORDERS } from './rte-acl-rules.js';
import type { Side } from './side.js';

const ALGORITHMS = ['scalar', 'sse', 'avx2', 'neon', 'avx512x16', 'avx512x32'];
const BURSTS = [32, 64, 128, 256, 1024];

/** Noise may spoil one trial, so the best few are tried again, several times over. */
const FINALISTS = 5;
const FINAL_TRIALS = 3;
/** A trial takes this share of a turn. */
const TRIAL_SHARE = 0.1;

/** One way to run rte_acl, and the best rate that it has shown. */
interface Setting {
  readonly order: string;
  readonly harness: Harness;
  readonly compileMs: number;
  readonly algorithm: string;
  readonly burst: number;
  best: number;
}

/** Lends `use` rte_acl at its best for an IPv4 downlink workload. `seconds` is the length of a turn. */
export async function withRteAcl<T>(
  workload: Workload,
  seconds: number,
  use: (side: Side) => Promise<T>,
): Promise<T> {
  const program = buildHarness('rte_acl');
  const directory = mkdtempSync(join(tmpdir(), 'sblp-gate-bench-'));
  const [rules, packets] = ['rules', 'packets'].map((name) => join(directory, name));
  const harnesses: Harness[] = [];
  try {
    const [{ data, offsets }] = workload.traces;
    writeFileSync(packets, data);
    const settings: Setting[] = [];
    for (const [order, fields] of Object.entries(FIELD_ORDERS)) {
      writeFileSync(
        rules,
        [...describeRules(workload.policy, fields), offsets.length, ...offsets].join('\n'),
      );
      const harness = new Harness(program, [rules, packets]);
      harnesses.push(harness);
      const compileMs = Number(await harness.read());
      for (const algorithm of ALGORITHMS) {
        settings.push(...BURSTS.map((burst) => ({ order, harness, compileMs, algorithm, burst, best: 0 })));
      }
    }
    return await use(sideOf(await fastest(settings, seconds * TRIAL_SHARE)));
  } finally {
    for (const harness of harnesses) harness.close();
    rmSync(directory, { recursive: true });
  }
}

async function fastest(settings: readonly Setting[], seconds: number): Promise<Setting> {
  let ranked = await rank(settings, seconds);
  for (let trial = 0; trial < FINAL_TRIALS; trial++) ranked = await rank(ranked.slice(0, FINALISTS), seconds);
  return ranked[0];
}

async function rank(settings: readonly Setting[], seconds: number): Promise<Setting[]> {
  for (const setting of settings) setting.best = Math.max(setting.best, await measure(setting, seconds));
  return settings.toSorted((one, other) => other.best - one.best);
}

async function measure({ harness, algorithm, burst }: Setting, seconds: number): Promise<number> {
  const answer = await harness.ask('time', algorithm, burst, seconds);
  return answer === 'unsupported' ? 0 : Number(answer) / 1e6;
}

function sideOf(setting: Setting): Side {
  const { order, harness, compileMs, algorithm, burst } = setting;
  return {
    name: `rte_acl (${algorithm}, burst ${burst}, ${order})`,
    compileMs,
    answers: async () => (await harness.ask('answer', algorithm, burst)).trim().split(' ').map(Number),
    measure: (seconds) => measure(setting, seconds),
  };
}
