import { formatFigure } from '../../dist/measure/report.js';
import { printable } from '../../dist/net/text.js';
import { type Standing, spreadOf } from './compare.js';
import type { UpdateTiming } from './updates.js';

export type Row = readonly string[];

/** Both tables name a case and a thing, then give figures. */
const TEXT_COLUMNS = 2;

export const RATE_HEADINGS: Row = ['Case', 'Classifier', 'Mpps', 'Times `rte_acl`', 'Compile, ms'];
export const UPDATE_HEADINGS: Row = ['Case', 'Change', 'µs', 'Margin'];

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
