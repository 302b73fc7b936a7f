import type { Command } from 'commander';
import { parseHostName } from '../net/address.js';
import { COPS_PORT, parseCopsEndpoint } from '../protocols/cops/options.js';
import { DIAMETER_PORT, parseDiameterEndpoint } from '../protocols/diameter/options.js';
import { adminOption, adminTokenOption, logOption, parsedBy } from './options.js';
import type { PdfFlags } from './pdf-server.js';

export function addPdfCommand(program: Command): void {
  program
    .command('pdf')
    .description('run a PDF')
    .option('--config <file>', 'a configuration file, which flags override')
    .option(
      '--listen <address[:port]>',
      `where it serves Go (default: 127.0.0.1:${COPS_PORT})`,
      parsedBy(parseCopsEndpoint),
    )
    .option(
      '--gq <address[:port]>',
      `where it serves Gq (default: the address of Go, port ${DIAMETER_PORT})`,
      parsedBy(parseDiameterEndpoint),
    )
    .option('--fqdn <name>', 'the name in its tokens, by which GGSNs find it', parsedBy(parseHostName))
    .option('--bind-by-address', 'enforce sessions on the default contexts of UEs that send no token')
    .addOption(adminOption())
    .addOption(adminTokenOption())
    .addOption(logOption())
    .action(async (flags: PdfFlags) => (await import('./pdf-server.js')).servePdf(flags));
}
