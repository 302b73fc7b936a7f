import { type Command, Option } from 'commander';
import type { EngineName } from '../engine/api.js';
import { type Address, formatAddress, parseAddress, parseEndpoint } from '../net/address.js';
import { InputError } from '../net/errors.js';
import { type Prefix, parsePrefix } from '../net/prefix.js';
import type { GiPort } from '../userplane/interfaces.js';
import { chooseEngine, engineOption, parsedBy, workersOption } from './options.js';

interface GgsnFlags {
  readonly gn: Address;
  readonly pool?: readonly Prefix[];
  readonly tun?: string;
  readonly giUdp?: GiPort;
  readonly policy?: string;
  readonly engine?: EngineName;
  readonly workers: number;
}

export function addGgsnCommand(program: Command): void {
  program
    .command('ggsn')
    .description('run a GGSN')
    .requiredOption('--gn <address>', 'its address towards SGSNs', parsedBy(parseAddress))
    .option(
      '--pool <prefix>',
      'UE addresses, routed to the TUN (may repeat)',
      (text, pools: Prefix[] = []) => [...pools, parsedBy(parsePrefix)(text)],
    )
    .option('--tun <name>', 'Gi as a TUN device')
    .addOption(
      new Option('--gi-udp <listen=peer>', 'Gi as IP in UDP, each end ADDRESS:PORT')
        .argParser(parsedBy(parseGiUdp))
        .conflicts('tun'),
    )
    .option('--policy <file>', 'static contexts')
    .addOption(engineOption().choices(['native', 'ts']))
    .addOption(workersOption().default(1))
    .action(serve);
}

function parseGiUdp(text: string): GiPort {
  const ends = text.split('=').map((end) => parseEndpoint(end));
  if (ends.length !== 2) throw new InputError('write both ends, as in 127.0.0.1:5000=127.0.0.1:5001');
  return { listen: ends[0], peer: ends[1] };
}

async function serve(flags: GgsnFlags): Promise<void> {
  const { startGgsn } = await import('../ggsn/ggsn.js');
  const { readPolicyFile } = await import('../policy/policy.js');
  const { createLog, Lifetime } = await import('./server.js');
  const log = createLog('info');
  const lifetime = new Lifetime();
  const { engine, workers, stop } = await startGgsn({
    gn: flags.gn,
    gi: flags.tun === undefined ? flags.giUdp : { tun: flags.tun },
    pools: flags.pool ?? [],
    policy: flags.policy === undefined ? undefined : readPolicyFile(flags.policy),
    classifier: chooseEngine(flags.engine),
    workers: flags.workers,
    log,
    onFailure: lifetime.fail,
  });
  console.log(`ready gn=${formatAddress(flags.gn)} engine=${engine.classifier} workers=${workers}`);
  await lifetime.ended.finally(stop);
  log.info({ counters: engine.counters() }, 'stopped');
}
