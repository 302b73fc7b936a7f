import { temporaryDirectory } from '../support/files.js';
import { inNamespace } from '../support/namespace.js';
import { testNeeding } from '../support/needs.js';
import { checkMixedTraffic, SCENARIOS as GI_SCENARIOS, testGiPort } from './gi-checks.js';

const SCENARIOS = import.meta.resolve('./xdp-scenarios.js');
const test = testNeeding('addon', 'namespaces', 'tshark', 'python3', 'setpriv', 'prlimit').serial;

// The peers' kernels leave their checksums to the veth's offloads, so these also check that we complete them.
testGiPort('xdp', { gnXdp: 'gn0', queues: 3 });

for (const [title, rig] of [
  ['Gi and Gn on one interface', { port: 'xdp', gnXdp: 'gi0', queues: 2 }],
  ['Gn on a UDP socket, and a worker without a queue', { port: 'xdp' }],
  ['Gi on a TUN, and a worker without a queue', { port: 'tun', gnXdp: 'gn0' }],
  ['Gi on a raw port', { port: 'raw', gnXdp: 'gn0', queues: 2 }],
]) {
  test(`forwards with ${title}`, async (t) => {
    checkMixedTraffic(t, await inNamespace(GI_SCENARIOS, 'mixedTraffic', { ...rig, workers: 2 }));
  });
}

test("the machine's own traffic, GTP-U signalling and others' frames are left to the kernel", async (t) => {
  const { counts, echo, gPdus } = await inNamespace(SCENARIOS, 'othersTraffic');
  t.deepEqual(counts.downlink, { forwarded: 1 });
  t.is(gPdus[0].subarray(36).toString(), 'ours');
  t.is(counts.uplink.forwarded, undefined);
  t.is(echo[1], 2, 'an Echo Response');
});

for (const gnFamily of [4, 6]) {
  test(`a G-PDU in outer IPv${gnFamily} fragments is reassembled and forwarded`, async (t) => {
    const { counts, uplink } = await inNamespace(SCENARIOS, 'outerFragments', { gnFamily });
    t.deepEqual(counts.uplink, { forwarded: 1 });
    t.deepEqual(uplink, [Buffer.alloc(1400, 7)]);
  });
}

test('an unfinished checksum inside a G-PDU is completed, and a wrong one outside is refused', async (t) => {
  const { counts, uplink } = await inNamespace(SCENARIOS, 'innerChecksums');
  t.deepEqual(uplink.map(String), ['no outer checksum', 'behind an extension']);
  t.deepEqual(counts.uplink, { forwarded: 2, malformed: 1 });
});

test('frames that find the ring full are counted, and the ring recovers', async (t) => {
  const { lost, counts } = await inNamespace(SCENARIOS, 'overrun', { count: 5000 });
  t.is(lost, 5000 - 4096);
  t.deepEqual(counts.downlink, { forwarded: 1, 'unknown-ue': 4096 });
});

test('a packet that found the link down does not leave after its gate has closed', async (t) => {
  const { counts, uplink } = await inNamespace(SCENARIOS, 'linkDown');
  t.deepEqual([...new Set(uplink.map(String))], ['before', 'after']);
  t.is(counts.uplink.forwarded, uplink.length);
});

test("follows the interface's MAC address", async (t) => {
  const { gPdus } = await inNamespace(SCENARIOS, 'newMacAddress');
  t.is(gPdus[0].subarray(36).toString(), 'new address');
});

test("a dead worker's successor takes over its rings, and sends nothing of its batch", async (t) => {
  const count = 6000;
  const { payloads, log } = await inNamespace(SCENARIOS, 'workerDies', {
    directory: temporaryDirectory(t),
    count,
  });
  t.deepEqual(payloads, Array(count).fill('after'));
  t.true(log.some(({ msg }) => msg === 'Gi uses AF_XDP in copy mode'));
});

test("a killed GGSN's program goes, its UEs stay hidden from the kernel, and it can start again", async (t) => {
  const { whileRunning, whileDead, stdout, status } = await inNamespace(SCENARIOS, 'restartedAfterKill');
  t.is(whileRunning.match(/prog\/xdp/g).length, 2);
  t.notRegex(whileDead, /xdp/);
  t.regex(whileDead, /blackhole 10\.45\.0\.0\/16/);
  t.regex(stdout, /^ready/);
  t.is(status, 0);
});

for (const [link, side] of Object.entries({ gi0: 'Gi', gn0: 'Gn' })) {
  test(`deleting ${side}'s interface ends the GGSN with the cause`, async (t) => {
    const { status, stderr } = await inNamespace(SCENARIOS, 'deleted', { link });
    t.regex(stderr, new RegExp(`the ${side} port is gone`));
    t.is(status, 1);
  });
}

const only = (...capabilities) => ['setpriv', `--bounding-set=-all,+${capabilities.join(',+')}`];
const NETWORK = ['net_admin', 'net_raw'];

test('the documented capabilities suffice', async (t) => {
  const { stdout } = await inNamespace(SCENARIOS, 'started', {
    wrapper: only(...NETWORK, 'bpf', 'ipc_lock'),
  });
  t.regex(stdout, /^ready/);
});

for (const [title, argument, message] of [
  ['a lack of privilege', { wrapper: only(...NETWORK) }, /gn0: it needs .*CAP_BPF/],
  [
    'too little locked memory',
    { wrapper: ['prlimit', '--memlock=1048576', ...only(...NETWORK, 'bpf')] },
    /locked memory; grant CAP_IPC_LOCK, or raise "ulimit -l"/,
  ],
  ['another program', { hasOtherProgram: true }, /gi0: another XDP program .*ip link set dev gi0 xdp off/],
  ['a jumbo MTU', { command: 'link set gi0 mtu 9000' }, /gi0: its MTU of 9000 .*mtu 3818/],
  ['a missing interface', { command: 'link delete gi0' }, /gi0: there is no such interface/],
  ['a route into the pool', { command: 'route add 10.45.7.0/24 via 192.0.2.2' }, /would bypass the gates/],
]) {
  test(`${title} is refused with cause and remedy, and leaves nothing behind`, async (t) => {
    const { status, stderr, state } = await inNamespace(SCENARIOS, 'started', argument);
    t.regex(stderr, message);
    t.is(status, 2);
    t.notRegex(state, /blackhole|xdp/);
  });
}
