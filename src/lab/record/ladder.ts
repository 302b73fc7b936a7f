import { printable } from '../../base/text.js';
import { type Arrow, arrowOf } from './arrows.js';
import { type Entry, PARTIES, type Timed } from './entries.js';

const TIME_WIDTH = 7;
const MARGIN = 4;
const SPACING = 7;
const STROKES = { wire: '-', sip: '.', passed: '=', dropped: '=' } as const;

export function ladderHead(): string {
  const place = (line: string, name: string, index: number) =>
    line.padEnd(TIME_WIDTH + MARGIN + index * SPACING - Math.floor(name.length / 2)) + name;
  return Object.values(PARTIES).reduce(place, '');
}

export function ladderLine(entry: Timed<Entry>): string {
  if (entry.kind === 'heading') return printable(entry.text);
  const arrow = arrowOf(entry);
  const time = (entry.time / 1000).toFixed(3).padStart(TIME_WIDTH);
  return `${time}${' '.repeat(MARGIN)}${rung(arrow)}  ${printable(`${arrow.name}  ${arrow.gist}`.trim())}`;
}

function rung({ from, to, style }: Arrow): string {
  const cells = [
    ...Object.keys(PARTIES)
      .fill('|')
      .join(' '.repeat(SPACING - 1)),
  ];
  cells.fill(STROKES[style], Math.min(from, to) * SPACING + 1, Math.max(from, to) * SPACING);
  if (style === 'dropped') cells[to * SPACING] = 'X';
  cells[to * SPACING + (from < to ? -1 : 1)] = from < to ? '>' : '<';
  return cells.join('');
}
