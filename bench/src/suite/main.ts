import { Command, Option } from 'commander';
import { count, engineOption, secondsOption } from '../../../dist/cli/options.js';
import { roundsOption, runCommand } from '../command.js';
import { runSuite } from './suite.js';

const MAX_BUILD_SECONDS = 3600;

const parseBuildSeconds = count('the time for a build', 1, MAX_BUILD_SECONDS);

await runCommand(
  new Command('npm run bench --')
    .description("measure the engines beside DPDK's rte_acl and rte_hash, and the GGSN's signalling")
    .option('--classbench <directory>', 'also run the ClassBench rule sets in that directory')
    .option('--filter <text>', 'run only the cases with that text in their names')
    .option('--targets', 'run only what the targets need')
    .addOption(engineOption('the classifier (default: both)').choices(['native', 'ts']))
    .addOption(new Option('--kernel <name>', 'the native kernel').choices(['avx512', 'avx2', 'portable']))
    .option('--no-peer', 'leave rte_acl and rte_hash out')
    .option('--no-threads', 'leave out the runs in worker threads')
    .option('--bind-by-address', 'activate the contexts on an APN that binds by address')
    .option('--build-seconds <seconds>', "how long to wait for a peer's build", parseBuildSeconds, 60)
    .addOption(roundsOption('how many turns each classifier gets', 9))
    .addOption(secondsOption('the length of a turn').default(0.15))
    .option('--json <file>', 'write all results there')
    .option('--chart <file>', 'write an SVG of rate against filter count there')
    .action(runSuite),
);
