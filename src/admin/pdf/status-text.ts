import { tableLines } from '../../base/text.js';
import { factLines, number } from '../views.js';
import type { StatusView } from './schemas.js';

const INTERFACES: Readonly<Record<string, string>> = { go: 'Go', gq: 'Gq' };

/** The lines of `sblp-gate status`. */
export function describeStatus(status: StatusView): string[] {
  const { fqdn, go, gq = 'off', sessions, maxSessions, bearers, ggsns, afs } = status;
  const states = ({ up, down }: StatusView['ggsns']) => `${number(up)} up, ${number(down)} down`;
  const facts = [
    ['FQDN', fqdn],
    ['Go', go],
    ['Gq', gq],
    ['Sessions', `${number(sessions)} of ${number(maxSessions)}`],
    ['Bearers', number(bearers)],
    ['GGSNs', states(ggsns)],
    ['AFs', states(afs)],
  ];
  return [...factLines(facts), ...(status.signalling.length > 0 ? ['', ...messageTable(status)] : [])];
}

function messageTable({ signalling }: StatusView): string[] {
  const counts = new Map<string, Record<string, number>>();
  for (const { protocol, direction, message, result, count } of signalling) {
    const name = `${INTERFACES[protocol] ?? protocol} ${message}${result === 'none' ? '' : `: ${result}`}`;
    counts.set(name, { ...counts.get(name), [direction]: count });
  }
  const rows = [...counts].map(([name, { received = 0, sent = 0 }]) => [
    name,
    number(received),
    number(sent),
  ]);
  return tableLines([['Messages', 'received', 'sent'], ...rows.sort()]);
}
