import { tableLines } from '../../base/text.js';
import { type Burst, countArrived, laneOf } from '../record/entries.js';
import type { Recording } from '../record/recording.js';

/** A table of the packets that arrived under each heading, for each flow and direction. */
export function tally({ entries }: Recording): string[] {
  const phases = [{ name: '', bursts: [] as Burst[] }];
  for (const entry of entries) {
    if (entry.kind === 'heading') phases.push({ name: entry.text, bursts: [] });
    if (entry.kind === 'burst') phases[phases.length - 1].bursts.push(entry);
  }
  const lanes = [...new Set(phases.flatMap(({ bursts }) => bursts.map(laneOf)))];
  const cellOf = (bursts: readonly Burst[]) => {
    const sum = (count: (burst: Burst) => number) => bursts.reduce((total, burst) => total + count(burst), 0);
    return `${sum(countArrived)} of ${sum(({ probes }) => probes.length)}`;
  };
  const rows = phases
    .filter(({ bursts }) => bursts.length > 0)
    .map(({ name, bursts }) => [
      name,
      ...lanes.map((lane) => cellOf(bursts.filter((each) => laneOf(each) === lane))),
    ]);
  return tableLines([['Packets that arrived', ...lanes], ...rows]);
}
