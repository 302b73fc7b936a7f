// What only a raw port can get wrong. Each export runs in a network namespace of its own.

import { readFileSync, writeFileSync } from 'node:fs';
import { buildIpPacket } from '../../dist/net/packet-builder.js';
import { ip } from '../support/namespace.js';
import { startServer } from '../support/server.js';
import { until } from '../support/sockets.js';
import { FAR_END } from '../support/traffic.js';
import { addressOf, CLOSED, OPEN, POOLS, setUp, startRouter } from './gi-rig.js';

const SEND_FRAME = `
import socket, sys
link = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
link.setsockopt(263, 15, 1)  # SOL_PACKET, PACKET_VNET_HDR
link.sendto(bytes.fromhex(sys.argv[1]), ("gi0", int(sys.argv[2])))`;

const SEND_SEGMENTS = `
import socket, sys
source, destination, port, size, payload = sys.argv[1:]
udp = socket.socket(socket.AF_INET6 if ":" in source else socket.AF_INET, socket.SOCK_DGRAM)
udp.bind((source, 0))
udp.setsockopt(17, 103, int(size))  # SOL_UDP, UDP_SEGMENT
udp.sendto(bytes.fromhex(payload), (destination, int(port)))`;

const linkAddress = () => JSON.parse(ip('-json link show gi0'))[0].address.replaceAll(':', '');

/** `offload` is a virtio_net_hdr, which tells the kernel what is left to do to the frame. */
function sendFrame(host, packet, { to = linkAddress(), tag = '', offload = Buffer.alloc(10) } = {}) {
  const type = packet[0] >> 4 === 4 ? '0800' : '86dd';
  const frame = [offload.toString('hex'), to, '020000000002', tag, type, packet.toString('hex')].join('');
  return host.run('python3', '-c', SEND_FRAME, frame, String(tag ? 0x8100 : Number(`0x${type}`)));
}

/** veth hands on a sender's large segments whole, as a NIC with GRO would have merged them. */
export async function mergedUdp({ payload, size }) {
  const lab = await setUp({ port: 'raw' });
  for (const family of [4, 6]) {
    for (const port of [OPEN, CLOSED]) {
      const args = [FAR_END[family], addressOf(2, family), port, size, payload].map(String);
      await lab.host.run('python3', '-c', SEND_SEGMENTS, ...args);
      lab.sent.downlink += Math.ceil(payload.length / 2 / size);
    }
  }
  return { frames: framesReceived(), ...(await lab.finish()) };
}

export async function mergedTcp({ payload, size, tcp }) {
  const lab = await setUp({ port: 'raw' });
  await lab.engine
    .context('ue2')
    .replaceGates([{ filter: 'permit out tcp from any to any', status: 'open' }]);
  for (const family of [4, 6]) {
    const ends = { source: FAR_END[family], destination: addressOf(2, family) };
    const fields = { protocol: 6, sourcePort: 443, destinationPort: OPEN, tcp };
    const packet = buildIpPacket({ ...ends, ...fields, payload: Buffer.from(payload, 'hex') });
    const transport = 14 + (family === 4 ? 20 : 40);
    const [needsChecksum, kind] = [1, family === 4 ? 1 : 4];
    const words = Uint16Array.of(needsChecksum | (kind << 8), transport + 20, size, transport, 16);
    await sendFrame(lab.host, packet, { offload: Buffer.from(words.buffer) });
    lab.sent.downlink += Math.ceil(payload.length / 2 / size);
  }
  return lab.finish();
}

function framesReceived() {
  return JSON.parse(ip('-json -statistics link show gi0'))[0].stats64.rx.packets;
}

export async function othersFrames() {
  const lab = await setUp({ port: 'raw' });
  const packet = (text, destination = addressOf(2, 4)) =>
    buildIpPacket({
      source: FAR_END[4],
      destination,
      protocol: 17,
      sourcePort: OPEN,
      destinationPort: OPEN,
      payload: Buffer.from(text),
    });
  await sendFrame(lab.host, packet('another station'), { to: '020000000099' });
  await sendFrame(lab.host, packet('another VLAN'), { tag: '81000007' });
  await sendFrame(lab.host, packet('the machine', '192.0.2.1'));
  await sendFrame(lab.host, packet('ours'));
  lab.sent.downlink++;
  return lab.finish();
}

/** The machine is a router too, with a default route that would take the UEs' packets. */
export async function onARouter() {
  const lab = await setUp({ port: 'raw' });
  for (const family of [4, 6]) writeFileSync(`/proc/sys/net/ipv${family}/conf/all/forwarding`, '1');
  for (const family of [4, 6]) for (const port of [OPEN, CLOSED]) await lab.down(2, family, port, 'once');
  await until(() => lab.backlog() <= 0);
  const forUes = kernelForwarded();
  await lab.host.ip('route add 203.0.113.0/24 via 192.0.2.1');
  await (await lab.host.openSocket(FAR_END[4], 0)).send('not for a UE', OPEN, '203.0.113.1');
  await until(() => kernelForwarded() > forUes);
  return { forUes, ...(await lab.finish()) };
}

function kernelForwarded() {
  const [names, values] = readFileSync('/proc/net/snmp', 'utf8').split('\n');
  const ipv4 = values.split(' ')[names.split(' ').indexOf('ForwDatagrams')];
  const [, ipv6] = readFileSync('/proc/net/snmp6', 'utf8').match(/Ip6OutForwDatagrams\s+(\d+)/);
  return Number(ipv4) + Number(ipv6);
}

/** Gives the neighbour table, once packets have reached the router at its old link address and its new. */
export async function routerReplaced({ family }) {
  const lab = await setUp({ port: 'raw' });
  const deliverOne = () => {
    const before = lab.arrived().uplink;
    return until(async () => {
      await lab.up(2, family, OPEN, 'anyone there?');
      return lab.arrived().uplink > before;
    });
  };
  for (let packet = 0; packet < 30; packet++) await deliverOne();
  await lab.host.ip('link set gi0 address 02:00:00:00:00:77');
  ip('neighbour flush dev gi0');
  await until(async () => {
    await deliverOne();
    return ip('neighbour').includes('02:00:00:00:00:77');
  });
  await deliverOne();
  return ip('neighbour');
}

const serve = (name, ...pools) =>
  startServer(['ggsn', '--raw', name, ...pools.flatMap((pool) => ['--pool', pool])]);

export async function refused({ name = 'gi0', pools = POOLS, route }) {
  await startRouter();
  if (route) ip(`route add ${route}`);
  const server = await serve(name, ...pools);
  return { ...(await server.stop()), routes: ip('-4 route') + ip('-6 route') };
}

export async function restartedAfterKill() {
  await startRouter();
  await (await serve('gi0', ...POOLS)).stop('SIGKILL');
  const whileDead = ip('route');
  return { whileDead, ...(await (await serve('gi0', ...POOLS)).stop()) };
}

export async function deleted() {
  await startRouter();
  const server = await serve('gi0', ...POOLS);
  ip('link set gi0 down');
  ip('link set gi0 up');
  ip('link delete gi0');
  await until(() => server.hasEnded);
  return server.ended;
}
