import { tableLines } from '../../base/text.js';
import { DIRECTIONS } from '../../net/filter.js';
import { factLines, number } from '../views.js';
import type { StatusView } from './schemas.js';

/** The lines of `sblp-gate status`. Reasons that no packet has met are left out. */
export function describeStatus(status: StatusView): string[] {
  const { gn, engine, workers, ues, contexts, gates, table, pools, sgsns, pdfs } = status;
  const mebibytes = (bytes: number) => number(Math.ceil((bytes / 2 ** 20) * 10) / 10);
  const facts = [
    ['Gn', gn],
    ['Engine', `${engine}, ${workers} ${workers === 1 ? 'worker' : 'workers'}`],
    ['Table', `${mebibytes(table.bytes)} of ${mebibytes(table.maxBytes)} MiB`],
    ['UEs', number(ues)],
    ['Contexts', `${number(contexts.signalled)} signalled, ${number(contexts.static)} static`],
    ['Gates', `${number(gates.open)} open, ${number(gates.closed)} closed`],
    ['SGSNs', number(sgsns)],
    ...pdfs.map(({ fqdn, state, handles }) => ['PDF', `${fqdn}: ${state}, ${number(handles)} handles`]),
    ...pools.map(({ apn, prefix, leased, capacity }) => [
      'Pool',
      `${prefix} of APN ${apn}: ${number(leased)} of ${number(capacity)} leased`,
    ]),
  ];
  return [...factLines(facts), '', ...packetTable(status)];
}

function packetTable({ traffic }: StatusView): string[] {
  const rows = [['Packets', ...DIRECTIONS]];
  rows.push(['forwarded', ...DIRECTIONS.map((direction) => number(traffic[direction].forwarded.packets))]);
  for (const fate of ['dropped', 'skipped'] as const) {
    const reasons = new Set(DIRECTIONS.flatMap((direction) => Object.keys(traffic[direction][fate])));
    for (const reason of reasons) {
      const counts = DIRECTIONS.map((direction) => traffic[direction][fate][reason]?.packets ?? 0);
      if (counts.some(Boolean)) rows.push([`${fate}: ${reason}`, ...counts.map(number)]);
    }
  }
  return tableLines(rows);
}
