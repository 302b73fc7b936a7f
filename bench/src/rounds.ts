// Measuring in turns, and what to make of the figures.

export interface Schedule {
  readonly rounds: number;
  /** For one side in one round. */
  readonly seconds: number;
}

export interface Spread {
  readonly median: number;
  readonly lowest: number;
  readonly highest: number;
}

/** Runs for at least that long, and gives a figure. */
export type Measure<Figure = number> = (seconds: number) => Promise<Figure>;

/** Gives each measure's figure for each round. The order rotates, so that drift hits all alike. */
export async function takeTurns<Figure>(
  measures: readonly Measure<Figure>[],
  { rounds, seconds }: Schedule,
): Promise<Figure[][]> {
  for (const measure of measures) await measure(seconds);
  const figures = measures.map((): Figure[] => []);
  for (let round = 0; round < rounds; round++) {
    for (let turn = 0; turn < measures.length; turn++) {
      const index = (round + turn) % measures.length;
      figures[index].push(await measures[index](seconds));
    }
  }
  return figures;
}

/** Round by round, so that each ratio is of figures taken moments apart. */
export function ratiosOf(figures: readonly number[], others: readonly number[]): number[] {
  return figures.map((figure, round) => figure / others[round]);
}

export function spreadOf(values: readonly number[]): Spread {
  const sorted = values.toSorted((one, other) => one - other);
  const middle = (sorted.length - 1) / 2;
  return {
    median: (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2,
    lowest: sorted[0],
    highest: sorted[sorted.length - 1],
  };
}
