import { type Burst, countArrived, type Message, PARTIES, type Party } from './entries.js';

const ORDER = Object.keys(PARTIES);

/** One rung of a ladder, on the terminal or in the report. */
export interface Arrow {
  /** Places in `PARTIES`. */
  readonly from: number;
  readonly to: number;
  readonly style: 'wire' | 'sip' | 'passed' | 'dropped';
  readonly name: string;
  readonly gist: string;
}

export function arrowOf(entry: Message | Burst): Arrow {
  const { name } = entry;
  const span = (from: Party, to: Party) => ({ from: ORDER.indexOf(from), to: ORDER.indexOf(to) });
  if (entry.kind === 'message')
    return {
      ...span(entry.from, entry.to),
      style: entry.interface === 'SIP' ? 'sip' : 'wire',
      name,
      gist: entry.gist,
    };
  const [from, to] =
    entry.direction === 'uplink' ? (['ue', 'far-end'] as const) : (['far-end', 'ue'] as const);
  const arrived = countArrived(entry);
  return {
    ...span(from, arrived > 0 ? to : 'ggsn'),
    style: arrived > 0 ? 'passed' : 'dropped',
    name,
    gist: `${entry.direction}: ${arrived} of ${entry.probes.length} arrived`,
  };
}
