// The engine's benchmark suite. cases.ts lists the workloads. rates.ts times each on our classifiers
// (engine-side.ts) and on DPDK's (peer.ts), in alternating rounds (compare.ts). updates.ts, threads.ts and
// contexts.ts time changes, workers and activations. targets.ts checks the results, and tables.ts and
// chart.ts present them.

import { availableParallelism, cpus } from 'node:os';
import { InputError } from '../../../dist/base/errors.js';
import { printable, quote } from '../../../dist/base/text.js';
import { loadAddon } from '../../../dist/engine/addon.js';
import type { EngineName } from '../../../dist/engine/api.js';
import { callWorkload } from '../../../dist/tools/bench/calls.js';
import { runApart } from '../apart.js';
import { progress } from '../command.js';
import {
  CALL_CASES,
  classBenchCases,
  isCalls,
  type Part,
  partsOf,
  type RateCase,
  UPDATE_CASES,
} from './cases.js';
import { drawChart } from './chart.js';
import { CONTEXT_CASE, timeContexts } from './contexts.js';
import { dpdkVersion, HOW_TO_INSTALL_DPDK } from './dpdk.js';
import { checkWritable, write } from './files.js';
import type { RateOptions, RateResult } from './rates.js';
import { printContexts, printRates, printTargets, printUpdates } from './tables.js';
import { judgeTargets, partsForTargets } from './targets.js';
import { timeUpdates } from './updates.js';

const RATES_PROCESS = new URL('./rates-process.js', import.meta.url);

export interface SuiteFlags extends Omit<RateOptions, 'parts'> {
  readonly classbench?: string;
  readonly filter?: string;
  readonly targets?: boolean;
  readonly engine?: EngineName;
  readonly peer: boolean;
  readonly threads: boolean;
  readonly bindByAddress?: boolean;
  readonly json?: string;
  readonly chart?: string;
}

interface Named {
  readonly name: string;
}

export async function runSuite(flags: SuiteFlags): Promise<void> {
  const { classbench, json, chart, rounds, seconds } = flags;
  const rateCases = [...CALL_CASES, ...(classbench === undefined ? [] : classBenchCases(classbench))];
  const chosen = choose(rateCases, flags);
  if (chart !== undefined && !chosen.rates.some(isCalls)) {
    throw new InputError('--chart needs a case of the built-in workload, such as ipv4-downlink-uniform-1k');
  }
  for (const path of [json, chart]) if (path !== undefined) checkWritable(path);

  const dpdk = flags.peer ? findDpdk() : undefined;
  const barred = excludedParts(flags, dpdk);
  const machine = {
    processor: cpus()[0].model,
    cores: availableParallelism(),
    node: process.versions.node,
    dpdk,
  };
  const versions = [`Node ${machine.node}`, ...(dpdk === undefined ? [] : [`DPDK ${dpdk}`])];
  console.log(`${machine.processor}, ${machine.cores} cores; ${versions.join('; ')}.`);
  console.log(`A figure is the median (lowest to highest) of ${rounds} rounds of ${seconds} s.`);

  const rates = await runEach(chosen.rates, (one) => {
    const needed = partsOf(one).filter((part) => !flags.targets || partsForTargets(one).includes(part));
    const options: RateOptions = { ...flags, parts: needed.filter((part) => !barred.includes(part)) };
    return runApart<RateResult>(RATES_PROCESS, one, options);
  });
  printRates(rates);
  const updates = await runEach(chosen.updates, async (one) => ({
    name: one.name,
    timings: await timeUpdates(callWorkload({ ...one, packets: 1 }).policy, rounds * seconds),
  }));
  printUpdates(updates);
  const contexts = await runEach(chosen.contexts, async (one) => ({
    name: one.name,
    ...(await timeContexts(one, flags.bindByAddress)),
  }));
  printContexts(contexts);
  const targets = judgeTargets(rateCases, rates);
  if (rates.length > 0) printTargets(targets);

  const results = { machine, rounds, seconds, rates, updates, contexts, targets };
  if (json !== undefined) write(json, `${JSON.stringify(results, undefined, 2)}\n`);
  if (chart !== undefined) write(chart, drawChart(rates));
}

function choose(rateCases: readonly RateCase[], { filter = '', targets }: SuiteFlags) {
  const rates = rateCases.filter((one) => !targets || partsForTargets(one).length > 0);
  const [updates, contexts] = targets ? [[], []] : [UPDATE_CASES, [CONTEXT_CASE]];
  const isWanted = ({ name }: Named) => name.includes(filter);
  const all = [...rates, ...updates, ...contexts];
  if (!all.some(isWanted)) {
    throw new InputError(`${quote(filter)} is in none of ${all.map(({ name }) => name).join(', ')}`);
  }
  return {
    rates: rates.filter(isWanted),
    updates: updates.filter(isWanted),
    contexts: contexts.filter(isWanted),
  };
}

function findDpdk(): string | undefined {
  const version = dpdkVersion();
  if (version === undefined) {
    progress(`DPDK is missing, so only our side runs. On Debian: ${HOW_TO_INSTALL_DPDK}`);
  }
  return version;
}

/** What the flags or the machine rule out. */
function excludedParts(flags: SuiteFlags, dpdk: string | undefined): Part[] {
  const barred = excludedEngine(flags);
  if (barred.includes('native') && flags.targets) throw new InputError('--targets needs the native engine');
  if (dpdk === undefined) barred.push('rte_acl', 'rte_hash');
  if (!flags.threads) barred.push('threads');
  return barred;
}

function excludedEngine({ engine, kernel }: SuiteFlags): Part[] {
  if (engine === 'ts') return ['native'];
  if (engine === 'native' || kernel !== undefined) return ['ts'];
  if (loadAddon() !== undefined) return [];
  progress('the native addon is not available, so the native engine is not measured');
  return ['native'];
}

async function runEach<One extends Named, Result>(
  cases: readonly One[],
  run: (one: One) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  for (const [index, one] of cases.entries()) {
    progress(`running ${printable(one.name)} (${index + 1} of ${cases.length})`);
    results.push(await run(one));
  }
  return results;
}
