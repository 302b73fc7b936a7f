import { type Schedule, takeTurns } from '../rounds.js';
import { onOneCore } from './one-core.js';
import type { Side, SideKind } from './side.js';

export interface Standing {
  readonly kind: SideKind;
  readonly name: string;
  readonly compileMs: number;
  /** One rate for each round. */
  readonly mpps: readonly number[];
}

/** Throws unless all sides give the same answers. Then it times them in turns. */
export async function compare(sides: readonly Side[], schedule: Schedule): Promise<Standing[]> {
  await checkAnswers(sides);
  // Collects the garbage from loading now, so that it is not collected during a timed run.
  globalThis.gc?.();
  const measures = sides.map(({ measure }) => measure);
  const rates = await onOneCore(new Set(sides.map(({ pid }) => pid)), () => takeTurns(measures, schedule));
  return sides.map(({ kind, name, compileMs }, index) => ({ kind, name, compileMs, mpps: rates[index] }));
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
