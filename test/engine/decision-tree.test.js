import test from 'ava';
import { PacketKey } from '../../dist/engine/classifiers/packet-key.js';
import { findUe, slotOf } from '../../dist/engine/classifiers/walk.js';
import { CutNode, DecisionTree, Leaf, Link, positionOf, Tag } from '../../dist/engine/layout.js';
import { smallEngine } from './engines.js';
import { RandomPackets } from './random-packets.js';
import { RandomPolicy } from './random-policy.js';

/** The leaf lines that a lookup may read: every chain to its end, and no subtree passed over. */
function leafLines(heap, link, key) {
  const at = positionOf(link);
  switch (link & Link.tagMask) {
    case Tag.rule:
      return 0;
    case Tag.decisionTree:
      return leafLines(heap, heap[at + DecisionTree.root], key);
    case Tag.cut: {
      const slot = slotOf(heap, at, key);
      return (
        leafLines(heap, heap[at + CutNode.slots + slot], key) +
        leafLines(heap, heap[at + CutNode.residual], key)
      );
    }
    default:
      return 1 + leafLines(heap, heap[at + Leaf.next], key);
  }
}

test('a lookup among 10,000 overlapping filters visits few leaves', (t) => {
  const random = new RandomPolicy(1);
  const engine = smallEngine({ maxTableBytes: 2 ** 26 });
  const gates = random.list(10_000, () => random.gate(0.9, 'out'));
  engine.addUe(['0.0.0.0/0', '::/0'], [{ name: 'big', teid: 1, gates }]);
  const { heap } = engine.enforcer.memory;
  const key = new PacketKey();
  const shares = new RandomPackets().take(random, engine, 'downlink', 2000).flatMap((bytes) => {
    if (!key.read(new DataView(bytes.buffer), bytes.byteOffset, bytes.length)) return [];
    const link = findUe(heap, key.words, key.isIpv6);
    const scan = Math.ceil(heap[positionOf(link) + DecisionTree.noMatchPriority] / 2);
    return leafLines(heap, link, key.words) / scan;
  });
  t.true(shares.length > 1500);
  const mean = shares.reduce((sum, share) => sum + share) / shares.length;
  t.true(mean < 0.02, `a lookup reads ${mean} of what a scan does`);
  t.true(Math.max(...shares) < 0.05);
  t.true(engine.usage().tableBytes < 10_000 * 1000, 'replication is bounded');
});
