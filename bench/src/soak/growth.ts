import type { Reading } from './measure.js';

const MEBIBYTE = 2 ** 20;

export interface Growth {
  readonly name: string;
  /** At each reading. */
  readonly values: readonly number[];
  /** By how much the last may exceed the first. */
  readonly allowance: number;
  readonly isFlat: boolean;
}

/**
 * The heap's allowance is for compiled code, and over the default run comes to less than one small object a
 * call. Resident memory also moves with the size that V8 chooses for the young generation.
 */
const MEASURES = [
  ['heap', 'heap, bytes', 2 * MEBIBYTE],
  ['external', 'buffers, bytes', MEBIBYTE],
  ['resident', 'resident, bytes', 32 * MEBIBYTE],
  ['descriptors', 'descriptors', 0],
] as const;

/** The first stage is the warm-up, so growth counts from its end. */
export function growthsOf(readings: readonly Reading[]): Growth[] {
  const growth = (name: string, allowance: number, read: (reading: Reading) => number): Growth => {
    const values = readings.map(read);
    return { name, values, allowance, isFlat: values[values.length - 1] - values[0] <= allowance };
  };
  const ofServers = (['ggsn', 'pdf'] as const).flatMap((role) =>
    MEASURES.map(([measure, name, allowance]) =>
      growth(`${role.toUpperCase()} ${name}`, allowance, (reading) => reading[role][measure]),
    ),
  );
  return [...ofServers, growth('Table, bytes', 0, ({ tableBytes }) => tableBytes)];
}
