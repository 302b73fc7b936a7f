import { randomBytes } from 'node:crypto';
import { inNamespace } from '../support/namespace.js';
import { testNeeding } from '../support/needs.js';
import { tshark } from '../support/tshark.js';
import { testGiPort } from './gi-checks.js';

const SCENARIOS = import.meta.resolve('./raw-scenarios.js');
const test = testNeeding('addon', 'namespaces', 'tshark', 'python3').serial;

const innerPackets = (gPdus) => gPdus.map((datagram) => datagram.subarray(8));
const CHECKING = ['ip', 'udp', 'tcp'].flatMap((layer) => ['-o', `${layer}.check_checksum:TRUE`]);

testGiPort('raw');

test('merged UDP datagrams are judged one by one, and leave with good checksums', async (t) => {
  const payload = randomBytes(20_050).toString('hex');
  const { counts, gPdus, frames } = await inNamespace(SCENARIOS, 'mergedUdp', { payload, size: 400 });
  t.deepEqual(counts.downlink, { forwarded: 102, 'gate-closed': 102 });
  t.true(frames < 51, 'they came merged');
  const fields = ['udp.payload', 'udp.checksum.status', 'ip.checksum.status', '_ws.malformed'];
  const rows = tshark(innerPackets(gPdus), fields, { args: [...CHECKING, '-d', 'udp.port==5000,data'] });
  t.deepEqual(
    rows.map((row) => Object.values(row)),
    ['1', ''].flatMap((ipStatus) => payload.match(/.{1,800}/g).map((piece) => [piece, '1', ipStatus, ''])),
  );
});

test('a merged TCP segment is cut with the right numbers, flags and checksums', async (t) => {
  const payload = randomBytes(2500).toString('hex');
  const [fin, push, ack] = [0x01, 0x08, 0x10];
  const tcp = { sequence: 2 ** 32 - 1500, acknowledgement: 7, flags: fin | push | ack };
  const { gPdus } = await inNamespace(SCENARIOS, 'mergedTcp', { payload, size: 1000, tcp });
  const fields = ['tcp.seq_raw', 'tcp.flags', 'tcp.checksum.status', 'tcp.payload'];
  const segments = [
    ['4294965796', '0x0010', '1', payload.slice(0, 2000)],
    ['4294966796', '0x0010', '1', payload.slice(2000, 4000)],
    ['500', '0x0019', '1', payload.slice(4000)],
  ];
  const rows = tshark(innerPackets(gPdus), fields, { args: CHECKING }).map((row) => Object.values(row));
  t.deepEqual(rows, [...segments, ...segments]);
});

test('frames for another station, another VLAN or the machine itself are left alone', async (t) => {
  const { counts, gPdus } = await inNamespace(SCENARIOS, 'othersFrames');
  t.deepEqual(counts.downlink, { forwarded: 1 });
  t.is(gPdus[0].subarray(36).toString(), 'ours');
});

test('a kernel that routes sends no second copy around the gates', async (t) => {
  const { forUes, counts } = await inNamespace(SCENARIOS, 'onARouter');
  t.is(forUes, 0);
  t.deepEqual(counts.downlink, { forwarded: 2, 'gate-closed': 2 });
});

for (const family of [4, 6]) {
  test(`IPv${family} uplink follows the router to a new link address`, async (t) => {
    t.regex(await inNamespace(SCENARIOS, 'routerReplaced', { family }), /02:00:00:00:00:77/);
  });
}

for (const [title, argument, message] of [
  ['a missing interface', { name: 'gi9' }, /gi9 .*no such interface/],
  ['an interface that is not Ethernet', { name: 'lo' }, /not an Ethernet interface/],
  ['no pool', { pools: [] }, /needs 1 to 256 pools/],
  ['a route for the pool', { route: '10.45.0.0/16 via 192.0.2.2' }, /route for 10\.45\.0\.0\/16, .*bypass/],
  ['a route into the pool', { route: '2001:db8:0:7::/64 via fd01::2' }, /route for 2001:db8:0:7::\/64, /],
]) {
  test(`${title} is refused with its cause, and leaves no route`, async (t) => {
    const { status, stderr, routes } = await inNamespace(SCENARIOS, 'refused', argument);
    t.regex(stderr, message);
    t.is(status, 2);
    t.notRegex(routes, /blackhole/);
  });
}

test("a killed GGSN's UEs stay hidden from the kernel, and it can start again", async (t) => {
  const { whileDead, stdout, status } = await inNamespace(SCENARIOS, 'restartedAfterKill');
  t.regex(whileDead, /blackhole 10\.45\.0\.0\/16/);
  t.regex(stdout, /^ready/);
  t.is(status, 0);
});

test('an interface that is deleted ends the GGSN with the cause', async (t) => {
  const { status, stderr } = await inNamespace(SCENARIOS, 'deleted');
  t.regex(stderr, /the Gi port is gone/);
  t.is(status, 1);
});
