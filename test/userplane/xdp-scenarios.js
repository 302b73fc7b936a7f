// What only AF_XDP can get wrong. Each export runs in a network namespace of its own.

import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { CLI } from '../support/cli.js';
import { startHost } from '../support/host.js';
import { ip } from '../support/namespace.js';
import { logOf, startProgram, startServer } from '../support/server.js';
import { openSocket, until } from '../support/sockets.js';
import { FAR_END, gPdu, packetsJudged, udpPacket } from '../support/traffic.js';
import { addressOf, connectSgsn, GN, OPEN, POOLS, setUp, startRouter } from './gi-rig.js';

const BOTH_SIDES = { port: 'xdp', gnXdp: 'gn0' };
const FLAGS = ['ggsn', '--gn', GN[4][0], '--xdp', 'gi0', '--gn-xdp', 'gn0', '--pool', POOLS[0]];
const FAULT = fileURLToPath(new URL('./fault.cjs', import.meta.url));

const SEND_FRAMES = `
import socket, sys
link = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
for _ in range(int(sys.argv[3])): link.sendto(bytes.fromhex(sys.argv[2]), (sys.argv[1], 0))`;

/** The command that sends a packet in a frame from the far end of a link. */
function sender(link, packet, { count = 1, to, tag = '' } = {}) {
  const destination = to ?? JSON.parse(ip(`-json link show ${link}`))[0].address.replaceAll(':', '');
  const type = packet[0] >> 4 === 4 ? '0800' : '86dd';
  const frame = [destination, '020000000002', tag, type, packet.toString('hex')].join('');
  return ['python3', '-c', SEND_FRAMES, link, frame, String(count)];
}

const sendFrames = (host, ...what) => host.run(...sender(...what));

const downlinkPacket = (payload) => udpPacket(FAR_END[4], 9, addressOf(2, 4), OPEN, payload);
const uplinkPacket = (payload) => udpPacket(addressOf(2, 4), 9, FAR_END[4], OPEN, payload);

async function connect() {
  const router = await startRouter();
  await router.ip(`address add ${FAR_END[4]} dev lo`);
  return { router, sgsnHost: await connectSgsn(await startHost('gn0'), 'gn0') };
}

/** The router and the SGSN talk to the machine itself, and send frames that only look like ours. */
export async function othersTraffic() {
  const lab = await setUp(BOTH_SIDES);
  const here = await openSocket(GN[4][0], 2153);
  const peer = await lab.sgsnHost.openSocket(GN[4][1], 4000);
  await sendFrames(lab.host, 'gi0', downlinkPacket('another station'), { to: '020000000099' });
  await sendFrames(lab.host, 'gi0', downlinkPacket('another VLAN'), { tag: '81000007' });
  await lab.host.ip('route add default via 192.0.2.1');
  await (await lab.host.openSocket(FAR_END[4], 0)).send('from Gi', 2153, GN[4][0]);
  await until(() => here.received.length === 1);
  await peer.send(gPdu(2, uplinkPacket('another port')), 2153, GN[4][0]);
  await peer.send(Buffer.from('320100040000000000070000', 'hex'), 2152, GN[4][0]);
  await until(() => here.received.length === 2 && peer.received.length === 1);
  lab.sent.uplink++;
  await lab.down(2, 4, OPEN, 'ours');
  return { echo: peer.received[0], ...(await lab.finish()) };
}

/** A G-PDU that the SGSN's kernel must fragment. */
export async function outerFragments({ gnFamily }) {
  const lab = await setUp({ ...BOTH_SIDES, gnFamily });
  await lab.sgsnHost.ip(`route add ${GN[gnFamily][0]} dev gn0 mtu 1280`);
  await lab.up(2, 4, OPEN, Buffer.alloc(1400, 7));
  return lab.finish();
}

/** Leaves in a UDP checksum's field what Linux leaves there for an offload: the sum of the pseudo-header. */
function unfinished(packet) {
  let sum = 17 + packet.length - 20;
  for (let at = 12; at < 20; at += 2) sum += packet.readUInt16BE(at);
  packet.writeUInt16BE(sum % 0xffff, 26);
  return packet;
}

/** The far end's kernel delivers a datagram only if its checksum is right. */
export async function innerChecksums() {
  const lab = await setUp(BOTH_SIDES);
  const outer = (inner) => udpPacket(GN[4][1], 2152, GN[4][0], 2152, inner);
  const withExtension = gPdu(
    2,
    unfinished(uplinkPacket('behind an extension')),
    0x34,
    [0, 0, 0, 0x40, 1, 8, 104, 0],
  );
  const corrupt = outer(gPdu(2, uplinkPacket('corrupt')));
  corrupt[corrupt.length - 1] ^= 1;
  for (const packet of [
    corrupt,
    outer(gPdu(2, unfinished(uplinkPacket('no outer checksum')))).fill(0, 26, 28),
    unfinished(outer(withExtension)),
  ]) {
    await sendFrames(lab.sgsnHost, 'gn0', packet);
    lab.sent.uplink++;
  }
  return lab.finish();
}

/** Sends more frames than a receive ring holds while the worker is paused. */
export async function overrun({ count }) {
  const lab = await setUp(BOTH_SIDES);
  const flood = sender('gi0', udpPacket(FAR_END[4], 9, addressOf(99, 4), OPEN, ''), { count });
  await lab.userPlane.whileHeld(() =>
    execFileSync('nsenter', ['--net', '--target', `${lab.host.pid}`, ...flood]),
  );
  const lost = async () => (await lab.kernelDrops.read()).downlink['ring-overrun'];
  await until(async () => packetsJudged(lab.engine.counters().downlink) + (await lost()) >= count);
  lab.sent.downlink = packetsJudged(lab.engine.counters().downlink);
  await lab.down(2, 4, OPEN, 'afterwards');
  return { lost: await lost(), ...(await lab.finish()) };
}

/** A packet finds Gi's link down, its gate closes, and the link comes back. */
export async function linkDown() {
  const lab = await setUp(BOTH_SIDES);
  // Once the route has gone, the UE gets ICMP errors, which the backlog takes for delivered packets.
  const isSettled = () => lab.backlog() + lab.arrived().downlink === 0;
  await lab.up(2, 4, OPEN, 'before');
  await until(isSettled);
  ip('link set gi0 down');
  await lab.up(2, 4, OPEN, 'while down');
  await until(isSettled);
  await Promise.all(lab.engine.context('ue2').gates.map((gate) => gate.close()));
  ip('link set gi0 up');
  ip('route add default via 192.0.2.2');
  await until(async () => {
    await lab.up(3, 4, OPEN, 'after');
    return lab.arrived().uplink > 1;
  });
  await until(isSettled);
  return lab.finish();
}

export async function newMacAddress() {
  const lab = await setUp(BOTH_SIDES);
  ip('link set gi0 address 02:00:00:00:00:55');
  await until(async () => {
    await sendFrames(lab.host, 'gi0', downlinkPacket('new address'));
    return lab.arrived().downlink > 0;
  });
  return lab.finish();
}

/** The worker dies with a batch in its hands. Its successor then turns every frame over more than once. */
export async function workerDies({ directory, count }) {
  const { router, sgsnHost } = await connect();
  const contexts = [{ name: 'all', teid: 2, peer: { address: GN[4][1], teid: 102 } }];
  const policy = join(directory, 'policy.json');
  writeFileSync(policy, JSON.stringify({ ues: [{ address: addressOf(2, 4), contexts }] }));
  const sgsn = await sgsnHost.openSocket(GN[4][1], 2152);
  const server = await startServer([...FLAGS, '--policy', policy], {
    env: { NODE_OPTIONS: `--require "${FAULT}"` },
  });
  await sendFrames(router, 'gi0', downlinkPacket('DIE'));
  await until(() => server.stderr.match(/worker started/g).length === 2);
  const farEnd = await router.openSocket(FAR_END[4], 0);
  for (let sent = 1; sent <= count; sent++) {
    farEnd.send('after', OPEN, addressOf(2, 4));
    if (sent % 100 === 0) await until(() => sgsn.received.length === sent);
  }
  return {
    payloads: sgsn.received.map((datagram) => datagram.subarray(36).toString()),
    log: logOf(await server.stop()),
  };
}

export async function restartedAfterKill() {
  await connect();
  const killed = await startServer(FLAGS);
  const whileRunning = ip('link');
  await killed.stop('SIGKILL');
  const whileDead = ip('link') + ip('route');
  return { whileRunning, whileDead, ...(await (await startServer(FLAGS)).stop()) };
}

export async function deleted({ link }) {
  await connect();
  const server = await startServer(FLAGS);
  ip(`link delete ${link}`);
  await until(() => server.hasEnded);
  return server.ended;
}

/** `wrapper` is a command that runs the GGSN, and `command` one of `ip` that runs before. */
export async function started({ wrapper = [], command, hasOtherProgram }) {
  await connect();
  if (command) ip(command);
  const other = hasOtherProgram && (await startServer(['ggsn', '--xdp', 'gi0', '--pool', '10.46.0.0/16']));
  const [program, ...args] = [...wrapper, process.execPath, CLI, ...FLAGS];
  const server = startProgram(program, args);
  await until(() => server.hasEnded || server.stdout.startsWith('ready'));
  const result = await server.stop();
  if (other) await other.stop();
  return { ...result, state: ip('link') + ip('route') };
}
