import { systemClock } from '../../../dist/base/clock.js';
import { Enforcer } from '../../../dist/engine/enforcer.js';
import type { GateEngine } from '../../../dist/engine/engine.js';
import { parseAddress } from '../../../dist/net/address.js';
import type { Policy } from '../../../dist/policy/policy.js';
import { ggsnAddress, OUTGOING_MAC_ADDRESSES } from '../../../dist/tools/bench/frames.js';
import { mppsOf } from '../../../dist/tools/bench/replay.js';
import type { Trace } from '../../../dist/tools/bench/trace.js';
import { TurnReplay } from '../../../dist/tools/bench/turn-replay.js';
import type { Peer } from '../suite/peer.js';
import type { RuleSet } from '../suite/peer-rules.js';
import { describeRules, RTE_HASH } from '../suite/rte-hash.js';
import type { Contender } from '../suite/side.js';

export const GN = { address: ggsnAddress(4), allowsZeroChecksum: false };

/** All sides of one engine share its token buckets, so their clocks must agree. */
const START_TIME = systemClock.now();

/** Our whole turn, as `sblp-gate bench --full` times it. Its answers are the frames that it sends. */
export function turnSide(
  engine: GateEngine,
  frames: Trace,
  batchSize: number,
  kernel = engine.kernel,
): Contender<string> {
  const enforcer = Enforcer.attach({ ...engine.addReader(), isa: kernel });
  const options = { gn: GN, batchSize, startTime: START_TIME, worker: 0, workers: 1 };
  const replay = new TurnReplay(enforcer, [frames], options);
  return {
    name: `the whole turn (${kernel}, batches of ${batchSize})`,
    pid: process.pid,
    // It must be asked before it is timed, while its IPv4 identifications still start at zero.
    async answers() {
      const sent: string[] = [];
      replay.pass(({ buffer, byteOffset, length }) =>
        sent.push(Buffer.from(buffer, byteOffset, length).toString('hex')),
      );
      return sent;
    },
    measure: async (seconds) => mppsOf(replay.run(seconds * 1e3)),
  };
}

/** bench/peers/pipeline.cc, for a policy in which each UE has one context with a peer, a DSCP and a rate. */
export function dpdkPipeline({ ues }: Policy): Peer<'pipeline'> {
  const describe = (set: RuleSet) => {
    const words = describeRules(set);
    words.push(GN.address.words[0], ...OUTGOING_MAC_ADDRESSES);
    for (const { contexts } of ues) {
      const { name, peer, dscp, rate } = contexts[0];
      const bits = rate?.[set.direction];
      if (!peer || typeof dscp !== 'number' || typeof bits !== 'number') {
        throw new Error(`the context ${name} lacks a peer, a DSCP or a rate`);
      }
      words.push(parseAddress(peer.address).words[0], peer.teid, dscp, bits / 1e3);
    }
    return words;
  };
  return {
    kind: 'pipeline',
    algorithms: RTE_HASH.algorithms,
    heapBytes: (rules) => RTE_HASH.heapBytes(rules) + 64 * rules,
    layouts: { 'rte_hash and rte_meter': describe },
  };
}
