import { type Command, Option } from 'commander';
import { parseAddress, parseEndpoint } from '../net/address.js';
import { parsePrefix } from '../net/prefix.js';
import { adminTokenOption, logOption, parsedBy, repeated } from './options.js';
import type { SgsnFlags } from './sgsn-server.js';

export function addSgsnCommand(program: Command): void {
  program
    .command('sgsn')
    .description("run the lab's SGSN, with one UE on a TUN device")
    .requiredOption('--listen <address>', 'its address towards the GGSN', parsedBy(parseAddress))
    .requiredOption('--ggsn <address>', "the GGSN's address", parsedBy(parseAddress))
    .requiredOption('--tun <name>', "the device that gets the UE's addresses")
    .option('--route <prefix>', 'a prefix to route to the device (may repeat)', repeated(parsePrefix))
    .option('--apn <name>', 'the access point name', 'internet')
    .option('--imsi <imsi>', "the UE's IMSI", '001010000000001')
    .addOption(
      new Option('--type <type>', 'the PDP type (default: all that the APN has)').choices([
        'ipv4',
        'ipv6',
        'ipv4v6',
      ]),
    )
    .option(
      '--pdf-admin <address:port>',
      "a PDF's admin API, whose tokens it uses to activate media bearers",
      parsedBy((text) => parseEndpoint(text)),
    )
    .addOption(adminTokenOption())
    .addOption(logOption())
    .action(async (flags: SgsnFlags) => (await import('./sgsn-server.js')).serveSgsn(flags));
}
