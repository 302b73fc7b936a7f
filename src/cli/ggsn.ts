import { type Command, Option } from 'commander';
import { parseBurst, parsePdf } from '../ggsn/settings.js';
import { parseAddress } from '../net/address.js';
import { parsePrefix } from '../net/prefix.js';
import type { GgsnFlags } from './ggsn-server.js';
import {
  adminOption,
  adminTokenOption,
  engineOption,
  logOption,
  parsedBy,
  parseGiUdp,
  repeated,
  workersOption,
} from './options.js';

export function addGgsnCommand(program: Command): void {
  program
    .command('ggsn')
    .description('run a GGSN')
    .option('--config <file>', 'a configuration file, which flags override')
    .option('--gn <address>', 'its address towards SGSNs (default: 127.0.0.1)', parsedBy(parseAddress))
    .option('--pool <prefix>', 'addresses for UEs on any APN (may repeat)', repeated(parsePrefix))
    .option('--tun <name>', 'Gi as a TUN device')
    .addOption(new Option('--raw <interface>', 'Gi on an Ethernet interface').conflicts(['tun', 'giUdp']))
    .addOption(
      new Option('--xdp <interface>', 'Gi through AF_XDP').conflicts(['tun', 'raw', 'memif', 'giUdp']),
    )
    .option('--gn-xdp <interface>', "Gn's G-PDUs through AF_XDP")
    .addOption(
      new Option('--gi-udp <listen=peer>', 'Gi as IP in UDP, each end ADDRESS:PORT')
        .argParser(parsedBy(parseGiUdp))
        .conflicts('tun'),
    )
    .addOption(
      new Option('--memif <socket>', 'Gi (id 0) and GTP-U on Gn (id 1) as a memif server').conflicts([
        'tun',
        'raw',
        'giUdp',
      ]),
    )
    .option('--policy <file>', 'static contexts')
    .option('--pdf <fqdn[=address[:port]]>', 'a PDF that tokens may name (may repeat)', repeated(parsePdf))
    .option('--bind-by-address', "enforce the first PDF's sessions on UEs that send no token")
    .option(
      '--burst <duration>',
      'how much of its rate a token bucket holds (default: 500ms)',
      parsedBy(parseBurst),
    )
    .option('--no-police', 'do not police signalled contexts to their maximum bit rates')
    .option('--state-dir <directory>', 'where the restart counter is kept')
    .addOption(adminOption())
    .addOption(adminTokenOption())
    .addOption(engineOption().choices(['native', 'ts']))
    .addOption(workersOption())
    .addOption(logOption())
    .action(async (flags: GgsnFlags) => (await import('./ggsn-server.js')).serveGgsn(flags));
}
