import { buildIpPacket } from '../../dist/net/packet-builder.js';
import { savedFile } from '../support/files.js';
import { inNamespace } from '../support/namespace.js';
import { testNeeding } from '../support/needs.js';
import { FAR_END, packetCounts } from '../support/traffic.js';
import { tshark } from '../support/tshark.js';
import { addressOf } from './gi-rig.js';

const SCENARIOS = import.meta.resolve('./tun-offload-scenarios.js');
const test = testNeeding('addon', 'namespaces', 'tshark', 'python3').serial;

const [FIN, PSH, ACK, URG, CWR] = [0x01, 0x08, 0x10, 0x20, 0x80];
const GOOD = '1';
const CHECKSUMS = { args: ['ip', 'tcp', 'udp'].flatMap((name) => ['-o', `${name}.check_checksum:TRUE`]) };

const hex = (packet) => packet.toString('hex');

/**
 * Consecutive segments, each of which differs from a plain one as its entry says. `hopLimit` is 64 as they are
 * sent, and 63 once routed.
 */
function segments(family, changes, hopLimit = 64) {
  const flows = new Map();
  return changes.map((change, index) => {
    const {
      size = 1000,
      flags = ACK,
      acknowledgement = 1,
      gap = 0,
      port = 4000,
      isCorrupt,
      ...more
    } = change;
    const { sequence, identification } = flows.get(port) ?? { sequence: 2 ** 32 - 1500, identification: 7 };
    flows.set(port, { sequence: sequence + gap + size, identification: identification + 1 });
    const packet = buildIpPacket({
      source: addressOf(2, family),
      destination: FAR_END[family],
      protocol: 6,
      sourcePort: port,
      destinationPort: 5000,
      tcp: { sequence: (sequence + gap) % 2 ** 32, acknowledgement, flags },
      payload: Buffer.alloc(size, index),
      fragment: family === 4 ? { identification, offset: 0, more: false } : undefined,
      hopLimit,
      ...more,
    });
    if (isCorrupt) packet[packet.length - 1] ^= 1;
    return hex(packet);
  });
}

const plain = (count, change = {}) => Array(count).fill(change);

/** A title, the number of frames, the segments, and the order in which they leave if that is another. */
const batchesFor = (family) => [
  ['a run with a short last segment', 1, [{}, {}, {}, { size: 33, flags: ACK | PSH | FIN }]],
  ['more than a frame holds', 2, plain(70)],
  ['two flows in turn', 2, [{}, { port: 1 }, {}, { port: 1 }], [0, 2, 1, 3]],
  ['a push in the middle', 2, [{}, { flags: ACK | PSH }, {}, {}]],
  ['a short segment in the middle', 2, [{}, { size: 999 }, {}, {}]],
  ['a longer segment', 2, [{}, { size: 1001 }]],
  ['a gap', 2, [{}, {}, { gap: 1 }, {}]],
  ['a bare acknowledgement', 3, [{}, { size: 0 }, {}]],
  ['another acknowledgement number', 2, [{}, { acknowledgement: 2 }]],
  ['a congestion mark', 3, [{ tos: 2 }, { tos: 3 }, { tos: 2 }]],
  ['urgent data', 2, plain(2, { flags: ACK | URG })],
  ['a reduced window', 2, plain(2, { flags: ACK | CWR })],
  ['a wrong checksum first', 2, [{ isCorrupt: true }, {}, {}]],
  ['a wrong checksum in the middle', 3, [{}, {}, { isCorrupt: true }, {}, {}]],
  [
    'a longer IP header in the middle',
    3,
    [{}, { size: 0, ...(family === 4 ? { options: Buffer.of(1) } : { extensionHeaders: [60] }) }, {}],
  ],
];

for (const family of [4, 6]) {
  test(`the kernel cuts merged IPv${family} frames into the packets that we were given`, async (t) => {
    const batches = batchesFor(family);
    const sent = batches.map(([, , changes]) => segments(family, changes));
    const results = await inNamespace(
      SCENARIOS,
      'merged',
      savedFile(t, 'batches.json', JSON.stringify(sent)),
    );
    for (const [index, [title, frames, changes, order]] of batches.entries()) {
      const routed = segments(family, changes, 63);
      t.is(results[index].frames, frames, title);
      t.deepEqual(results[index].routed.map(hex), order?.map((place) => routed[place]) ?? routed, title);
    }
  });

  test(`TCP over IPv${family} arrives intact both ways, and is counted as the packets of the wire`, async (t) => {
    const result = await inNamespace(SCENARIOS, 'transfer', { family, length: 300_000 });
    t.deepEqual(result.isIntact, { uplink: true, downlink: true });
    for (const [direction, packets] of Object.entries(result.wire)) {
      const bytes = packets.reduce((sum, { length }) => sum + length, 0);
      t.deepEqual(packetCounts(result.counters[direction]), { forwarded: packets.length });
      t.is(result.counters[direction].forwarded.bytes, bytes);
      t.is(Math.max(...packets.map(({ length }) => length)), 1500);
    }
    t.true(result.frames.downlink < result.wire.downlink.length);
    const rows = tshark(result.wire.downlink, ['ip.checksum.status', 'tcp.checksum.status'], CHECKSUMS);
    const good = { 'ip.checksum.status': family === 4 ? GOOD : '', 'tcp.checksum.status': GOOD };
    t.deepEqual(rows, Array(result.wire.downlink.length).fill(good));
  });
}

test('a write that fails marks every packet of its frame', async (t) => {
  t.is(await inNamespace(SCENARIOS, 'failedWrite', segments(4, plain(5))), 5);
});

test('frames that hold more than a batch come whole, though their queue is empty', async (t) => {
  const changes = plain(200, { size: 50 });
  const received = await inNamespace(SCENARIOS, 'cutAcrossBatches', segments(4, changes));
  const routed = segments(4, changes, 63);
  t.deepEqual(received.map(hex), [...routed, ...routed]);
});

test('a gate that closes during a transfer passes nothing more until it opens', async (t) => {
  const result = await inNamespace(SCENARIOS, 'closedMidTransfer', { length: 1_000_000 });
  t.deepEqual(result.whileClosed, { forwarded: result.forwardedAtClose, onWire: result.forwardedAtClose });
  t.true(result.isIntact);
});

test("a persistent device keeps no program's offloads for the next", async (t) => {
  const packets = await inNamespace(SCENARIOS, 'persistentDevice');
  t.deepEqual(
    tshark(packets, ['udp.checksum.status', 'udp.payload'], CHECKSUMS).map(Object.values),
    ['during', 'after'].map((text) => [GOOD, hex(Buffer.from(text))]),
  );
});
