// Next hops and the MTU. Each export runs in a network namespace of its own, where gi0 is one end of a veth pair
// and a capture runs on the other.

import { setTimeout } from 'node:timers/promises';
import { startGgsn } from '../../dist/ggsn/ggsn.js';
import { parseAddress } from '../../dist/net/address.js';
import { buildIpPacket } from '../../dist/net/packet-builder.js';
import { parsePrefix } from '../../dist/net/prefix.js';
import { kernelLink } from '../../dist/userplane/ethernet/link.js';
import { ioAddon } from '../../dist/userplane/io-addon.js';
import { findLink } from '../../dist/userplane/netlink/links.js';
import { PortBatch } from '../../dist/userplane/port.js';
import { ip, skipDuplicateDetection } from '../support/namespace.js';
import { startProgram, startServer } from '../support/server.js';
import { openSocket, until } from '../support/sockets.js';
import { gPdu, packetCounts, packetsJudged, udpPacket } from '../support/traffic.js';
import { frameOf } from './forwarder-rig.js';

const UE = { 4: '10.45.0.2', 6: '2001:db8:0:2::1' };
const POOLS = ['10.45.0.0/16', '2001:db8::/48'];

/** Prints the IP frames for the neighbours below, and so none of the kernel's own. */
const CAPTURE = `
import socket
link = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(3))
link.setsockopt(socket.SOL_SOCKET, 33, 1 << 24)  # SO_RCVBUFFORCE
link.bind(("wire0", 0))
print(flush=True)
for _ in range(10000):
    frame = link.recv(65536)
    if frame[0] == 2: print(frame.hex(), flush=True)`;

/** The neighbours 2 to 4 have MAC addresses that end in their numbers, and 2 is the default router. */
async function startLink() {
  skipDuplicateDetection();
  ip('link add gi0 address 02:00:00:00:00:01 type veth peer name wire0 address 06:00:00:00:00:01');
  for (const name of ['gi0', 'wire0']) ip(`link set ${name} up`);
  for (const [subnet, length] of [
    ['192.0.2.', 24],
    ['fd01::', 64],
  ]) {
    ip(`address add ${subnet}1/${length} dev gi0`);
    for (const host of [2, 3, 4]) ip(`neighbour add ${subnet}${host} lladdr 02:00:00:00:00:0${host} dev gi0`);
    ip(`route add default via ${subnet}2`);
  }
  const capture = startProgram('python3', ['-c', CAPTURE]);
  await until(() => capture.stdout !== '');
  const frames = () =>
    capture.stdout
      .split('\n')
      .slice(1, -1)
      .map((line) => Buffer.from(line, 'hex'));
  return { frames, stop: capture.stop };
}

function packetOf({ to, length = 100, dontFragment, ...fields }) {
  const family = to.includes(':') ? 6 : 4;
  const options = fields.options && Buffer.from(fields.options, 'hex');
  const payload = Buffer.alloc(length - (family === 4 ? 28 : 48) - (options?.length ?? 0), 'abcdefg');
  const ports = { protocol: 17, sourcePort: 4000, destinationPort: 5000 };
  const packet = buildIpPacket({
    source: UE[family],
    destination: to,
    ...ports,
    payload,
    ...fields,
    options,
  });
  if (dontFragment) {
    const sum = (packet.readUInt16BE(10) ^ 0xffff) + 0x4000;
    packet.writeUInt16BE(0x4000, 6);
    packet.writeUInt16BE(((sum & 0xffff) + (sum >> 16)) ^ 0xffff, 10);
  }
  return packet;
}

/**
 * Runs each step's `ip` commands and sends its packets up a context that has no downlink gate. Gives, by step, the
 * frames that left, the G-PDUs that came back and the counts, and then what reached a socket of this machine.
 */
export async function uplink({ steps }) {
  const wire = await startLink();
  const quiet = () => {};
  const { engine, stop } = await startGgsn({
    gn: parseAddress('127.0.0.1'),
    apns: [{ name: '*', gi: { raw: 'gi0' }, pools: POOLS.map((pool) => parsePrefix(pool)) }],
    workers: 1,
    log: { debug: quiet, info: quiet, warn: quiet, error: quiet },
    onFailure: console.error,
  });
  const gates = [{ filter: 'permit in ip from any to any', status: 'open' }];
  const sgsn = await openSocket('127.0.0.2', 2152);
  const local = [await openSocket('0.0.0.0', 5000), await openSocket('::', 5001)];
  const results = {};
  for (const [name, { commands = [], packets }] of Object.entries(steps)) {
    for (const command of commands) ip(command);
    // Longer than a worker goes without looking for changes, and than it puts off reloading the routes.
    await setTimeout(commands.length > 0 ? 60 : 0);
    const ue = engine.addUe(Object.values(UE), [
      { name, teid: 1, peer: { address: '127.0.0.2', teid: 101 }, gates },
    ]);
    const [seen, before] = [wire.frames().length, engine.counters().uplink];
    const last = udpPacket(UE[4], 1, '192.0.2.4', 1, `end of ${name}`);
    for (const packet of [...packets.map(packetOf), last])
      await sgsn.send(gPdu(1, packet), 2152, '127.0.0.1');
    await until(() => wire.frames().at(-1)?.subarray(14).equals(last));
    await until(() => packetsJudged(engine.counters().uplink) > packetsJudged(before) + packets.length);
    // An Echo Response follows all that the worker has sent to the SGSN.
    await sgsn.send(Buffer.from('320100040000000000010000', 'hex'), 2152, '127.0.0.1');
    await until(() => sgsn.received.at(-1)?.[1] === 2);
    const failures = (totals) => packetCounts(totals)['send-failed'] ?? 0;
    results[name] = {
      frames: wire.frames().slice(seen, -1),
      replies: sgsn.received.splice(0).slice(0, -1),
      failed: failures(engine.counters().uplink) - failures(before),
    };
    await ue.remove();
  }
  await Promise.all([stop(), wire.stop()]);
  return { results, local: local.flatMap(({ received }) => received) };
}

/** Sends G-PDUs with payloads of these lengths to an SGSN behind the router, as a frame port on Gn does. */
export async function tunnel({ lengths }) {
  const wire = await startLink();
  ip('route add 192.0.2.10 via 192.0.2.3');
  const device = findLink('gi0').index;
  const [link, sender] = [kernelLink(device), new (ioAddon().RawSender)(device)];
  for (const [ggsn, sgsn, header] of [
    ['192.0.2.1', '192.0.2.10', 50],
    ['fd01::1', 'fd02::10', 70],
  ]) {
    const batch = PortBatch.withSlots('downlink', lengths.length);
    for (const [index, length] of lengths.entries()) {
      const message = gPdu(1, packetOf({ to: UE[4], length, dontFragment: true }));
      const frame = frameOf(udpPacket(ggsn, 2152, sgsn, 2152, message));
      batch.data.set(frame, batch.offsets[index] - header);
      [batch.ipOffsets[index], batch.ipLengths[index], batch.sendList[index]] = [
        batch.offsets[index],
        length,
        index,
      ];
    }
    sender.send(batch.data, batch.columns, link.resolve(batch, 0, lengths.length, header), 0, header);
  }
  await until(() => wire.frames().at(-1)?.length === 70 + lengths.at(-1));
  await wire.stop();
  return wire.frames();
}

/** Starts a TUN GGSN after `routes` were added, or after a raw one was killed. */
export async function tunAfter({ routes = [], isKilled }) {
  const serve = (...port) => startServer(['ggsn', ...port, ...POOLS.flatMap((pool) => ['--pool', pool])]);
  ip('link add gi0 type veth peer name wire0');
  for (const route of routes) ip(`route add ${route}`);
  if (isKilled) await (await serve('--raw', 'gi0')).stop('SIGKILL');
  const server = await serve('--tun', 'tun0');
  const devices = server.hasEnded
    ? []
    : Object.values(UE).map((ue) => JSON.parse(ip(`-json route get ${ue}`))[0].dev);
  return { devices, ...(await server.stop()), routes: ip('route') };
}
