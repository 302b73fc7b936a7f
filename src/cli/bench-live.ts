import { type Command, Option } from 'commander';
import { InputError } from '../base/errors.js';
import { StagedFile } from '../base/staged-file.js';
import { quote } from '../base/text.js';
import { parseInteger } from '../base/validation.js';
import { fileError } from '../capture/file-errors.js';
import { DIRECTIONS, type Direction } from '../net/filter.js';
import type { Size } from '../tools/bench/live/frames.js';
import type { LiveSettings } from '../tools/bench/live/live.js';
import type { Cable } from '../tools/bench/live/testbed.js';
import { ExitStatus } from './console.js';
import { count, parsedBy, secondsOption, workersOption } from './options.js';

const MAX_UES = 60_000;
const MAX_STEPS = 30;
const MAX_CLOSES = 10_000;
const MAX_RATE = 1e9;

/**
 * In octets of IP packet. The minimum holds the generator's stamp, and the maximum fits a 1500-octet MTU in
 * GTP-U.
 */
const PacketSize = { minimum: 52, maximum: 1464 } as const;

interface LiveFlags extends Omit<LiveSettings, 'directions' | 'cables'> {
  readonly direction?: Direction;
  readonly gnLink?: Cable;
  readonly giLink?: Cable;
  readonly json?: boolean;
  readonly report?: string;
}

export function addLiveCommand(bench: Command): void {
  bench
    .hook('preSubcommand', rejectParentFlags)
    .command('live')
    .description('measure a GGSN through its ports, on links of its own')
    .addOption(
      new Option('--port <kind>', 'the Gi port; xdp and memif carry Gn too')
        .choices(['tun', 'raw', 'xdp', 'memif'])
        .default('tun'),
    )
    .addOption(workersOption().default(1))
    .option('--ues <count>', 'the number of UEs', count('the number of UEs', 1, MAX_UES), 1000)
    .option('--gn-link <tester,ggsn>', 'two spare interfaces, cabled together, for Gn', parsedBy(parseCable))
    .option('--gi-link <tester,ggsn>', 'the same for Gi', parsedBy(parseCable))
    .option(
      '--closes <count>',
      'how often gates close at full load, in each direction',
      count('the closes', 1, MAX_CLOSES),
    )
    .option('--json', 'print one JSON object')
    .option('--report <file>', 'write an HTML page with charts')
    .optionsGroup('The search:')
    .addOption(
      new Option('--sizes <list>', 'octets of IP packet, or imix')
        .argParser(parsedBy((text) => [...new Set(text.split(',').map(parseSize))]))
        .default([64, 512, 1400, 'imix'], '64,512,1400,imix'),
    )
    .addOption(new Option('--direction <name>', 'only this direction').choices(DIRECTIONS))
    .addOption(secondsOption('the length of a trial').default(1))
    .option('--steps <count>', 'how often the interval is halved', count('the steps', 0, MAX_STEPS), 9)
    .option('--loss <percent>', 'the loss with which a trial still passes', parsedBy(parseLoss), 0)
    .option('--max-rate <packets>', 'the most to send in a second', count('the rate', 1, MAX_RATE))
    .action(live);
}

function rejectParentFlags(bench: Command): void {
  const given = bench.options.find((option) => bench.getOptionValueSource(option.attributeName()) === 'cli');
  if (given) throw new InputError(`${given.long} stands before "live", whose flags go after it`);
}

export function parseSize(text: string): Size {
  return text.toLowerCase() === 'imix'
    ? 'imix'
    : parseInteger(text, 'a size', PacketSize.minimum, PacketSize.maximum);
}

function parseLoss(text: string): number {
  if (/^\d{1,2}(\.\d+)?$/.test(text)) return Number(text);
  throw new InputError(`the loss must be a percentage below 100, such as 0.1, not ${quote(text)}`);
}

function parseCable(text: string): Cable {
  const [tester, ggsn, ...others] = text.split(',');
  if (tester && ggsn && others.length === 0) return { tester, ggsn };
  throw new InputError("name the tester's interface and the GGSN's, as in eth1,eth2");
}

async function live({ direction, gnLink, giLink, json, report, ...flags }: LiveFlags): Promise<void> {
  if (flags.port === 'memif' && (gnLink ?? giLink)) {
    throw new InputError('memif runs in shared memory, so it takes neither --gn-link nor --gi-link');
  }
  const { benchLive } = await import('../tools/bench/live/live.js');
  const { reportPage } = await import('../tools/bench/live/report.js');
  const { faultsOf, formatLiveResult } = await import('../tools/bench/live/summary.js');
  const { interruption } = await import('../tools/bench/live/interruption.js');
  const settings = {
    ...flags,
    directions: direction ? [direction] : DIRECTIONS,
    cables: { gn: gnLink, gi: giLink },
  };
  const signal = interruption();
  const file = report === undefined ? undefined : stage(report);
  try {
    const result = await benchLive(settings, { progress: console.error, signal });
    console.log(json ? JSON.stringify(result) : formatLiveResult(result));
    file?.write(Buffer.from(reportPage(result)));
    file?.commit();
    if (faultsOf(result).length > 0) process.exitCode = ExitStatus.failed;
  } finally {
    file?.discard();
  }
}

/** Opens the report file before the benchmark runs, so that a bad path fails at once and wastes no run. */
function stage(path: string): StagedFile {
  try {
    return new StagedFile(path);
  } catch (error) {
    throw fileError(path, error);
  }
}
