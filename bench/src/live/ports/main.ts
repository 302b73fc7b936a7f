import { Command, Option } from 'commander';
import { parseSize } from '../../../../dist/cli/bench-live.js';
import { count, parsedBy, secondsOption } from '../../../../dist/cli/options.js';
import { DIRECTIONS } from '../../../../dist/net/filter.js';
import { interruption } from '../../../../dist/tools/bench/live/interruption.js';
import { describeMachine, progress, roundsOption, runCommand } from '../../command.js';
import { Comparison, claimCores, type PortOptions } from './comparison.js';
import { memifBesideTestpmd, memifWithOurGenerator } from './memif.js';
import { type PortStanding, portTable, TESTER_MARK } from './table.js';
import { requireTestpmd } from './testpmd.js';
import { xdpBesideRaw, xdpBesideTestpmd } from './xdp.js';

/** 14.88 Mpps is 10 Gbit/s of the smallest Ethernet frames. */
const TARGETS = [
  {
    port: 'memif',
    name: 'memif / testpmd, both driven by testpmd',
    measure: memifBesideTestpmd,
    least: 0.8,
    directions: DIRECTIONS,
  },
  {
    port: 'memif',
    name: 'memif without loss, our generator',
    measure: memifWithOurGenerator,
    least: 14.88,
    directions: DIRECTIONS,
  },
  {
    port: 'xdp',
    name: 'AF_XDP / testpmd, at full load',
    measure: xdpBesideTestpmd,
    least: 0.85,
    directions: DIRECTIONS,
  },
  {
    port: 'xdp',
    name: 'AF_XDP / raw port, without loss',
    measure: xdpBesideRaw,
    least: 2,
    directions: ['uplink'],
  },
] as const;

async function run({ port, ...options }: PortOptions & { readonly port?: string }): Promise<void> {
  requireTestpmd();
  const machine = describeMachine();
  const comparison = new Comparison(options, claimCores(), interruption());
  const standings: PortStanding[] = [];
  for (const { name, measure, least, directions } of TARGETS.filter(
    (each) => each.port === (port ?? each.port),
  )) {
    for (const direction of directions) {
      progress(`${name}: ${direction}`);
      const [ours, other] = await measure(comparison, direction).finally(() => comparison.close());
      standings.push({ name, direction, least, ours, other });
    }
  }
  const { ues, size, rounds, seconds } = options;
  console.log(`${machine}.
${ues} UEs, ${size === 'imix' ? 'IMIX' : `IP packets of ${size} octets`}. Ours has one worker, and gates and policing on; testpmd only forwards.
The tester has one core and the device another. AF_XDP and the raw port run over veth.
Figures are the median (lowest to highest) of ${rounds} rounds, with trials of ${seconds} s.
${TESTER_MARK} The tester was the limit, so that side may carry more.

${portTable(standings)}`);
}

await runCommand(
  new Command('npm run bench:ports --')
    .description("measure the memif and AF_XDP ports beside DPDK's testpmd")
    .addOption(new Option('--port <kind>', 'only this port; memif needs no root').choices(['memif', 'xdp']))
    .option('--ues <count>', 'the number of UEs', count('the number of UEs', 1, 10_000), 1000)
    .addOption(
      new Option('--size <octets>', 'of each IP packet, or imix').argParser(parsedBy(parseSize)).default(64),
    )
    .addOption(roundsOption('how many turns each side gets', 3))
    .addOption(secondsOption('the length of a trial').default(0.5))
    .option('--steps <count>', 'of a search for the lossless rate', count('the steps', 0, 30), 6)
    .action(run),
);
