// Runs in a network namespace of its own. The GGSN is a process, so that it can be stopped under load.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parsePacket } from '../../dist/index.js';
import { adminOf, scrape } from '../support/admin.js';
import { startHost } from '../support/host.js';
import { ip } from '../support/namespace.js';
import { startServer } from '../support/server.js';
import { openSocket, until } from '../support/sockets.js';

const [GN, SGSN, FAR_END] = ['127.0.0.1', '127.0.0.2', '198.51.100.7'];
const [OPEN, CLOSED] = [5000, 5002];

/** More than a socket's buffer of 16 MiB holds, or a ring of that size, or the TUN's queue. */
const FLOOD = { packets: 600, length: 60_000 };

const gates = ['out', 'in'].flatMap((direction) => [
  { filter: `permit ${direction} udp from any to any ${OPEN}`, status: 'open' },
  { filter: `permit ${direction} udp from any to any ${CLOSED}`, status: 'closed' },
]);

const UES = [
  [2, {}],
  [3, { rate: { uplink: 0, downlink: 0 } }],
  // There is no route to this peer.
  [4, { peer: { address: '203.0.113.1', teid: 4 } }],
].map(([teid, more]) => ({
  address: `10.45.0.${teid}`,
  contexts: [{ name: `ue${teid}`, teid, peer: { address: SGSN, teid }, gates, ...more }],
}));

const up = (ue, port, teid = ue) => `udp 10.45.0.${ue}:9 > ${FAR_END}:${port} teid ${teid}`;
const down = (ue, port) => `udp ${FAR_END}:9 > 10.45.0.${ue}:${port}`;

/** A packet for each fate. */
const LINES = {
  'uplink forward': up(2, OPEN),
  'uplink malformed': 'hex 45 teid 2',
  'uplink unknown-teid': up(2, OPEN, 99),
  'uplink spoofed': up(9, OPEN, 2),
  'uplink gate-closed': up(2, CLOSED),
  'uplink no-match': up(2, 1),
  'uplink orphan-fragment': `udp 10.45.0.2 > ${FAR_END} fragment 1 offset 8 length 28 teid 2`,
  'uplink over-rate': up(3, OPEN),
  'downlink forward': down(2, OPEN),
  'downlink unknown-ue': down(9, OPEN),
  'downlink gate-closed': down(2, CLOSED),
  'downlink no-match': down(2, 1),
  'downlink over-rate': down(3, OPEN),
  'downlink send-failed': down(4, OPEN),
};

/** Each gives the APN's settings, the far end's socket, and the means to send a packet of the downlink. */
const GI = {
  async udp() {
    const farEnd = await openSocket('127.0.0.3', 6000);
    const apn = { udp: { listen: `${GN}:6000`, peer: '127.0.0.3:6000' } };
    return { apn, farEnd, send: (packet) => farEnd.send(packet, 6000, GN) };
  },
  async tun() {
    ip(`address add ${FAR_END} dev lo`);
    execFileSync('sh', ['-c', 'echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6']);
    ip('tuntap add gi0 mode tun multi_queue');
    ip('link set gi0 up mtu 65000 txqueuelen 200');
    ip('address add 10.45.0.1/16 dev gi0');
    const farEnd = await openSocket(FAR_END, OPEN);
    // A drop from before the GGSN's time, since nobody reads the device yet.
    await farEnd.send(Buffer.alloc(1), OPEN, '10.45.0.2');
    return { apn: { tun: 'gi0' }, farEnd, send: (packet) => sendThrough(farEnd, packet) };
  },
  async raw() {
    const router = await startHost('gi0');
    for (const command of ['link set gi0 mtu 65000', 'address add 198.51.100.1/24 dev gi0']) ip(command);
    for (const command of [
      'link set gi0 mtu 65000',
      `address add ${FAR_END}/24 dev gi0`,
      'route add 10.45.0.0/16 via 198.51.100.1',
    ])
      await router.ip(command);
    // So that no packet waits for ARP.
    const [{ address }] = JSON.parse(await router.ip('-json link show gi0'));
    ip(`neighbour add ${FAR_END} lladdr ${address} dev gi0`);
    const farEnd = await router.openSocket(FAR_END, OPEN);
    return { apn: { raw: 'gi0' }, farEnd, send: (packet) => sendThrough(farEnd, packet) };
  },
};

/** The kernel builds the same packet again. */
function sendThrough(socket, packet) {
  return socket.send(packet.subarray(28), packet.readUInt16BE(22), packet.subarray(16, 20).join('.'));
}

async function whileStopped(pid, action) {
  const stateOf = (task) => readFileSync(`/proc/${pid}/task/${task}/stat`, 'utf8').split(') ')[1][0];
  process.kill(pid, 'SIGSTOP');
  try {
    await until(() => readdirSync(`/proc/${pid}/task`).every((task) => stateOf(task) === 'T'));
    await action();
  } finally {
    process.kill(pid, 'SIGCONT');
  }
}

export async function mixOfLosses({ port, directory }) {
  const gi = await GI[port]();
  const apns = [{ name: '*', pools: '10.45.0.0/16', ...gi.apn }];
  writeFileSync(join(directory, 'policy.json'), JSON.stringify({ ues: UES }));
  writeFileSync(join(directory, 'ggsn.json'), JSON.stringify({ workers: 2, policy: 'policy.json', apns }));
  const server = await startServer(['ggsn', '--config', join(directory, 'ggsn.json'), '--admin', `${GN}:0`]);
  if (server.hasEnded) throw new Error(server.stderr);
  const sgsn = await openSocket(SGSN, 2152);
  const sent = { downlink: 0, uplink: 0 };
  async function send(line, times) {
    const { direction, bytes } = parsePacket(line);
    const once = () => (direction === 'uplink' ? sgsn.send(bytes, 2152, GN) : gi.send(bytes));
    for (let count = 0; count < times; count++) await once();
    sent[direction] += times;
  }

  // A different number of each, so that no two reasons can be mistaken for each other.
  const planned = Object.fromEntries(Object.keys(LINES).map((fate, index) => [fate, index + 1]));
  for (const [fate, times] of Object.entries(planned)) await send(LINES[fate], times);
  await whileStopped(server.pid, async () => {
    for (const line of [up(2, CLOSED), down(2, CLOSED)])
      await send(`${line} length ${FLOOD.length}`, FLOOD.packets);
  });

  const arrived = () => ({
    downlink: sgsn.received.filter(([, type]) => type === 255).length,
    uplink: gi.farEnd.received.length,
  });
  let metrics;
  const isOver = async () => {
    metrics = await scrape(adminOf(server));
    const counted = Object.entries(metrics).filter(([series]) => series.startsWith('packets_total'));
    const all = counted.reduce((sum, [, packets]) => sum + packets, 0);
    const due = planned['downlink forward'] + planned['uplink forward'];
    return all >= sent.downlink + sent.uplink && arrived().downlink + arrived().uplink >= due;
  };
  // If packets are missing, the test shows which.
  await until(isOver).catch(() => {});
  await server.stop();
  return { planned, flood: FLOOD.packets, sent, arrived: arrived(), metrics };
}
