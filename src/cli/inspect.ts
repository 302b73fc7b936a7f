import type { Command } from 'commander';
import type { InspectFlags } from './inspect-client.js';
import { adminOption, adminTokenOption } from './options.js';

/** The commands that ask a running server. */
export function addInspectCommands(program: Command): void {
  const add = (name: string, description: string) =>
    program
      .command(name)
      .description(description)
      .addOption(adminOption("the server's admin API").makeOptionMandatory())
      .addOption(adminTokenOption())
      .option('--json', "print the API's answer");

  add('status', 'show what a running server holds').action(async (flags: InspectFlags) =>
    (await import('./inspect-client.js')).showStatus(flags),
  );
  add('reload', 'have a running server read its files again').action(async (flags: InspectFlags) =>
    (await import('./inspect-client.js')).requestReload(flags),
  );
  add('explain', 'ask a running GGSN why a packet passes or drops')
    .argument('<packet...>', "such as 'udp 198.51.100.7:9 > 10.45.0.2:50330'; with 'teid N' it is uplink")
    .action(async (words: string[], flags: InspectFlags) =>
      (await import('./inspect-client.js')).showExplanation(words.join(' '), flags),
    );
}
