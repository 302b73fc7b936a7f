import { availableParallelism, cpus } from 'node:os';
import { Command, Option } from 'commander';
import { secondsOption } from '../../dist/cli/bench.js';
import { ExitStatus, engineOption, parsedBy } from '../../dist/cli/options.js';
import { loadAddon } from '../../dist/engine/addon.js';
import type { EngineName, EngineOptions, KernelName } from '../../dist/engine/api.js';
import { InputError, messageOf } from '../../dist/net/errors.js';
import { parseInteger, printable, quote } from '../../dist/net/text.js';
import { type Case, callCases, classBenchCases } from './cases.js';
import { compare, type Schedule } from './compare.js';
import { CONTEXT_CASE, timeContexts } from './contexts.js';
import { engineSide } from './engine-side.js';
import { dpdkVersion, HOW_TO_INSTALL_DPDK } from './harness.js';
import { withRteAcl } from './rte-acl.js';
import {
  CONTEXT_HEADINGS,
  contextRows,
  formatTable,
  RATE_HEADINGS,
  type Row,
  rateRows,
  UPDATE_HEADINGS,
  updateRows,
} from './tables.js';
import { timeUpdates } from './updates.js';

const MAX_ROUNDS = 1000;

interface SuiteFlags extends Schedule {
  readonly classbench?: string;
  readonly filter?: string;
  readonly engine?: EngineName;
  readonly kernel?: KernelName;
  readonly peer: boolean;
}

async function runSuite(flags: SuiteFlags): Promise<void> {
  const { classbench, filter = '', rounds, seconds } = flags;
  const rateCases = [...callCases('ipv4'), ...(classbench === undefined ? [] : classBenchCases(classbench))];
  const updateCases = callCases('updates');
  const isWanted = ({ name }: Pick<Case, 'name'>) => name.includes(filter);
  const cases = [...rateCases, ...updateCases, CONTEXT_CASE];
  if (!cases.some(isWanted)) {
    throw new InputError(`${quote(filter)} is in none of ${cases.map(({ name }) => name).join(', ')}`);
  }
  const dpdk = flags.peer ? findDpdk() : undefined;
  const engines = enginesOf(flags);
  const versions = [`Node ${process.versions.node}`, ...(dpdk === undefined ? [] : [`DPDK ${dpdk}`])];
  console.log(`${cpus()[0].model}, ${availableParallelism()} cores; ${versions.join('; ')}.`);
  console.log(`Rates are for one core: the median (lowest to highest) of ${rounds} rounds of ${seconds} s.`);

  await printTable(RATE_HEADINGS, rateCases.filter(isWanted), async ({ name, workload: load }) => {
    const workload = load();
    const ours = engines.map((options) => engineSide(workload, options));
    if (dpdk === undefined) return rateRows(name, await compare(ours, flags), undefined);
    const standings = await withRteAcl(workload, seconds, (peer) => compare([...ours, peer], flags));
    return rateRows(name, standings, standings.at(-1));
  });
  await printTable(UPDATE_HEADINGS, updateCases.filter(isWanted), async ({ name, workload }) =>
    updateRows(name, await timeUpdates(workload().policy, rounds * seconds)),
  );
  await printTable(CONTEXT_HEADINGS, [CONTEXT_CASE].filter(isWanted), async (one) =>
    contextRows(one.name, await timeContexts(one)),
  );
}

function findDpdk(): string | undefined {
  const version = dpdkVersion();
  if (version === undefined) {
    console.error(`bench: DPDK is missing, so only our side runs. On Debian: ${HOW_TO_INSTALL_DPDK}`);
  }
  return version;
}

function enginesOf({ engine, kernel }: SuiteFlags): EngineOptions[] {
  if (engine !== undefined || kernel !== undefined) return [{ classifier: engine, kernel }];
  if (loadAddon() !== undefined) return [{ classifier: 'native' }, { classifier: 'ts' }];
  console.error('bench: the native addon is not available, so the native engine is not measured');
  return [{ classifier: 'ts' }];
}

async function printTable<One extends Pick<Case, 'name'>>(
  headings: Row,
  cases: readonly One[],
  run: (one: One) => Promise<Row[]>,
): Promise<void> {
  const rows: Row[] = [];
  for (const one of cases) {
    console.error(`bench: running ${printable(one.name)}`);
    rows.push(...(await run(one)));
  }
  if (rows.length > 0) console.log(`\n${formatTable(headings, rows)}`);
}

const parseRounds = parsedBy((text) => parseInteger(text, 'the number of rounds', 1, MAX_ROUNDS));

await new Command('npm run bench --')
  .description("measure the engines beside DPDK's rte_acl, and the GGSN's signalling")
  .option('--classbench <directory>', 'also run the ClassBench rule sets in that directory')
  .option('--filter <text>', 'run only the cases with that text in their names')
  .addOption(engineOption('the classifier (default: both)').choices(['native', 'ts']))
  .addOption(new Option('--kernel <name>', 'the native kernel').choices(['avx512', 'avx2', 'portable']))
  .option('--no-peer', 'leave rte_acl out')
  .option('--rounds <count>', 'how many turns each classifier gets', parseRounds, 9)
  .addOption(secondsOption('the length of a turn').default(0.3))
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? ExitStatus.success : ExitStatus.badInput))
  .action(runSuite)
  .parseAsync()
  .catch((error: unknown) => {
    console.error(`bench: ${messageOf(error).split('\n').map(printable).join('\n')}`);
    process.exitCode = error instanceof InputError ? ExitStatus.badInput : ExitStatus.failed;
  });
