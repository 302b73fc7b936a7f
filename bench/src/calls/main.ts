import { Command } from 'commander';
import { count } from '../../../dist/cli/options.js';
import { interruption } from '../../../dist/tools/bench/live/interruption.js';
import { percentilesOf } from '../../../dist/tools/bench/live/latency.js';
import { describeMachine, progress, roundsOption, runCommand } from '../command.js';
import { formatSpread, formatTable } from '../markdown.js';
import { OUTSTANDING } from '../parallel.js';
import { ratiosOf, spreadOf } from '../rounds.js';
import { type CallsOptions, measureCalls, type Trial } from './measure.js';

/** The least share of the rate with few standing calls that is to be left with many. */
const TARGET = 0.7;

/** The PDF's default limit of sessions. */
const MAX_STANDING = 200_000;

const rateOf = ({ setUps, seconds }: Trial) => setUps.length / seconds;

function costOf(trials: readonly Trial[], role: keyof Trial['processorTime']): string {
  const time = trials.reduce((sum, { processorTime }) => sum + processorTime[role], 0);
  return ((time * 1000) / trials.reduce((sum, { setUps }) => sum + setUps.length, 0)).toFixed(0);
}

function latencyOf(microseconds: readonly number[]): string {
  const found = percentilesOf(microseconds);
  if (found === undefined) throw new Error('no call was made');
  return [found.p50, found.p90, found.p99, found.max].map((value) => (value / 1000).toFixed(1)).join(' / ');
}

const MEASURES: Readonly<Record<string, (trials: readonly Trial[]) => string>> = {
  'Whole calls a second': (trials) => formatSpread(trials.map(rateOf)),
  'Set-up, ms': (trials) => latencyOf(trials.flatMap(({ setUps }) => setUps)),
  'Release, ms': (trials) => latencyOf(trials.flatMap(({ releases }) => releases)),
  'Processor time of the GGSN, µs a call': (trials) => costOf(trials, 'ggsn'),
  'Processor time of the PDF, µs a call': (trials) => costOf(trials, 'pdf'),
  'Processor time of the AF and SGSN, µs a call': (trials) => costOf(trials, 'load'),
};

async function run(options: CallsOptions): Promise<void> {
  const [few, many] = await measureCalls(options, { progress, signal: interruption() });
  const rows = Object.entries(MEASURES).map(([name, measure]) => [name, measure(few), measure(many)]);
  const shares = ratiosOf(many.map(rateOf), few.map(rateOf));
  const verdict = spreadOf(shares).median >= TARGET ? 'met' : 'missed';
  console.log(`${describeMachine()}.
A call is AAR and token, a secondary context with REQ, DEC and RPT, an AAR that opens the gates, STR and
deactivation. ${OUTSTANDING} are under way at once, on loopback, and the servers log only warnings.
Rates are the median (lowest to highest) of ${options.rounds} rounds of ${options.seconds} s.
Latencies are the 50th, 90th and 99th percentiles, and the longest.

${formatTable(['Standing calls', String(options.few), String(options.many)], rows)}

The second rate as a percentage of the first: ${formatSpread(shares.map((share) => share * 100))}.
The target of ${TARGET * 100}% is ${verdict}.`);
}

const standing = count('the number of calls', 2 * OUTSTANDING, MAX_STANDING);

await runCommand(
  new Command('npm run bench:calls --')
    .description('measure whole calls through a GGSN and a PDF, with few and with many calls standing')
    .option('--few <count>', 'the lower number of standing calls', standing, 1000)
    .option('--many <count>', 'the higher number of standing calls', standing, 50_000)
    .addOption(roundsOption('how many pairs of trials', 7))
    .option('--seconds <count>', 'the length of a trial', count('the number of seconds', 1, 600), 4)
    .action(run),
);
