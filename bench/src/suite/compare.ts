import { type Schedule, takeTurns } from '../rounds.js';
import { onOneCore } from './one-core.js';
import type { Contender, Side, SideKind } from './side.js';

export interface Standing {
  readonly kind: SideKind;
  readonly name: string;
  readonly compileMs: number;
  /** One rate for each round. */
  readonly mpps: readonly number[];
}

/** Throws unless all sides give the same answers. Then it times them in turns. */
export async function compare(sides: readonly Side[], schedule: Schedule): Promise<Standing[]> {
  await checkAnswers(sides, 'packet');
  const rates = await timeSides(sides, schedule);
  return sides.map(({ kind, name, compileMs }, index) => ({ kind, name, compileMs, mpps: rates[index] }));
}

/** Gives each side's rate in each round, with all on one core. */
export function timeSides(sides: readonly Contender<unknown>[], schedule: Schedule): Promise<number[][]> {
  // Collects the garbage from loading now, so that it is not collected during a timed run.
  globalThis.gc?.();
  const measures = sides.map(({ measure }) => measure);
  return onOneCore(new Set(sides.map(({ pid }) => pid)), () => takeTurns(measures, schedule));
}

/** `subject` is what each answer stands for. */
export async function checkAnswers<Answer>(
  [first, ...others]: readonly Contender<Answer>[],
  subject: string,
): Promise<void> {
  const expected = await first.answers();
  for (const other of others) {
    const found = await other.answers();
    for (let index = 0; index < Math.max(expected.length, found.length); index++) {
      if (expected[index] === found[index]) continue;
      throw new Error(
        `the answers for ${subject} ${index} differ: ` +
          `${first.name} says ${expected[index]}, ${other.name} says ${found[index]}`,
      );
    }
  }
}
