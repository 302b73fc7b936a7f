import { spawnSync } from 'node:child_process';
import { Command, Option } from 'commander';
import { InputError } from '../../../dist/base/errors.js';
import { count } from '../../../dist/cli/options.js';
import { DIRECTIONS, type Direction } from '../../../dist/net/filter.js';
import { interruption } from '../../../dist/tools/bench/live/interruption.js';
import { describeMachine, progress, roundsOption, runCommand } from '../command.js';
import { osmoVersion } from '../live/osmo.js';
import { formatSpread, formatTable, type Row } from '../markdown.js';
import { ratiosOf, type Schedule, spreadOf, takeTurns } from '../rounds.js';
import { GN_MTU, SIDES, TcpPath, type Transfer } from './path.js';

const HEADINGS: Row = ['Direction', 'GGSN', 'Mbit/s', 'CPU-seconds per GB', 'Times less', 'Target'];

/** How many times less processor time than osmo-ggsn ours should take for each byte. */
const TARGETS = { downlink: 6, uplink: 5 } as const;

async function run(schedule: Schedule): Promise<void> {
  const peer = osmoVersion();
  if (spawnSync('iperf3', ['--version']).status !== 0)
    throw new InputError('iperf3 is missing. On Debian: apt-get install iperf3');
  const signal = interruption();
  const paths = SIDES.map(() => new TcpPath(signal));
  const rows: Row[] = [];
  try {
    for (const [index, side] of SIDES.entries()) await paths[index].start(side);
    for (const direction of DIRECTIONS) {
      progress(direction);
      const measures = paths.map((path) => (seconds: number) => path.transfer(direction, seconds));
      rows.push(...rowsOf(direction, await takeTurns(measures, schedule)));
    }
  } finally {
    for (const path of paths) await path.close();
  }
  console.log(`${describeMachine()}; ${peer}.
One TCP connection through sgsnemu and a TUN, in packets of 1,500 octets, over veth with an MTU of ${GN_MTU} on Gn.
Ours has one worker, and neither gates nor policing. Only the GGSN's processor time counts.
Figures are the median (lowest to highest) of ${schedule.rounds} rounds of ${schedule.seconds} s.

${formatTable(HEADINGS, rows)}`);
}

function rowsOf(direction: Direction, sides: readonly Transfer[][]): Row[] {
  const costs = sides.map((transfers) => transfers.map((each) => each.cpuSecondsPerGigabyte));
  const [theirs, ours] = sides.map((transfers, index) => [
    direction,
    SIDES[index],
    formatSpread(transfers.map((each) => each.bitsPerSecond / 1e6)),
    formatSpread(costs[index]),
  ]);
  const ratios = ratiosOf(costs[0], costs[1]);
  const target = TARGETS[direction];
  return [
    [...theirs, '', ''],
    [...ours, formatSpread(ratios), `${target}: ${spreadOf(ratios).median >= target ? 'met' : 'missed'}`],
  ];
}

await runCommand(
  new Command('npm run bench:tcp --')
    .description('measure the processor time for each byte of TCP, beside osmo-ggsn')
    .addOption(roundsOption('how many turns each side gets', 5))
    .addOption(
      new Option('--seconds <count>', 'the length of a transfer')
        .argParser(count('the number of seconds', 1, 3600))
        .default(3),
    )
    .action(run),
);
