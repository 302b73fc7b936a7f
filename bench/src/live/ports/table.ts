import type { Direction } from '../../../../dist/net/filter.js';
import { formatTable, type Row } from '../../markdown.js';
import { spreadOf } from '../../rounds.js';
import type { Reading } from './comparison.js';

export interface PortStanding {
  readonly name: string;
  readonly direction: Direction;
  /** The least ratio of our rate to the other side's or, with no other side, the least rate in Mpps. */
  readonly least: number;
  readonly ours: readonly Reading[];
  readonly other?: readonly Reading[];
}

const HEADINGS: Row = ['Target', 'Direction', 'Ours, Mpps', 'Other, Mpps', 'Ratio', 'At least', 'Status'];

export const TESTER_MARK = '*';

/** Each ratio is that of the figures as printed, and is judged as printed. */
export function portTable(standings: readonly PortStanding[]): string {
  const rows = standings.map(({ name, direction, least, ours, other }): Row => {
    const ratio = other && Number(median(ours)) / Number(median(other));
    const printed = ratio !== undefined && Number.isFinite(ratio) ? ratio.toFixed(2) : '';
    const judged = other ? printed : median(ours);
    const status = judged === '' ? 'not measured' : Number(judged) >= least ? 'met' : 'missed';
    return [name, direction, cellOf(ours), other ? cellOf(other) : '', printed, least.toFixed(2), status];
  });
  return formatTable(HEADINGS, rows);
}

const mpps = (rate: number) => (rate / 1e6).toFixed(2);
const spread = (readings: readonly Reading[]) => spreadOf(readings.map(({ rate }) => rate));
const median = (readings: readonly Reading[]) => mpps(spread(readings).median);

function cellOf(readings: readonly Reading[]): string {
  const { lowest, highest } = spread(readings);
  const isTesterLimit = readings.filter((each) => each.isTesterLimit).length * 2 >= readings.length;
  return `${median(readings)}${isTesterLimit ? TESTER_MARK : ''} (${mpps(lowest)} to ${mpps(highest)})`;
}
