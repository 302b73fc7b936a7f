import { type Command, Option } from 'commander';
import { DIRECTIONS } from '../net/filter.js';
import { adminOption, adminTokenOption } from './options.js';
import type { TraceFlags } from './trace-client.js';

export function addTraceCommand(program: Command): void {
  program
    .command('trace')
    .description("capture a running GGSN's packets as pcapng, each with its verdict")
    .addOption(adminOption("the GGSN's admin API").makeOptionMandatory())
    .addOption(adminTokenOption())
    .option('-w, --write <file>', 'where the capture goes (default: standard output)')
    .option('--address <address>', 'only the UE that has this address')
    .option('--imsi <imsi>', 'only this subscriber')
    .option('--context <name>', 'only this context')
    .option('--teid <teid>', 'only the context whose uplink arrives on this TEID')
    .addOption(new Option('--direction <direction>', 'only this direction').choices(DIRECTIONS))
    .option(
      '--verdict <list>',
      'only these verdicts or reasons, such as drop or gate-closed,spoofed (may repeat)',
      (list: string, earlier?: string) => (earlier === undefined ? list : `${earlier},${list}`),
    )
    .option('-c, --count <packets>', 'end after this many (default: 100000)')
    .option('--duration <time>', 'end after this time (default: 10min)')
    .option('-s, --snap-length <octets>', 'keep this much of each packet (default: all)')
    .option('--buffer <octets>', 'how much may wait for a slow reader (default: 8388608)')
    .action(async (flags: TraceFlags) => (await import('./trace-client.js')).writeTrace(flags));
}
