import { tableLines } from '../../../base/text.js';
import { formatFigure } from '../report.js';
import { meanOctets, type Size } from './frames.js';
import type { Percentiles } from './latency.js';
import { LIGHT_RATE, type LiveResult, type Throughput } from './live.js';
import type { PortKind } from './our-ggsn.js';
import { lossPercent } from './trial.js';

// A result in words and tables, which the terminal and the report both show.

export interface Table {
  readonly title: string;
  /** The first column names the row, and the others hold figures. */
  readonly headings: readonly string[];
  readonly rows: readonly (readonly string[])[];
}

const NONE = '-';

const FLOW_CONTROL =
  'A full memif ring holds the generator back, so a pause in the GGSN lowers the rate and loses nothing.';

const PORTS: Readonly<Record<PortKind, string>> = {
  tun: 'TUN',
  raw: 'Raw port',
  xdp: 'AF_XDP',
  memif: 'memif',
};

const LIMITS: Readonly<Record<Throughput['limit'], string>> = {
  ggsn: 'GGSN',
  generator: 'generator',
  sink: 'sink',
  'max-rate': '--max-rate',
};

export function nameOf({ direction, size }: { direction: string; size: Size }): string {
  return `${direction} ${size === 'imix' ? 'IMIX' : size}`;
}

export function settingOf({ machine, settings }: LiveResult): string[] {
  const { port, workers, ues, seconds, loss, cables } = settings;
  const [gn, gi] = [cables.gn, cables.gi].map((cable) =>
    cable ? `${cable.tester} to ${cable.ggsn}` : port === 'memif' ? 'shared memory' : 'veth',
  );
  return [
    `${machine.processor}, ${machine.cores} cores, Linux ${machine.kernel}. Gn: ${gn}. Gi: ${gi}.`,
    `${PORTS[port]}, workers: ${workers}, UEs: ${formatFigure(ues)}, gates and policing on. ` +
      `Trials of ${seconds} s pass with ${loss === 0 ? 'no' : `at most ${loss}%`} loss.`,
  ];
}

/** What the GGSN must never do, however fast or slow it is. */
export function faultsOf({ throughput, gates }: LiveResult): string[] {
  const trials = [
    ...throughput.flatMap(({ trials, light }) => [...trials, light]),
    ...gates.map(({ trial }) => trial),
  ];
  const faults: [string, number[]][] = [
    ['Packets that leaked after an acknowledged close', gates.map(({ leaked }) => leaked)],
    ['Packets that arrived twice', trials.map(({ duplicated }) => duplicated)],
    ['Packets that arrived altered or in the wrong tunnel', trials.map(({ wrong }) => wrong)],
  ];
  return faults.flatMap(([what, counts]) => {
    const total = counts.reduce((sum, count) => sum + count, 0);
    return total === 0 ? [] : [`${what}: ${formatFigure(total)}.`];
  });
}

export function verdictOf(result: LiveResult): string {
  const closes = formatFigure(result.gates.reduce((sum, gating) => sum + gating.closes, 0));
  return (
    faultsOf(result).join(' ') || `No packet leaked in ${closes} closes, and none arrived twice or altered.`
  );
}

export function caveatsOf({ throughput, settings }: LiveResult): string[] {
  const caveat = (text: string, applies: (each: Throughput) => boolean) => {
    const names = throughput.filter(applies).map(nameOf);
    return names.length === 0 ? [] : [`${text}: ${names.join(', ')}.`];
  };
  return [
    ...(settings.port === 'memif' ? [FLOW_CONTROL] : []),
    ...caveat(
      'The generator was the limit, so the GGSN may carry more',
      ({ limit }) => limit === 'generator',
    ),
    ...caveat('The sink was the limit, so the GGSN may carry more', ({ limit }) => limit === 'sink'),
    ...caveat('No trial passed; try a quieter machine, more --steps or --loss', ({ best }) => !best),
  ];
}

export function throughputTable({ throughput }: LiveResult): Table {
  return {
    title: 'Throughput',
    headings: [
      'Packets',
      'Packets/s',
      'Mbit/s',
      'Lost',
      'Per CPU-second',
      'Limit',
      'Full load',
      'Lost there',
    ],
    rows: throughput.map((each) => {
      const { best, size, limit, trials } = each;
      const figures = best && [
        formatFigure(best.forwardedRate),
        formatFigure((best.forwardedRate * meanOctets(size) * 8) / 1e6),
        `${formatFigure(lossPercent(best))}%`,
        formatFigure(best.packetsPerCpuSecond),
      ];
      const fullLoad = [formatFigure(trials[0].offeredRate), `${formatFigure(lossPercent(trials[0]))}%`];
      return [nameOf(each), ...(figures ?? [NONE, NONE, NONE, NONE]), LIMITS[limit], ...fullLoad];
    }),
  };
}

export function latencyTable({ throughput, settings }: LiveResult): Table {
  const lightRate = formatFigure(Math.min(LIGHT_RATE, settings.maxRate ?? LIGHT_RATE));
  return {
    title: `Latency in µs, at the throughput and at a light load of ${lightRate} packets/s`,
    headings: ['Packets', 'Median', '90%', '99%', '99.9%', 'Most', 'Light, median', 'Light, 99%'],
    rows: throughput.map((each) => [
      nameOf(each),
      ...cellsOf(each.best?.latency, ['p50', 'p90', 'p99', 'p999', 'max']),
      ...cellsOf(each.light.latency, ['p50', 'p99']),
    ]),
  };
}

export function gateTable({ gates }: LiveResult): Table {
  return {
    title: 'Gates at full load: µs from the decision',
    headings: ['Until', 'Median', '99%', 'Most', 'Closes', 'Leaked'],
    rows: gates.flatMap(({ direction, closes, leaked, closeEffect, closeAcknowledgement, openEffect }) => {
      const cells = (times: Percentiles | undefined) => cellsOf(times, ['p50', 'p99', 'max']);
      return [
        [`${direction} close: last packet`, ...cells(closeEffect), '', ''],
        [
          `${direction} close: acknowledged`,
          ...cells(closeAcknowledgement),
          ...[closes, leaked].map(formatFigure),
        ],
        [`${direction} open: first packet`, ...cells(openEffect), '', ''],
      ];
    }),
  };
}

function cellsOf(times: Percentiles | undefined, keys: readonly (keyof Percentiles)[]): string[] {
  return keys.map((key) => (times === undefined ? NONE : formatFigure(times[key])));
}

export function formatLiveResult(result: LiveResult): string {
  const tables = [throughputTable, latencyTable, gateTable].map((tableOf) => linesOf(tableOf(result)));
  const paragraphs = [settingOf(result), ...tables, [...caveatsOf(result), verdictOf(result)]];
  return paragraphs.map((lines) => lines.join('\n')).join('\n\n');
}

function linesOf({ title, headings, rows }: Table): string[] {
  return [title, ...tableLines([headings, ...rows]).map((line) => `  ${line}`)];
}
