import { Command } from 'commander';
import { count } from '../../../dist/cli/options.js';
import { interruption } from '../../../dist/tools/bench/live/interruption.js';
import { describeMachine, progress, roundsOption, runCommand } from '../command.js';
import { formatTable } from '../markdown.js';
import { spreadOf } from '../rounds.js';
import { type AdminOptions, measureAdmin } from './measure.js';

const MAX_CONTEXTS = 500_000;

async function run(options: AdminOptions): Promise<void> {
  const { rates, scrapeCost, listingSeconds, stall } = await measureAdmin(options, {
    progress,
    signal: interruption(),
  });
  const spread = (values: readonly number[]) => {
    const { median, lowest, highest } = spreadOf(values);
    return `${median.toFixed(1)} (${lowest.toFixed(1)} to ${highest.toFixed(1)})`;
  };
  const rows = [
    ['Forwarded with no scrape, kpps', spread(rates.map(({ quiet }) => quiet / 1000)), ''],
    ['Forwarded with a scrape each second, kpps', spread(rates.map(({ scraped }) => scraped / 1000)), ''],
    [
      'Rate lost to scraping, %',
      spread(rates.map(({ quiet, scraped }) => 100 * (1 - scraped / quiet))),
      'under 2',
    ],
    ['Processor time of a scrape with no contexts, ms', scrapeCost.empty.toFixed(2), ''],
    ['Processor time of a scrape with all contexts, ms', scrapeCost.full.toFixed(2), ''],
    ['Listing all contexts, s', listingSeconds.toFixed(1), ''],
    ['Longest Echo round trip at rest, ms', stall.quiet.toFixed(1), ''],
    ['Longest Echo round trip while listing, ms', stall.listing.toFixed(1), 'at most 50'],
  ];
  console.log(`${describeMachine()}.
${options.contexts} signalled contexts, one worker, and uplink packets of 64 octets from all of them,
over veth into a TUN.
Rates are the median (lowest to highest) of ${options.rounds} rounds, each of two trials of 1 s.

${formatTable(['Measure', 'Result', 'Target'], rows)}`);
}

await runCommand(
  new Command('npm run bench:admin --')
    .description('measure what scraping and listing cost a full GGSN')
    .option(
      '--contexts <count>',
      'the number of contexts',
      count('the number of contexts', 1, MAX_CONTEXTS),
      100_000,
    )
    .addOption(roundsOption('how many pairs of trials', 15))
    .action(run),
);
