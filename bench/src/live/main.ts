import { Command, Option } from 'commander';
import { parseSize } from '../../../dist/cli/bench-live.js';
import { count, parsedBy, secondsOption } from '../../../dist/cli/options.js';
import { interruption } from '../../../dist/tools/bench/live/interruption.js';
import { describeMachine, progress, roundsOption, runCommand } from '../command.js';
import { BACK_OFF, CARRIED_LOSS, compareLive, type LiveOptions } from './compare.js';
import { osmoVersion } from './osmo.js';
import { liveTable } from './table.js';

/** osmo-ggsn holds no more contexts. */
const MAX_UES = 1024;

async function run(options: LiveOptions): Promise<void> {
  const { ues, size, rounds, seconds } = options;
  const peer = osmoVersion();
  const standings = await compareLive(options, { progress, signal: interruption() });
  console.log(`${describeMachine()}; ${peer}.
${ues} UEs, ${size === 'imix' ? 'IMIX' : `${size} octets`}, over veth.
Ours has one worker, and gates and policing on.
Each side is offered all that the generator can send, then ${BACK_OFF * 100}% of what it last forwarded
until it loses at most ${CARRIED_LOSS}%.
A ratio sets ours at that load against osmo-ggsn's better figure of the two.
Figures are the median (lowest to highest) of ${rounds} rounds, with trials of ${seconds} s.

${liveTable(standings)}`);
}

await runCommand(
  new Command('npm run bench:live --')
    .description('measure the GGSN beside osmo-ggsn, through real sockets')
    .option('--ues <count>', 'the number of UEs', count('the number of UEs', 1, MAX_UES), 1000)
    .addOption(
      new Option('--size <octets>', 'of each IP packet, or imix').argParser(parsedBy(parseSize)).default(64),
    )
    .addOption(roundsOption('how many turns each side gets', 7))
    .addOption(secondsOption('the length of a trial').default(0.5))
    .action(run),
);
