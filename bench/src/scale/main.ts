import { Command } from 'commander';
import { count } from '../../../dist/cli/options.js';
import { progress, runCommand } from '../command.js';
import { formatTable } from '../markdown.js';
import { measureScaling, type ScaleOptions } from './measure.js';

/** The limit on the time ratio for ten times the input. Linear work gives 10, and quadratic work 100. */
const MAX_RATIO = 15;

function run(options: ScaleOptions): void {
  const scalings = measureScaling(options, progress);
  if (scalings.some(({ times: [base] }) => base <= 0)) throw new Error('the sizes are too small to be timed');
  const rows = scalings.map(({ name, size, times: [base, tenfold] }) => [
    name,
    size.toLocaleString('en'),
    ...[base / 1000, tenfold / 1000, tenfold / base].map((value) => value.toFixed(1)),
  ]);
  console.log('Processor time of `classify` in all its threads, less that of starting.\n');
  console.log(
    formatTable(['What grows', 'Usual size', 'Seconds', 'Seconds for ten times it', 'Ratio'], rows),
  );
  const steep = scalings.filter(({ times: [base, tenfold] }) => tenfold > MAX_RATIO * base);
  if (steep.length > 0)
    throw new Error(`the ratio is above ${MAX_RATIO} for: ${steep.map(({ name }) => name)}`);
}

await runCommand(
  new Command('npm run bench:scale --')
    .description('check that ten times the policy or the capture takes about ten times as long')
    .option('--ues <count>', 'the usual policy', count('the number of UEs', 1, 100_000), 10_000)
    .option('--packets <count>', 'the usual capture', count('the number of packets', 1, 1e7), 500_000)
    .action(run),
);
