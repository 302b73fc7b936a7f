/** The marks of a chart's axis, from zero to `highest` or just beyond, in at most so many round steps. */
export function ticksUpTo(highest: number, steps: number): number[] {
  const power = 10 ** Math.floor(Math.log10(highest / steps));
  const step = power * ([1, 2, 5].find((factor) => factor * power * steps >= highest) ?? 10);
  return Array.from({ length: Math.ceil(highest / step) + 1 }, (_, index) => index * step);
}
