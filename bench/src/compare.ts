import type { Side, SideKind } from './side.js';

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

export interface Standing {
  readonly kind: SideKind;
  readonly name: string;
  readonly compileMs: number;
  /** One rate for each round. */
  readonly mpps: readonly number[];
}

/** Runs for at least that long, and gives a figure. */
export type Measure = (seconds: number) => Promise<number>;

/** Throws unless all sides give the same answers. Then it times them in turns. */
export async function compare(sides: readonly Side[], schedule: Schedule): Promise<Standing[]> {
  await checkAnswers(sides);
  // Or else the garbage of loading would be collected during somebody's turn.
  globalThis.gc?.();
  const rates = await takeTurns(
    sides.map(({ measure }) => measure),
    schedule,
  );
  return sides.map(({ kind, name, compileMs }, index) => ({ kind, name, compileMs, mpps: rates[index] }));
}

/** Gives each measure's figure for each round. The order rotates, so that drift hits all alike. */
export async function takeTurns(
  measures: readonly Measure[],
  { rounds, seconds }: Schedule,
): Promise<number[][]> {
  for (const measure of measures) await measure(seconds);
  const figures = measures.map((): number[] => []);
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

async function checkAnswers([first, ...others]: readonly Side[]): Promise<void> {
  const expected = await first.answers();
  for (const other of others) {
    const found = await other.answers();
    for (let packet = 0; packet < Math.max(expected.length, found.length); packet++) {
      if (expected[packet] === found[packet]) continue;
      throw new Error(
        `the answers for packet ${packet} differ: ` +
          `${first.name} says ${expected[packet]}, ${other.name} says ${found[packet]}`,
      );
    }
  }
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
