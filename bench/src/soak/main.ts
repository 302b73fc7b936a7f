import { Command } from 'commander';
import { count } from '../../../dist/cli/options.js';
import { DEFAULT_RETRANSMISSION } from '../../../dist/protocols/gtp/retransmission.js';
import { interruption } from '../../../dist/tools/bench/live/interruption.js';
import { progress, runCommand } from '../command.js';
import { formatTable } from '../markdown.js';
import { growthsOf } from './growth.js';
import { type SoakOptions, soak } from './measure.js';

/** In seconds. The GGSN keeps a response for up to twice T3 × N3, which would pass for growth. */
const REST = (2 * DEFAULT_RETRANSMISSION.t3Response * DEFAULT_RETRANSMISSION.n3Requests) / 1000 + 1;

const figure = (value: number) => value.toLocaleString('en');

function deadline(minutes: number): AbortSignal {
  const controller = new AbortController();
  const interrupted = interruption();
  interrupted.addEventListener('abort', () => controller.abort(interrupted.reason));
  setTimeout(() => controller.abort(new Error(`not done in ${minutes} minutes`)), minutes * 60_000).unref();
  return controller.signal;
}

async function run(options: SoakOptions & { readonly minutes: number }): Promise<void> {
  const readings = await soak(options, { progress, signal: deadline(options.minutes) });
  const growths = growthsOf(readings);
  const headings = ['After calls', 'Verdict', ...readings.map(({ calls }) => figure(calls)), 'May grow by'];
  const rows = growths.map(({ name, isFlat, values, allowance }) => [
    name,
    isFlat ? 'flat' : 'grows',
    ...[...values, allowance].map(figure),
  ]);
  const { calls, packets } = readings[readings.length - 1];
  console.log(`${figure(calls)} whole calls, and ${figure(packets)} packets forwarded with none lost.\n`);
  console.log(formatTable(headings, rows));
  const grown = growths.filter(({ isFlat }) => !isFlat).map(({ name }) => name);
  if (grown.length > 0) throw new Error(`these grew: ${grown.join('; ')}`);
}

await runCommand(
  new Command('npm run soak --')
    .description('make calls under traffic, and fail if memory, descriptors or table use grow')
    .option('--calls <count>', 'how many whole calls', count('the number of calls', 100, 1e9), 200_000)
    .option('--standing <count>', 'about how many are up at once', count('the number of calls', 1, 1e5), 1000)
    .option('--stages <count>', 'how many readings', count('the number of stages', 2, 100), 4)
    .option('--rest <seconds>', 'the pause before a reading', count('the number of seconds', 0, 600), REST)
    .option('--minutes <count>', 'when to give up', count('the number of minutes', 1, 10_000), 60)
    .action(run),
);
