import type { Family } from '../../../dist/net/address.js';
import { DIRECTIONS, type Direction } from '../../../dist/net/filter.js';
import type { Popularity } from '../../../dist/tools/bench/calls.js';
import { classBenchSets } from './classbench.js';
import type { SideKind } from './side.js';

export const SIZES = [1000, 10_000, 100_000, 1_000_000];
export const LARGEST = Math.max(...SIZES);

const FAMILIES: readonly Family[] = [4, 6];
const POPULARITIES: readonly Popularity[] = ['uniform', 'zipf'];

/** The built-in workload of `sblp-gate bench`. */
export interface CallCase {
  readonly name: string;
  readonly family: Family;
  readonly direction: Direction;
  readonly popularity: Popularity;
  readonly filters: number;
}

export interface ClassBenchCase {
  readonly name: string;
  readonly directory: string;
}

export type RateCase = CallCase | ClassBenchCase;

/** What a case can measure: a side, workers, or the rate and an installation beside a small table's. */
export type Part = SideKind | 'threads' | 'scaling' | 'installing';

export const CALL_CASES: readonly CallCase[] = POPULARITIES.flatMap((popularity) =>
  FAMILIES.flatMap((family) =>
    DIRECTIONS.flatMap((direction) =>
      SIZES.map((filters) => {
        const name = `ipv${family}-${direction}-${popularity}-${formatSize(filters)}`;
        return { name, family, direction, popularity, filters };
      }),
    ),
  ),
);

export const UPDATE_CASES: readonly CallCase[] = SIZES.map((filters) => ({
  name: `updates-${formatSize(filters)}`,
  family: 4,
  direction: 'downlink',
  popularity: 'uniform',
  filters,
}));

export function classBenchCases(directory: string): ClassBenchCase[] {
  return classBenchSets(directory).map((name) => ({ name, directory }));
}

export function isCalls(one: RateCase): one is CallCase {
  return 'family' in one;
}

/** A ClassBench set has one UE, so there is nothing to hash on. */
export function partsOf(one: RateCase): Part[] {
  if (!isCalls(one)) return ['native', 'ts', 'rte_acl'];
  const parts: Part[] = ['native', 'ts', 'rte_acl', 'rte_hash', 'threads'];
  return one.filters === LARGEST ? [...parts, 'scaling', 'installing'] : parts;
}

export function formatSize(filters: number): string {
  return filters < 1e6 ? `${filters / 1e3}k` : `${filters / 1e6}m`;
}
