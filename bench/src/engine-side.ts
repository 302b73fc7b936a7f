import type { EngineOptions, Gate } from '../../dist/engine/api.js';
import { Code } from '../../dist/engine/verdicts.js';
import { mppsOf, Replay } from '../../dist/measure/replay.js';
import { compilePolicy, type Workload } from '../../dist/measure/workload.js';
import type { Side } from './side.js';

/** One of our engines, in the loop that `sblp-gate bench` times. */
export function engineSide({ policy, traces }: Workload, options: EngineOptions): Side {
  const { engine, compileMs } = compilePolicy(policy, options);
  const replay = new Replay(engine.enforcer, traces);
  return {
    name: engine.kernel === undefined ? engine.classifier : `${engine.classifier} (${engine.kernel})`,
    compileMs,
    async answers() {
      const gates = [...engine.ues()].flatMap(({ contexts }) => contexts.flatMap(({ gates }) => gates));
      const numbers = new Map<Gate | undefined, number>(gates.map((gate, index) => [gate, index + 1]));
      const answers: number[] = [];
      replay.pass(({ count, rules, verdicts }) => {
        for (let index = 0; index < count; index++) {
          const gate = engine.ownerOf(rules[index])?.gate;
          // A peer knows nothing of status, so the verdict is held against the gate here.
          if (verdicts[index] !== verdictAt(gate)) {
            throw new Error(`${engine.classifier} gave packet ${answers.length} a verdict against its gate`);
          }
          answers.push(numbers.get(gate) ?? 0);
        }
      });
      return answers;
    },
    measure: async (seconds) => mppsOf(replay.run(seconds * 1e3)),
  };
}

function verdictAt(gate: Gate | undefined): number {
  if (gate === undefined) return Code.noMatch;
  return gate.status === 'open' ? Code.forward : Code.gateClosed;
}
