import { type Command, Option } from 'commander';
import { InputError } from '../base/errors.js';
import type { EngineName, KernelName } from '../engine/api.js';
import { BATCH_CAPACITY } from '../engine/layout.js';
import { DIRECTIONS, type Direction } from '../net/filter.js';
import { formatResult } from '../tools/bench/report.js';
import { addLiveCommand } from './bench-live.js';
import { warn } from './console.js';
import { chooseEngine, count, engineOption, secondsOption, workersOption } from './options.js';

const MAX_FILTERS = 2_000_000;
const MAX_PACKETS = 4_000_000;

interface BenchFlags {
  readonly policy?: string;
  readonly capture?: string;
  readonly engine?: EngineName;
  readonly kernel?: KernelName;
  readonly workers: number;
  readonly batch: number;
  readonly full?: boolean;
  readonly gnFamily?: '4' | '6';
  readonly udpChecksum: boolean;
  readonly seconds: number;
  readonly json?: boolean;
  readonly filters: number;
  readonly family: '4' | '6';
  readonly direction: Direction;
  readonly packets?: number;
}

export function addBenchCommand(program: Command): void {
  // Without positional options, `bench` would consume the flags that `bench live` also has.
  const command = program
    .enablePositionalOptions()
    .command('bench')
    .description("time classification, or a worker's whole turn, on packets in memory")
    .option('--policy <file>', 'a policy to measure instead of the built-in workload')
    .option('--capture <file>', 'the packets for that policy, in pcap or pcapng')
    .addOption(engineOption())
    .addOption(new Option('--kernel <name>', 'force the vector code').choices(['avx512', 'avx2', 'portable']))
    .addOption(workersOption().default(1))
    .option(
      '--batch <count>',
      'the packets in a batch',
      count('the size of a batch', 1, BATCH_CAPACITY),
      BATCH_CAPACITY,
    )
    .addOption(secondsOption('how long to measure').default(3))
    .option('--json', 'print one JSON object')
    .optionsGroup('The whole turn:')
    .option('--full', 'also strip frames, police, mark and encapsulate, as a worker does')
    .addOption(new Option('--gn-family <version>', 'the outer IP version (default: 4)').choices(['4', '6']))
    .option('--no-udp-checksum', 'leave out the UDP checksum of G-PDUs over IPv6 (RFC 6935)')
    .optionsGroup('The built-in workload:')
    .addOption(countOption('filters', 'four to a UE', MAX_FILTERS).default(100_000))
    .addOption(workloadOption('--family <version>', 'the IP version').choices(['4', '6']).default('4'))
    .addOption(workloadOption('--direction <name>', 'the direction').choices(DIRECTIONS).default('downlink'))
    .addOption(countOption('packets', 'in one pass', MAX_PACKETS))
    .action(bench);
  addLiveCommand(command);
}

function workloadOption(flags: string, description: string): Option {
  return new Option(flags, description).conflicts(['policy', 'capture']);
}

function countOption(name: string, remark: string, maximum: number): Option {
  const what = `the number of ${name}`;
  return workloadOption(`--${name} <count>`, `${what}, ${remark}`).argParser(count(what, 1, maximum));
}

async function bench(flags: BenchFlags): Promise<void> {
  const { policy, capture, workers, seconds, filters, direction, packets } = flags;
  if ((policy === undefined) !== (capture === undefined)) {
    throw new InputError('--policy and --capture go together: give both, or neither');
  }
  if (!flags.full && (flags.gnFamily !== undefined || !flags.udpChecksum)) {
    throw new InputError('--gn-family and --no-udp-checksum are about frames, so they need --full');
  }
  const { benchCalls, benchCapture } = await import('../tools/bench/bench.js');
  const { ggsnAddress } = await import('../tools/bench/frames.js');
  const { kernel, full, gnFamily, udpChecksum } = flags;
  const engine = chooseEngine(flags.engine ?? (kernel && 'native'));
  const gn = full
    ? { address: ggsnAddress(gnFamily === '6' ? 6 : 4), allowsZeroChecksum: !udpChecksum }
    : undefined;
  const options = { engine, kernel, workers, seconds, batchSize: flags.batch, gn, warn };
  const result =
    policy !== undefined && capture !== undefined
      ? await benchCapture(policy, capture, options)
      : await benchCalls({ filters, family: flags.family === '6' ? 6 : 4, direction, packets }, options);
  console.log(flags.json ? JSON.stringify(result) : formatResult(result));
}
