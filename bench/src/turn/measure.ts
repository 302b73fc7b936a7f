import { BATCH_CAPACITY } from '../../../dist/engine/layout.js';
import { callWorkload } from '../../../dist/tools/bench/calls.js';
import { FRAME_CHECK_SEQUENCE, framesOf, withForwarding } from '../../../dist/tools/bench/frames.js';
import { compilePolicy } from '../../../dist/tools/bench/workload.js';
import { type Schedule, spreadOf } from '../rounds.js';
import type { CallCase } from '../suite/cases.js';
import { checkAnswers, timeSides } from '../suite/compare.js';
import { engineSide } from '../suite/engine-side.js';
import { Peers } from '../suite/peer.js';
import { ruleSetOf } from '../suite/peer-rules.js';
import { dpdkPipeline, GN, turnSide } from './sides.js';

export const SMALL_BATCH = 32;
/** The size at which the two widths of vector code are compared. */
const AVX2_FILTERS = 10_000;
const BUILD_SECONDS = 60;

export type Figure = 'classification' | 'turn' | 'dpdk' | 'smallBatches' | 'avx2Classification' | 'avx2Turn';

export interface TurnResult {
  readonly case: CallCase;
  readonly kernel?: string;
  /** Of a frame as it arrives, with its check sequence. */
  readonly meanOctets: number;
  /** The variant of the DPDK pipeline that was fastest. */
  readonly peer: string;
  /** The median of the rounds. */
  readonly mpps: Partial<Record<Figure, number>>;
}

/** Throws unless all whole turns send the same frames. Then it times them and the classifiers in turns. */
export async function timeTurns(one: CallCase, schedule: Schedule): Promise<TurnResult> {
  const workload = callWorkload(one);
  const frames = framesOf(workload.traces[0], GN);
  const policy = withForwarding(workload.policy, GN.address.family);
  const plain = compilePolicy(workload.policy, { classifier: 'native' });
  const { engine } = compilePolicy(policy, { classifier: 'native' });
  const hasBothWidths = engine.kernel === 'avx512' && one.filters === AVX2_FILTERS;

  const peers = new Peers(ruleSetOf(workload), frames, { ...schedule, buildSeconds: BUILD_SECONDS });
  try {
    const dpdk = await peers.tune(dpdkPipeline(policy));
    if (dpdk === undefined) throw new Error(peers.remarks.join('; '));
    const turns = {
      turn: turnSide(engine, frames, BATCH_CAPACITY),
      dpdk,
      smallBatches: turnSide(engine, frames, SMALL_BATCH),
      ...(hasBothWidths && { avx2Turn: turnSide(engine, frames, BATCH_CAPACITY, 'avx2') }),
    };
    await checkAnswers(Object.values(turns), 'sent frame');
    const sides = {
      ...turns,
      classification: engineSide('native', plain, workload.traces),
      ...(hasBothWidths && { avx2Classification: engineSide('native', plain, workload.traces, 'avx2') }),
    };
    const rates = await timeSides(Object.values(sides), schedule);
    const octets = frames.lengths.reduce((sum, length) => sum + length, 0);
    return {
      case: one,
      kernel: engine.kernel,
      meanOctets: octets / frames.lengths.length + FRAME_CHECK_SEQUENCE,
      peer: dpdk.name,
      mpps: Object.fromEntries(
        Object.keys(sides).map((figure, index) => [figure, spreadOf(rates[index]).median]),
      ),
    };
  } finally {
    peers.close();
  }
}
