import { printable } from '../../base/text.js';
import {
  type Burst,
  countArrived,
  type Entry,
  type Message,
  PARTIES,
  type Party,
  type Timed,
} from './entries.js';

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
  return `${time}${' '.repeat(MARGIN)}${rung(arrow)}  ${printable(`${arrow.name}  ${arrow.synopsis}`.trim())}`;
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

const ORDER = Object.keys(PARTIES);

/** One arrow of a ladder diagram, on the terminal or in the report. */
export interface Arrow {
  /** `from` and `to` are column indices, in the order of `PARTIES`. */
  readonly from: number;
  readonly to: number;
  readonly style: 'wire' | 'sip' | 'passed' | 'dropped';
  readonly name: string;
  readonly synopsis: string;
}

export function arrowOf(entry: Message | Burst): Arrow {
  const { name } = entry;
  const span = (from: Party, to: Party) => ({ from: ORDER.indexOf(from), to: ORDER.indexOf(to) });
  if (entry.kind === 'message')
    return {
      ...span(entry.from, entry.to),
      style: entry.interface === 'SIP' ? 'sip' : 'wire',
      name,
      synopsis: entry.synopsis,
    };
  const [from, to] =
    entry.direction === 'uplink' ? (['ue', 'far-end'] as const) : (['far-end', 'ue'] as const);
  const arrived = countArrived(entry);
  return {
    ...span(from, arrived > 0 ? to : 'ggsn'),
    style: arrived > 0 ? 'passed' : 'dropped',
    name,
    synopsis: `${entry.direction}: ${arrived} of ${entry.probes.length} arrived`,
  };
}
