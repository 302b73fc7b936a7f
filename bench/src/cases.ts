import { callWorkload } from '../../dist/measure/calls.js';
import type { Workload } from '../../dist/measure/workload.js';
import { classBenchSets, classBenchWorkload } from './classbench.js';

const SIZES = [1000, 10_000, 100_000];

export interface Case {
  readonly name: string;
  workload(): Workload;
}

/** The built-in workload of `sblp-gate bench` on the IPv4 downlink, at each size. */
export function callCases(prefix: string): Case[] {
  return SIZES.map((filters) => ({
    name: `${prefix}-${filters / 1000}k`,
    workload: () => callWorkload({ filters, family: 4, direction: 'downlink' }),
  }));
}

export function classBenchCases(directory: string): Case[] {
  return classBenchSets(directory).map((name) => ({
    name,
    workload: () => classBenchWorkload(directory, name),
  }));
}
