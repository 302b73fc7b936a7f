import { printable } from '../../../dist/base/text.js';
import { formatFigure } from '../../../dist/tools/bench/report.js';
import { formatSpread, formatTable, type Row } from '../markdown.js';
import { ratiosOf, spreadOf } from '../rounds.js';
import type { ContextResult, Cost, Round } from './contexts.js';
import { type Contrast, INSTALLING_FILTERS, type RateResult, SCALING_FILTERS } from './rates.js';
import type { Finding } from './targets.js';
import type { UpdateTiming } from './updates.js';

export function printRates(results: readonly RateResult[]): void {
  printTable(
    ['Case', 'Classifier', 'Mpps', 'Times `rte_acl`', 'Times `rte_hash`', 'Compile, ms', 'Bytes a filter'],
    results.flatMap(rateRows),
  );
  const remarks = results.flatMap((result) =>
    result.remarks.map((remark) => `- ${result.case.name}: ${remark}.`),
  );
  if (remarks.length > 0) console.log(`\n${remarks.map(printable).join('\n')}`);
  printTable(
    ['Case', 'Workers', 'Mpps', 'Times one worker', 'Changes a second'],
    results.flatMap(threadRows),
  );
  printTable(['Case', 'Measure', 'This table', 'The small one', 'Ratio'], results.flatMap(contrastRows));
}

export function printUpdates(results: readonly { name: string; timings: readonly UpdateTiming[] }[]): void {
  const rows = results.flatMap(({ name, timings }) =>
    timings.map((timing) => [
      name,
      timing.name,
      formatFigure(timing.microseconds),
      `±${timing.margin.toFixed(1)}%`,
    ]),
  );
  printTable(['Case', 'Change', 'µs', 'Margin'], rows);
}

export function printContexts(results: readonly (ContextResult & { name: string })[]): void {
  const rows = results.flatMap((result) => contextRows(result.name, result));
  printTable(['Case', 'Measure', 'First round', 'Second round', 'Second / first'], rows);
}

export function printTargets(findings: readonly Finding[]): void {
  const rows = findings.map(({ what, worst, bound, limit, measured, status }) => [
    what,
    worst ?? '',
    `${bound} ${formatFigure(limit)}`,
    measured === undefined ? '' : formatFigure(measured),
    status,
  ]);
  printTable(['What', 'Worst case', 'Target', 'Measured', 'Result'], rows);
}

function rateRows({ case: { name }, standings, tableBytes, filters }: RateResult): Row[] {
  const peers = ['rte_acl', 'rte_hash'].map((peer) => standings.find(({ kind }) => kind === peer));
  return standings.map((standing) => {
    const isOurs = !peers.includes(standing);
    return [
      name,
      standing.name,
      formatSpread(standing.mpps),
      ...peers.map((peer) => (isOurs && peer ? formatSpread(ratiosOf(standing.mpps, peer.mpps)) : '')),
      formatFigure(standing.compileMs),
      isOurs ? formatFigure(tableBytes / filters) : '',
    ];
  });
}

function threadRows({ case: { name }, threads }: RateResult): Row[] {
  if (threads === undefined) return [];
  const { oneWorker, twoWorkers, disturbed, changesPerSecond } = threads;
  const cells = (mpps: readonly number[]) => [mpps, ratiosOf(mpps, oneWorker)].map(formatSpread);
  return [
    [name, 'One', formatSpread(oneWorker), '', ''],
    [name, 'Two', ...cells(twoWorkers), ''],
    [name, 'One, during changes', ...cells(disturbed), formatSpread(changesPerSecond)],
  ];
}

function contrastRows({ case: { name }, scaling, installing }: RateResult): Row[] {
  const rows = (measure: string, filters: number, contrast: Contrast | undefined): Row[] => {
    if (contrast === undefined) return [];
    const { large, small } = contrast;
    const figures = [large, small, ratiosOf(large, small)].map(formatSpread);
    return [[name, `${measure}, against ${formatFigure(filters)} filters`, ...figures]];
  };
  return [
    ...rows('Mpps', SCALING_FILTERS, scaling),
    ...rows('µs to install a context', INSTALLING_FILTERS, installing),
  ];
}

export function contextRows(name: string, { baseline, rounds }: ContextResult): Row[] {
  type Measure = readonly [string, (round: Round) => number];
  const timing = (what: string, kind: keyof Cost): Measure[] => {
    const first = ({ costs }: Round) => costs[0][kind];
    const last = ({ costs }: Round) => costs[costs.length - 1][kind];
    return [
      [`${what} µs for an activation, first thousand`, first],
      [
        `${what} µs for an activation, median thousand`,
        ({ costs }) => spreadOf(costs.map((cost) => cost[kind])).median,
      ],
      [`${what} µs for an activation, last thousand`, last],
      [`${what}, last / first`, (round) => last(round) / first(round)],
    ];
  };
  const perContext = (when: 'busy' | 'rested', kind: 'residentBytes' | 'liveBytes') => (round: Round) =>
    (round[when][kind] - baseline[kind]) / round[when].contexts;
  const measures: Measure[] = [
    ...timing('Elapsed', 'elapsed'),
    ...timing('GGSN CPU', 'cpu'),
    ['Resident bytes for a context, busy', perContext('busy', 'residentBytes')],
    ['Resident bytes for a context, at rest', perContext('rested', 'residentBytes')],
    ['Heap and table bytes for a context, at rest', perContext('rested', 'liveBytes')],
    ['Resident MB, all up, at rest', ({ rested }) => rested.residentBytes / 1e6],
    ['Spare heap MB, all up, at rest', ({ rested }) => rested.spareBytes / 1e6],
    ['Heap and table MB, all down', ({ emptied }) => emptied.liveBytes / 1e6],
  ];
  return measures.map(([measure, figureOf]) => {
    const [first, second] = rounds.map(figureOf);
    return [name, measure, ...[first, second, second / first].map(formatFigure)];
  });
}

function printTable(headings: Row, rows: readonly Row[]): void {
  if (rows.length > 0) console.log(`\n${formatTable(headings, rows)}`);
}
