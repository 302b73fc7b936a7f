import { inNamespace } from '../support/namespace.js';
import { testNeeding } from '../support/needs.js';
import { tshark } from '../support/tshark.js';

const SCENARIOS = import.meta.resolve('./wire-scenarios.js');
const test = testNeeding('addon', 'namespaces', 'tshark', 'python3', 'ethtool').serial;

const inHex = (packets) => packets.map((packet) => Buffer.from(packet).toString('hex'));

test('frames leave as the packets of the wire, or are counted as malformed', async (t) => {
  const { results, counts } = await inNamespace(SCENARIOS, 'restoredFrames');
  for (const [name, { sent, received }] of Object.entries(results))
    t.deepEqual(inHex(received), inHex(sent), name);
  t.is(counts.malformed, 1);

  const layers = ['ip', 'udp', 'tcp'];
  const args = [
    '-d',
    'udp.port==5000,vxlan',
    ...layers.flatMap((layer) => ['-o', `${layer}.check_checksum:TRUE`]),
  ];
  const packets = Object.entries(results).flatMap(([name, { received }]) =>
    /TCP/.test(name) ? received : [],
  );
  const rows = tshark(
    packets,
    [...layers, 'gre'].map((layer) => `${layer}.checksum.status`),
    { args },
  );
  t.deepEqual([...new Set(rows.flatMap(Object.values).join().match(/\d/g))], ['1'], 'every checksum is good');
});

test("what the kernel's GRO merges, into lists too, leaves as it came", async (t) => {
  const { sent, received } = await inNamespace(SCENARIOS, 'mergedByKernel');
  t.deepEqual(inHex(received), inHex(sent));
});

test('GRO is off while the GGSN runs, and the log says so', async (t) => {
  const { states, logged } = await inNamespace(SCENARIOS, 'featuresAroundARun');
  t.deepEqual(states, ['on', 'off', 'on']);
  t.regex(logged.join('\n'), /rx-gro is turned off until the GGSN stops/);
});

test('a ring keeps 500 frames that trickle in while nobody reads', async (t) => {
  t.deepEqual(await inNamespace(SCENARIOS, 'unreadRing', { frames: 500 }), [...Array(500).keys()]);
});
