import { alignColumns, printable } from '../../dist/base/text.js';
import { formatFigure } from '../../dist/tools/bench/report.js';
import { spreadOf } from './rounds.js';

export type Row = readonly string[];

/** All tables begin with two columns of text, then give figures. */
const TEXT_COLUMNS = 2;

export function formatSpread(values: readonly number[]): string {
  const { median, lowest, highest } = spreadOf(values);
  return `${formatFigure(median)} (${formatFigure(lowest)} to ${formatFigure(highest)})`;
}

/** Markdown whose columns also line up in a terminal. */
export function formatTable(headings: Row, rows: readonly Row[]): string {
  const cells = [headings, ...rows].map((row) => row.map((cell) => printable(cell).replaceAll('|', '\\|')));
  const [head, ...body] = alignColumns(cells, (column) => column < TEXT_COLUMNS);
  const rule = head.map(({ length }, column) => (column < TEXT_COLUMNS ? '-' : ':').padStart(length, '-'));
  return [head, rule, ...body].map((row) => `| ${row.join(' | ')} |`).join('\n');
}
