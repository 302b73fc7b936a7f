import { ratiosOf, spreadOf } from '../rounds.js';
import { type CallCase, isCalls, LARGEST, type Part, type RateCase } from './cases.js';
import { CHANGES_PER_SECOND } from './changes.js';
import type { Contrast, RateResult } from './rates.js';
import type { SideKind } from './side.js';

interface Target {
  readonly what: string;
  readonly bound: 'at least' | 'at most';
  readonly limit: number;
  /** What it needs beside the native engine. */
  readonly part: Part;
  /** The cases that count if they ran. The worst of them decides, unless it asks for their mean. */
  covers(one: RateCase): boolean;
  /** Which of those must run before it can be met. The default is all that are sampled. */
  needs?(one: CallCase): boolean;
  figureOf(result: RateResult): number | undefined;
  readonly geometricMean?: boolean;
}

export interface Finding extends Pick<Target, 'what' | 'bound' | 'limit'> {
  readonly measured?: number;
  /** The case that gave that figure. */
  readonly worst?: string;
  /** It is incomplete if it holds so far, but a case that it needs gave no figure. */
  readonly status: 'met' | 'missed' | 'incomplete' | 'not measured';
}

const median = (values: readonly number[]) => spreadOf(values).median;
const calls = (test: (one: CallCase) => boolean) => (one: RateCase) => isCalls(one) && test(one);
const isClassBench = (one: RateCase) => !isCalls(one);
const isPlain = ({ family, direction }: CallCase) => family === 4 && direction === 'downlink';
const contrastOf = (contrast?: Contrast) => contrast && median(ratiosOf(contrast.large, contrast.small));

function standingsOf({ standings }: RateResult, ...kinds: SideKind[]) {
  return kinds.map((kind) => standings.find((standing) => standing.kind === kind));
}

function against(peer: SideKind, engine: SideKind = 'native') {
  const figureOf = (result: RateResult) => {
    const [ours, theirs] = standingsOf(result, engine, peer);
    return ours && theirs && median(ratiosOf(ours.mpps, theirs.mpps));
  };
  return { bound: 'at least', part: peer, figureOf } as const;
}

const ON_THREADS = {
  bound: 'at least',
  part: 'threads',
  covers: isCalls,
  needs: (one: CallCase) => isPlain(one) && one.filters === 100_000,
} as const;

/** A turn is short, so a change or two at its edges may fall outside it. */
const PACE_TOLERANCE = 0.99;

const TARGETS: readonly Target[] = [
  ...[
    [1000, 1.5],
    [10_000, 2],
    [100_000, 2.5],
  ].map(([size, limit]) => ({
    what: `Native / \`rte_acl\`, IPv4, ${size.toLocaleString('en')} filters`,
    limit,
    covers: calls(({ family, filters }) => family === 4 && filters === size),
    ...against('rte_acl'),
  })),
  {
    what: 'Native / `rte_acl`, IPv6, 10,000 filters and up',
    limit: 2,
    covers: calls(({ family, filters }) => family === 6 && filters >= 10_000),
    // rte_acl takes too long over the largest.
    needs: ({ filters }) => filters < LARGEST,
    ...against('rte_acl'),
  },
  {
    what: 'Native / `rte_hash` with a scan, every size',
    limit: 1.3,
    covers: isCalls,
    ...against('rte_hash'),
  },
  {
    what: 'Native at 1,000,000 filters / at 10,000',
    bound: 'at least',
    limit: 0.6,
    part: 'scaling',
    covers: calls(({ filters }) => filters === LARGEST),
    figureOf: ({ scaling }) => contrastOf(scaling),
  },
  {
    what: 'ClassBench, native / `rte_acl`, geometric mean',
    limit: 1,
    covers: isClassBench,
    geometricMean: true,
    ...against('rte_acl'),
  },
  {
    what: 'ClassBench, native / `rte_acl`, every set',
    limit: 0.5,
    covers: isClassBench,
    ...against('rte_acl'),
  },
  {
    what: "ClassBench, compile time / `rte_acl`'s, every set",
    bound: 'at most',
    limit: 1,
    part: 'rte_acl',
    covers: isClassBench,
    figureOf(result) {
      const [ours, theirs] = standingsOf(result, 'native', 'rte_acl');
      return ours && theirs && ours.compileMs / theirs.compileMs;
    },
  },
  {
    what: 'TypeScript / `rte_acl`, 10,000 filters',
    limit: 0.6,
    covers: calls(({ filters }) => filters === 10_000),
    ...against('rte_acl', 'ts'),
    // rte_acl need not be asked for here, since other targets already run it on these cases.
    part: 'ts',
  },
  {
    what: 'Two workers / one',
    limit: 1.8,
    ...ON_THREADS,
    figureOf: ({ threads }) => threads && median(ratiosOf(threads.twoWorkers, threads.oneWorker)),
  },
  {
    what: 'Rate during 10,000 context changes a second / undisturbed',
    limit: 0.9,
    ...ON_THREADS,
    figureOf: ({ threads }) => threads && median(ratiosOf(threads.disturbed, threads.oneWorker)),
  },
  {
    what: 'Context changes a second achieved meanwhile',
    limit: CHANGES_PER_SECOND * PACE_TOLERANCE,
    ...ON_THREADS,
    figureOf: ({ threads }) => threads && median(threads.changesPerSecond),
  },
  {
    what: 'Time to install a context at 1,000,000 filters / at 1,000',
    bound: 'at most',
    limit: 2,
    part: 'installing',
    covers: calls(({ filters }) => filters === LARGEST),
    needs: isPlain,
    figureOf: ({ installing }) => contrastOf(installing),
  },
  ...[
    [4, 64],
    [6, 128],
  ].map(
    ([version, limit]): Target => ({
      what: `Table bytes for a filter, IPv${version}`,
      bound: 'at most',
      limit,
      part: 'native',
      covers: calls(({ family }) => family === version),
      figureOf: ({ tableBytes, filters }) => tableBytes / filters,
    }),
  ),
];

/** The largest tables are slow to load, so two of them stand for both families and both directions. */
function isSampled({ popularity, filters, family, direction }: CallCase): boolean {
  return (
    popularity === 'uniform' && (filters < LARGEST || direction === (family === 4 ? 'downlink' : 'uplink'))
  );
}

function isNeeded(target: Target, one: RateCase): boolean {
  if (!target.covers(one)) return false;
  return !isCalls(one) || (isSampled(one) && (target.needs?.(one) ?? true));
}

/** What the targets need of a case, which may be nothing. */
export function partsForTargets(one: RateCase): Part[] {
  return TARGETS.filter((target) => isNeeded(target, one)).flatMap(({ part }): Part[] => ['native', part]);
}

/** `cases` are all that there are, whether they ran or not. */
export function judgeTargets(cases: readonly RateCase[], results: readonly RateResult[]): Finding[] {
  return TARGETS.map((target) => judge(target, cases, results));
}

function judge(target: Target, cases: readonly RateCase[], results: readonly RateResult[]): Finding {
  const { what, bound, limit } = target;
  const sign = bound === 'at least' ? 1 : -1;
  const figures = results
    .filter((result) => target.covers(result.case))
    .flatMap((result) => {
      const figure = target.figureOf(result);
      return figure === undefined ? [] : [{ name: result.case.name, figure }];
    })
    .sort((one, other) => sign * (one.figure - other.figure));
  if (figures.length === 0) return { what, bound, limit, status: 'not measured' };

  const ran = new Set(figures.map(({ name }) => name));
  const isComplete = cases.every((one) => ran.has(one.name) || !isNeeded(target, one));
  const statusOf = (measured: number) => {
    if (sign * (measured - limit) < 0) return 'missed';
    return isComplete ? 'met' : 'incomplete';
  };
  if (!target.geometricMean) {
    const [{ name, figure }] = figures;
    return { what, bound, limit, measured: figure, worst: name, status: statusOf(figure) };
  }
  const measured = Math.exp(figures.reduce((sum, { figure }) => sum + Math.log(figure), 0) / figures.length);
  return { what, bound, limit, measured, status: isComplete ? statusOf(measured) : 'incomplete' };
}
