import { Command } from 'commander';
import { InputError } from '../../../dist/base/errors.js';
import { quote } from '../../../dist/base/text.js';
import { secondsOption } from '../../../dist/cli/options.js';
import { runApart } from '../apart.js';
import { describeMachine, progress, roundsOption, runCommand } from '../command.js';
import type { Schedule } from '../rounds.js';
import { CALL_CASES } from '../suite/cases.js';
import { dpdkVersion, HOW_TO_INSTALL_DPDK } from '../suite/dpdk.js';
import type { TurnResult } from './measure.js';
import { formatRates, formatTargets } from './tables.js';

const CASES = CALL_CASES.filter(({ popularity }) => popularity === 'uniform');

async function run({ filter = '', ...schedule }: Schedule & { readonly filter?: string }): Promise<void> {
  const cases = CASES.filter(({ name }) => name.includes(filter));
  if (cases.length === 0) {
    throw new InputError(
      `no case has ${quote(filter)} in its name: ${CASES.map(({ name }) => name).join(', ')}`,
    );
  }
  const dpdk = dpdkVersion();
  if (dpdk === undefined) throw new Error(`the peer needs DPDK: ${HOW_TO_INSTALL_DPDK}`);
  const results: TurnResult[] = [];
  for (const one of cases) {
    progress(one.name);
    results.push(await runApart(new URL('./process.js', import.meta.url), one, schedule));
  }
  console.log(`${describeMachine()}; DPDK ${dpdk}; our vector code is ${results[0].kernel}.`);
  console.log(`Mpps on one core, without I/O and with IPv4 on Gn. Medians of ${schedule.rounds} rounds.\n`);
  console.log(`${formatRates(results)}\n\n${formatTargets(results)}`);
}

await runCommand(
  new Command('npm run bench:turn --')
    .description("measure a worker's whole turn beside classification and a pipeline built from DPDK")
    .option('--filter <text>', 'run only the cases with that text in their names')
    .addOption(roundsOption('how many turns each side gets', 9))
    .addOption(secondsOption('how long a side runs in each round').default(0.06))
    .action(run),
);
