import { formatTable } from '../markdown.js';
import { LARGEST } from '../suite/cases.js';
import { type Figure, SMALL_BATCH, type TurnResult } from './measure.js';

const HEADINGS: Readonly<Record<Figure, string>> = {
  classification: 'Classification',
  turn: 'Whole turn',
  dpdk: 'DPDK',
  smallBatches: `Batches of ${SMALL_BATCH}`,
  avx2Classification: 'AVX2 classification',
  avx2Turn: 'AVX2 whole turn',
};

/** The least ratio of one figure to another, in the cases that have both. */
interface Target {
  readonly of: Figure;
  readonly to: Figure;
  least(filters: number): number | undefined;
}

const TARGETS: readonly Target[] = [
  { of: 'turn', to: 'classification', least: (filters) => (filters < LARGEST ? 0.5 : undefined) },
  { of: 'turn', to: 'dpdk', least: (filters) => (filters < LARGEST ? 1.3 : 1) },
  { of: 'smallBatches', to: 'turn', least: () => 0.6 },
  { of: 'avx2Classification', to: 'classification', least: () => 0.7 },
  { of: 'avx2Turn', to: 'turn', least: () => 0.7 },
];

const printed = ({ mpps }: TurnResult, figure: Figure) => mpps[figure]?.toFixed(1);

export function formatRates(results: readonly TurnResult[]): string {
  const figures = Object.keys(HEADINGS) as Figure[];
  const rows = results.map((result) => [
    result.case.name,
    result.peer,
    result.meanOctets.toFixed(0),
    ...figures.map((figure) => printed(result, figure) ?? ''),
  ]);
  return formatTable(['Case', "DPDK's fastest variant", 'Frame octets', ...Object.values(HEADINGS)], rows);
}

/** Each ratio is that of the figures as printed, and is judged as printed. */
export function formatTargets(results: readonly TurnResult[]): string {
  const rows = TARGETS.flatMap(({ of, to, least }) =>
    results.flatMap((result) => {
      const [first, second, limit] = [printed(result, of), printed(result, to), least(result.case.filters)];
      if (first === undefined || second === undefined || limit === undefined) return [];
      const ratio = (Number(first) / Number(second)).toFixed(2);
      const status = Number(ratio) >= limit ? 'met' : 'missed';
      return [
        [
          `${HEADINGS[of]} / ${HEADINGS[to]}`,
          result.case.name,
          `${first} / ${second}`,
          ratio,
          limit.toFixed(2),
          status,
        ],
      ];
    }),
  );
  return formatTable(['Target', 'Case', 'Mpps', 'Ratio', 'At least', 'Status'], rows);
}
