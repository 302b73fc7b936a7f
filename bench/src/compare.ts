import type { Side } from './side.js';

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
  readonly name: string;
  readonly compileMs: number;
  /** One rate for each round. */
  readonly mpps: readonly number[];
}

/** Throws unless all sides give the same answers. Then they take turns, so that drift hits all alike. */
export async function compare(sides: readonly Side[], { rounds, seconds }: Schedule): Promise<Standing[]> {
  await checkAnswers(sides);
  for (const side of sides) await side.measure(seconds);
  const rates = sides.map((): number[] => []);
  for (let round = 0; round < rounds; round++) {
    for (let turn = 0; turn < sides.length; turn++) {
      const index = (round + turn) % sides.length;
      rates[index].push(await sides[index].measure(seconds));
    }
  }
  return sides.map(({ name, compileMs }, index) => ({ name, compileMs, mpps: rates[index] }));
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
