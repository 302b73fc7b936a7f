import { type Command, Option } from 'commander';
import { InputError } from '../base/errors.js';
import { LOG_LEVELS } from '../base/log.js';
import type { EngineName } from '../engine/api.js';
import type { Outputs } from '../lab/scenario/output-files.js';
import type { Placement } from '../lab/testbed/plan.js';
import { parseAddress, parseHostName } from '../net/address.js';
import { parseCopsEndpoint } from '../protocols/cops/options.js';
import { parseDiameterEndpoint } from '../protocols/diameter/options.js';
import type { GiPort } from '../userplane/interfaces.js';
import { ExitStatus } from './console.js';
import { chooseEngine, engineOption, parsedBy, parseGiUdp } from './options.js';

interface LabFlags extends Omit<Placement, 'gi'>, Outputs {
  readonly ipv6?: boolean;
  readonly apn: string;
  readonly giUdp?: GiPort;
  readonly realm?: string;
  readonly engine?: EngineName;
  readonly log: string;
}

export function addLabCommand(program: Command): void {
  const address = parsedBy(parseAddress);
  program
    .command('lab')
    .description('play AF, SGSN and UE through a scenario')
    .argument('<scenario>', 'a scenario file, in YAML or JSON')
    .option('--pcap <file>', 'write a capture of all interfaces')
    .option('--report <file>', 'write an HTML report')
    .option('--ipv6', 'put the UE and its media on IPv6')
    .option('--apn <name>', 'the APN to ask for', parsedBy(parseHostName), 'ims')
    .option('--ggsn <address>', 'use the running GGSN with this Gn address', address)
    .option('--gi-udp <listen=peer>', "a running GGSN's Gi, as it was given to it", parsedBy(parseGiUdp))
    .addOption(
      new Option('--far-end <address>', "an address of this machine behind a running GGSN's Gi")
        .argParser(address)
        .conflicts('giUdp'),
    )
    .option(
      '--gq <address[:port]>',
      'use the running PDF, or the relay, with this Gq address',
      parsedBy(parseDiameterEndpoint),
    )
    .option('--pdf <fqdn=address[:port]>', 'use the running PDF with this name and Go', parsedBy(parsePdf))
    .option('--realm <name>', "the PDF's realm, behind a relay", parsedBy(parseHostName))
    .option('--listen <address>', 'where the servers listen that the lab starts', address)
    .option('--sgsn <address>', "the SGSN's own address", address)
    .addOption(engineOption().choices(['native', 'ts']))
    .addOption(new Option('--log <level>', 'the least level to log').choices(LOG_LEVELS).default('error'))
    .action(lab);
}

async function lab(file: string, flags: LabFlags): Promise<void> {
  const { ggsn, giUdp, farEnd } = flags;
  const family = flags.ipv6 ? 6 : 4;
  if (ggsn === undefined && (giUdp ?? farEnd) !== undefined)
    throw new InputError('--gi-udp and --far-end are for a running GGSN: give --ggsn too');
  if (farEnd !== undefined && farEnd.family !== family)
    throw new InputError('--far-end must be an IPv6 address with --ipv6, and an IPv4 address without');
  const { runScenario } = await import('../lab/scenario/run.js');
  const { createLog, ServerLifetime } = await import('./server.js');
  const interruption = new AbortController();
  void new ServerLifetime().ended.then(() => interruption.abort());
  const hasPassed = await runScenario(file, {
    ...flags,
    family,
    gi: giUdp,
    engine: ggsn === undefined ? chooseEngine(flags.engine) : undefined,
    log: createLog(flags.log),
    signal: interruption.signal,
    print: console.log,
  });
  process.exitCode = hasPassed ? ExitStatus.success : ExitStatus.failed;
}

function parsePdf(text: string): Placement['pdf'] {
  const [fqdn, ...address] = text.split('=');
  if (address.length === 0) throw new InputError('write its name and address, as in pdf.lab.test=127.0.0.1');
  return { fqdn: parseHostName(fqdn), go: parseCopsEndpoint(address.join('=')) };
}
