import type { Gate } from '../../../dist/engine/api.js';
import { Enforcer } from '../../../dist/engine/enforcer.js';
import { VerdictCode } from '../../../dist/engine/verdicts.js';
import { mppsOf, Replay } from '../../../dist/tools/bench/replay.js';
import type { Trace } from '../../../dist/tools/bench/trace.js';
import type { Compiled } from '../../../dist/tools/bench/workload.js';
import type { Side } from './side.js';

/** To a peer, all of these are a packet that matches no rule. */
const MISSES: readonly number[] = [
  VerdictCode.noMatch,
  VerdictCode.unknownUe,
  VerdictCode.unknownTeid,
  VerdictCode.spoofed,
];

/** One of our engines, in the loop that `sblp-gate bench` times. Both can read a native engine's table. */
export function engineSide(
  kind: 'native' | 'ts',
  { engine, compileMs }: Compiled,
  traces: readonly Trace[],
  kernel = kind === 'native' ? engine.kernel : undefined,
): Side {
  const replay = new Replay(Enforcer.attach({ ...engine.addReader(), isa: kernel }), traces);
  return {
    kind,
    name: kernel === undefined ? kind : `${kind} (${kernel})`,
    compileMs,
    pid: process.pid,
    async answers() {
      const gates = [...engine.ues()].flatMap(({ contexts }) => contexts.flatMap(({ gates }) => gates));
      const numbers = new Map<Gate | undefined, number>(gates.map((gate, index) => [gate, index + 1]));
      const answers: number[] = [];
      replay.pass(({ count, rules, verdicts }) => {
        for (let index = 0; index < count; index++) {
          const gate = engine.ownerOf(rules[index])?.gate;
          // DPDK's classifiers know nothing of a gate's status, so the verdict is checked against the gate
          // here.
          if (!agreesWithGate(verdicts[index], gate)) {
            throw new Error(`${kind} gave packet ${answers.length} a verdict against its gate`);
          }
          answers.push(numbers.get(gate) ?? 0);
        }
      });
      return answers;
    },
    measure: async (seconds) => mppsOf(replay.run(seconds * 1e3)),
  };
}

function agreesWithGate(verdict: number, gate: Gate | undefined): boolean {
  if (gate === undefined) return MISSES.includes(verdict);
  return verdict === (gate.status === 'open' ? VerdictCode.forward : VerdictCode.gateClosed);
}
