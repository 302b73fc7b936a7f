// A user's program, which .ci/install compiles against the installed package with no other types at hand.
import { applyPolicy, createEngine, type EngineName, parsePacket, readPolicyFile } from 'sblp-gate';
import { type Sgsn, startAf, startSgsn } from 'sblp-gate/lab';

function demand<Value>(found: Value, expected: NoInfer<Value>): void {
  if (found !== expected) throw new Error(`expected ${expected}, found ${found}`);
}

export async function run(classifier: EngineName): Promise<void> {
  const engine = createEngine();
  demand(engine.classifier, classifier);
  applyPolicy(engine, readPolicyFile('node_modules/sblp-gate/examples/policy.yaml'));
  demand(engine.judge(parsePacket('udp 198.51.100.7:49170 > 10.45.0.2:50330')).context, 'voice');

  const sgsn: Sgsn = await startSgsn({ address: '127.77.0.2', ggsn: '127.77.0.1' });
  demand(sgsn.addUe().contexts.length, 0);
  sgsn.close();
}

/** Never called. It compiles only if the types are there and are not `any`. */
export function misuse(): void {
  // @ts-expect-error
  createEngine().addUe('10.45.0.2', [{ name: 'voice', teid: 'two' }]);
  // @ts-expect-error
  void startAf({ pdf: 3868 });
}
