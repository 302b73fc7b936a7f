import type { EngineName } from '../../engine/api.js';
import { createEngine } from '../../engine/api.js';
import { applyPolicy } from '../../policy/policy.js';
import { formatOutcome } from './expectation.js';
import type { Microtests } from './microtest-file.js';
import { type Mismatch, Player } from './player.js';
import type { Case } from './steps.js';

export interface Failure extends Mismatch {
  /** Those that failed in just this way. */
  readonly engines: readonly EngineName[];
  /** The case's `file:line`. */
  readonly place: string;
  readonly expected: string;
}

export interface CaseResult {
  readonly name: string;
  /** Empty if the case passed on every engine. */
  readonly failures: readonly Failure[];
}

export interface FileResult {
  readonly file: string;
  readonly engines: readonly EngineName[];
  readonly cases: readonly CaseResult[];
}

/** Plays a file's steps on a fresh engine of each kind. */
export async function runMicrotests(
  microtests: Microtests,
  engines: readonly EngineName[],
): Promise<FileResult> {
  const { policy, steps, source } = microtests;
  const players = engines.map((classifier) => new Player(createEngine({ classifier })));
  for (const { engine } of players) applyPolicy(engine, policy);
  const cases: CaseResult[] = [];
  for (const [index, step] of steps.entries()) {
    if (step.kind === 'case') {
      const failures = groupByMismatch(players, step).map((mismatch) => ({
        place: `${source.file}:${source.lineOf(['cases', index])}`,
        expected: formatOutcome(step.expected),
        ...mismatch,
      }));
      cases.push({ name: step.name, failures });
      continue;
    }
    for (const player of players) {
      if (step.kind === 'wait') player.time += step.milliseconds;
      else if (step.kind === 'send') player.play(step, {});
      else await player.changeGates(step);
    }
  }
  return { file: source.file, engines, cases };
}

function groupByMismatch(players: readonly Player[], step: Case): (Mismatch & Pick<Failure, 'engines'>)[] {
  const groups = new Map<string, Mismatch & { engines: EngineName[] }>();
  for (const player of players) {
    const mismatch = player.play(step, step.expected);
    if (mismatch === undefined) continue;
    const group = groups.get(mismatch.got) ?? { ...mismatch, engines: [] };
    group.engines.push(player.engine.classifier);
    groups.set(mismatch.got, group);
  }
  return [...groups.values()];
}
