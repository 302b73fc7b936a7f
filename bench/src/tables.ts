import { formatFigure } from '../../dist/measure/report.js';
import { printable } from '../../dist/net/text.js';
import { type Standing, spreadOf } from './compare.js';
import type { ContextResult, Cost, Round } from './contexts.js';
import type { UpdateTiming } from './updates.js';

export type Row = readonly string[];

/** All tables name a case and a thing, then give figures. */
const TEXT_COLUMNS = 2;

export const RATE_HEADINGS: Row = ['Case', 'Classifier', 'Mpps', 'Times `rte_acl`', 'Compile, ms'];
export const UPDATE_HEADINGS: Row = ['Case', 'Change', 'µs', 'Margin'];
export const CONTEXT_HEADINGS: Row = ['Case', 'Measure', 'First round', 'Second round', 'Second / first'];

/** A ratio is taken round by round, between rates that were measured moments apart. */
export function rateRows(name: string, standings: readonly Standing[], peer: Standing | undefined): Row[] {
  return standings.map((standing) => [
    name,
    standing.name,
    formatSpread(standing.mpps),
    peer === undefined || peer === standing
      ? ''
      : formatSpread(standing.mpps.map((mpps, round) => mpps / peer.mpps[round])),
    formatFigure(standing.compileMs),
  ]);
}

export function updateRows(name: string, timings: readonly UpdateTiming[]): Row[] {
  return timings.map((timing) => [
    name,
    timing.name,
    formatFigure(timing.microseconds),
    `±${timing.margin.toFixed(1)}%`,
  ]);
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

function formatSpread(values: readonly number[]): string {
  const { median, lowest, highest } = spreadOf(values);
  return `${formatFigure(median)} (${formatFigure(lowest)} to ${formatFigure(highest)})`;
}

/** Markdown whose columns also line up in a terminal. */
export function formatTable(headings: Row, rows: readonly Row[]): string {
  const cells = [headings, ...rows].map((row) => row.map((cell) => printable(cell).replaceAll('|', '\\|')));
  const widths = headings.map((_, column) => Math.max(3, ...cells.map((row) => row[column].length)));
  const rule = widths.map((width, column) => (column < TEXT_COLUMNS ? '-' : ':').padStart(width, '-'));
  const pad = (cell: string, column: number) =>
    column < TEXT_COLUMNS ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  return cells
    .toSpliced(1, 0, rule)
    .map((row) => `| ${row.map(pad).join(' | ')} |`)
    .join('\n');
}
