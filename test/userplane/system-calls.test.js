import test from 'ava';
import { parseAddress } from '../../dist/net/address.js';
import { reserveLoopbackSubnet } from '../../dist/net/loopback.js';
import { bindUdp } from '../../dist/net/transport/udp.js';
import { KernelDrops } from '../../dist/userplane/kernel-drops.js';
import { NodeUdpPort } from '../../dist/userplane/udp/dgram-port.js';
import { savedFile } from '../support/files.js';
import { failingCalls, inNamespace } from '../support/namespace.js';
import { testNeeding } from '../support/needs.js';
import { openSocket, until } from '../support/sockets.js';
import { checkMixedTraffic, SCENARIOS as TRAFFIC } from './gi-checks.js';

const SCENARIOS = import.meta.resolve('./system-call-scenarios.js');
const testInNamespace = testNeeding('addon', 'namespaces').serial;
const testWithFaults = testNeeding('addon', 'namespaces', 'tshark', 'strace').serial;

/** Makes every other use of each system call fail, in each thread. */
const failing = (errors) => failingCalls(errors, '1+2');

for (const [port, errors] of [
  ['tun', { recvmmsg: 'ENOMEM', sendmmsg: 'EINTR', io_uring_enter: 'EAGAIN' }],
  ['raw', { recvmmsg: 'ECONNREFUSED', sendmmsg: 'EINTR' }],
]) {
  testWithFaults(`a ${port} port loses and repeats nothing under ${Object.values(errors)}`, async (t) => {
    checkMixedTraffic(t, await inNamespace(TRAFFIC, 'mixedTraffic', { port }, failing(errors)));
  });
}

testWithFaults('a long listing of routes comes whole, though its calls are interrupted', async (t) => {
  const add = (_, number) => `route add blackhole 10.45.${number >> 8}.${number & 0xff}\n`;
  const batchFile = savedFile(t, 'routes', Array.from({ length: 3000 }, add).join(''));
  t.is(await inNamespace(SCENARIOS, 'manyRoutes', { batchFile }, failing({ recvfrom: 'EINTR' })), 3000);
});

testInNamespace('a worker that is terminated in mid-call leaves no descriptor behind', async (t) => {
  const counts = await inNamespace(SCENARIOS, 'terminated');
  t.deepEqual(counts, new Array(4).fill(counts[0]));
});

testInNamespace(
  'the successor of a raw port goes on in the middle of a block, and repeats no frame',
  async (t) => {
    t.deepEqual(await inNamespace(SCENARIOS, 'ringTakenOver'), [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]);
  },
);

testInNamespace('no descriptor of the addon passes to another program', async (t) => {
  const { closes } = await inNamespace(SCENARIOS, 'closedOnExec');
  t.true(closes.length >= 5, `${closes.length} descriptors`);
  t.false(closes.includes(false));
});

testInNamespace('arguments that the kernel would misread are refused', async (t) => {
  t.deepEqual(await inNamespace(SCENARIOS, 'wrongArguments'), {
    name: 'name is not a string',
    template: 'TUNSETIFF: invalid argument',
    family: 'local is not an IPv4 or IPv6 address with a port',
    socket: 'descriptor is not that of a UDP socket',
    blocking: 'descriptor is in blocking mode',
    filter: 'filter is too long, or cuts frames short',
    interface: 'bind: no such device',
    devices: [],
  });
});

test('without the addon, datagrams beyond 4,096 waiting count as socket-overrun', async (t) => {
  const host = reserveLoopbackSubnet();
  const address = parseAddress(host(1));
  const drops = new KernelDrops(address, [], () => []);
  const [socket, sender] = await Promise.all([bindUdp({ address, port: 2152 }), openSocket(host(2))]);
  const port = new NodeUdpPort(socket);
  t.teardown(() => [port, sender].map((each) => each.close()));
  let arrived = 0;
  port.watch(() => {});
  socket.on('message', () => arrived++);
  for (let sent = 1; sent <= 4200; sent++) {
    sender.send('packet', 2152, host(1));
    if (sent % 100 === 0) await until(() => arrived === sent);
  }
  t.deepEqual((await drops.read()).uplink, { 'socket-overrun': 4200 - 4096 });
});
