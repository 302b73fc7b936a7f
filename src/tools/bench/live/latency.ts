/** In microseconds. */
export interface Percentiles {
  readonly p50: number;
  readonly p90: number;
  readonly p99: number;
  readonly p999: number;
  readonly max: number;
}

/** The sink's histogram has a bucket for each nanosecond up to 64, then this many for each doubling. */
const BUCKETS_PER_DOUBLING = 32;

/** Each figure is the top of its bucket, and so at most 1/32 too high. */
export function percentilesOfHistogram(histogram: Float64Array): Percentiles | undefined {
  const total = histogram.reduce((sum, count) => sum + count, 0);
  return percentiles(total, (rank) => {
    let bucket = 0;
    for (let seen = histogram[0]; seen < rank; seen += histogram[bucket]) bucket++;
    const shift = Math.max(Math.floor(bucket / BUCKETS_PER_DOUBLING) - 1, 0);
    return ((bucket - shift * BUCKETS_PER_DOUBLING + 1) * 2 ** shift) / 1e3;
  });
}

export function percentilesOf(microseconds: readonly number[]): Percentiles | undefined {
  const sorted = microseconds.toSorted((one, other) => one - other);
  return percentiles(sorted.length, (rank) => sorted[rank - 1]);
}

/** By nearest rank, counted from 1. */
function percentiles(count: number, valueAt: (rank: number) => number): Percentiles | undefined {
  if (count === 0) return undefined;
  const at = (thousandths: number) => valueAt(Math.ceil((count * thousandths) / 1000));
  return { p50: at(500), p90: at(900), p99: at(990), p999: at(999), max: at(1000) };
}
