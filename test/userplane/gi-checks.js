import { temporaryPath } from '../support/files.js';
import { inNamespace } from '../support/namespace.js';
import { testNeeding } from '../support/needs.js';
import { hexOf } from '../support/octets.js';
import { text2pcap, tshark } from '../support/tshark.js';

export const SCENARIOS = import.meta.resolve('./gi-scenarios.js');
const test = testNeeding('addon', 'namespaces', 'tshark').serial;

export function checkMixedTraffic(t, { expected, counts, sent, gPdus, uplink, routes }) {
  const drops = { 'gate-closed': 16, 'no-match': 16 };
  t.deepEqual(counts.downlink, { forwarded: 80, ...drops, 'unknown-ue': 16 });
  t.deepEqual(counts.uplink, { forwarded: 80, ...drops, spoofed: 16 });
  t.deepEqual(sent, { downlink: 128, uplink: 128 });
  t.deepEqual(uplink.map(hexOf).sort(), expected.map(({ payload }) => hexOf(payload)).sort());

  const fields = [
    'gtp.message',
    'gtp.teid',
    'ip.dst',
    'ipv6.dst',
    'udp.payload',
    'udp.checksum.status',
    '_ws.malformed',
  ];
  const args = ['-E', 'occurrence=l', '-o', 'udp.check_checksum:TRUE', '-d', 'udp.port==5000,data'];
  const read = tshark(text2pcap(gPdus, { args: ['-u', '2152,2152'] }), fields, { args }).map((row) => {
    t.like(row, { 'gtp.message': '0xff', 'udp.checksum.status': '1', '_ws.malformed': '' });
    return `${Number(row['gtp.teid'])} ${row['ipv6.dst'] || row['ip.dst']} ${row['udp.payload']}`;
  });
  t.deepEqual(
    read.sort(),
    expected.map(({ teid, destination, payload }) => `${teid} ${destination} ${hexOf(payload)}`).sort(),
  );
  t.notRegex(routes, /10\.45|2001:db8::/);
}

/** Declares the tests that every kind of Gi port must pass. `rig` has further options of `setUp`. */
export function testGiPort(port, rig) {
  const run = (scenario, options) => inNamespace(SCENARIOS, scenario, { port, ...rig, ...options });

  for (const [gnFamily, workers] of [
    [4, 1],
    [4, 2],
    [6, 1],
    [6, 2],
  ]) {
    test(`both families pass both ways, on IPv${gnFamily} Gn with ${workers} worker(s)`, async (t) => {
      checkMixedTraffic(t, await run('mixedTraffic', { gnFamily, workers }));
    });
  }

  test('the TypeScript classifier serves the same ports', async (t) => {
    checkMixedTraffic(t, await run('mixedTraffic', { workers: 2, classifier: 'ts' }));
  });

  test("the kernel's fragments follow their first", async (t) => {
    const { counts, gPdus } = await run('fragments', { workers: 2 });
    t.deepEqual(counts.downlink, { forwarded: 6, 'gate-closed': 6 });
    t.is(gPdus.length, 6);
  });

  for (const workers of [1, 2]) {
    test(`under load on ${workers} worker(s), flows keep their order and nothing passes after a close`, async (t) => {
      const { counts, sent, gPdus, uplink } = await run('closeUnderLoad', { workers });
      const arrived = { downlink: gPdus.map((datagram) => datagram.subarray(-6)), uplink };
      for (const [direction, payloads] of Object.entries(arrived)) {
        t.deepEqual(counts[direction], {
          forwarded: payloads.length,
          'gate-closed': sent[direction] - payloads.length,
        });
        t.true(payloads.length > sent[direction] / 5);
        t.is(payloads.filter(([, afterClose]) => afterClose).length, 0);
        for (const ue of new Set(payloads.map(([ue]) => ue))) {
          const numbers = payloads.filter(([own]) => own === ue).map((payload) => payload.readUInt32BE(2));
          t.deepEqual(
            numbers,
            numbers.toSorted((one, other) => one - other),
          );
        }
      }
    });
  }

  for (const gnFamily of [4, 6]) {
    test(`marks the uplink packet, and the downlink's outer IPv${gnFamily} header`, async (t) => {
      const capture = temporaryPath(t, 'marks.pcapng');
      const frames = await run('marking', { gnFamily, capture });
      const marks = (filter) =>
        tshark(frames, ['ipv6.tclass.dscp', 'ip.dsfield.dscp'], { filter }).map((row) =>
          Object.values(row).filter(Boolean).join(),
        );
      t.deepEqual(marks('gtp.teid == 102'), ['46,0']);
      t.deepEqual(marks('!gtp && ip.src == 10.45.0.2'), ['46']);
    });
  }
}
