// Each export runs in a network namespace of its own.
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, readSync, writeFileSync, writeSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { VerdictCode } from '../../dist/engine/verdicts.js';
import { startGgsn } from '../../dist/ggsn/ggsn.js';
import { parseAddress } from '../../dist/net/address.js';
import { parsePrefix } from '../../dist/net/prefix.js';
import { bindUdp } from '../../dist/net/transport/udp.js';
import { Namespace } from '../../dist/tools/bench/live/namespace.js';
import { ioAddon } from '../../dist/userplane/io-addon.js';
import { PortBatch } from '../../dist/userplane/port.js';
import { TunDevice } from '../../dist/userplane/tun/device.js';
import { TunPort } from '../../dist/userplane/tun/port.js';
import { ip } from '../support/namespace.js';
import { openSocket, until } from '../support/sockets.js';
import { FAR_END, gPdu, packetCounts, packetsJudged } from '../support/traffic.js';
import { addressOf, POOLS } from './gi-rig.js';

const VIRTIO_HEADER = Buffer.alloc(10);
const [GN, SGSN, GTP_U] = ['127.0.0.1', '127.0.0.2', 2152];
const PORT = 5000;
const FAR_ENDS = Object.values(FAR_END);
const SILENT = { debug() {}, info() {}, warn() {}, error() {} };

/** The queue of a new device, to which `routes` lead. */
function openQueue(name, routes) {
  const settings = { addresses: [], routes: routes.map((route) => parsePrefix(route)), mtu: 1500 };
  return new TunDevice(name, settings, 1, console).queues[0];
}

/** The packets that wait in a queue without offloads, which the kernel has segmented and checksummed. */
function readWaiting({ read }) {
  const buffer = Buffer.alloc(2048);
  const packets = [];
  try {
    for (;;) packets.push(Buffer.from(buffer.subarray(VIRTIO_HEADER.length, readSync(read, buffer))));
  } catch (error) {
    if (error.code !== 'EAGAIN') throw error;
    return packets;
  }
}

/** An IPv6 router also reports the multicast groups that it joins. */
const isUnicast = (packet) => packet[0] >> 4 === 4 || packet[24] !== 0xff;

function framesOfGi() {
  const { rx, tx } = JSON.parse(ip('-json -statistics link show gi0'))[0].stats64;
  return { uplink: rx.packets, downlink: tx.packets };
}

/** A port on gi0, from which the kernel routes to the queue of out0. */
function routedPort() {
  writeFileSync('/proc/sys/net/ipv4/ip_forward', '1');
  const port = new TunPort(openQueue('gi0', POOLS));
  const batch = PortBatch.withSlots('uplink');
  /** Returns how many packets were marked as failed. */
  function send(packets) {
    for (const [index, hex] of packets.entries()) {
      batch.data.set(Buffer.from(hex, 'hex'), batch.offsets[index]);
      batch.ipOffsets[index] = batch.offsets[index];
      batch.ipLengths[index] = hex.length / 2;
      batch.sendList[index] = index;
    }
    port.send(batch, 0, packets.length);
    return batch.verdicts.filter((verdict) => verdict === VerdictCode.sendFailed).length;
  }
  return { send, out: openQueue('out0', FAR_ENDS) };
}

/** For each batch in a file: how many frames the kernel was given, and the packets that it made of them. */
export function merged(file) {
  writeFileSync('/proc/sys/net/ipv6/conf/all/forwarding', '1');
  const { send, out } = routedPort();
  ioAddon().clearTunOffloads(out.read);
  return JSON.parse(readFileSync(file, 'utf8')).map((packets) => {
    const before = framesOfGi().uplink;
    send(packets);
    return { frames: framesOfGi().uplink - before, routed: readWaiting(out).filter(isUnicast) };
  });
}

export function failedWrite(packets) {
  const { send } = routedPort();
  ip('link set gi0 down');
  return send(packets);
}

/** Sends the packets twice, and reads their frames back with one batch for each call of the listener. */
export async function cutAcrossBatches(packets) {
  const { send, out } = routedPort();
  send(packets);
  send(packets);
  const [port, batch, received] = [new TunPort(out), PortBatch.withSlots('downlink'), []];
  port.watch(() => {
    port.receive(batch);
    for (const [index, offset] of batch.offsets.subarray(0, batch.count).entries())
      received.push(Buffer.from(batch.data.subarray(offset, offset + batch.lengths[index])));
  });
  await until(() => received.length >= 2 * packets.length);
  return received;
}

/** A GGSN on gi0, and one UE whose gates pass everything. */
async function startWithUe() {
  const ggsn = await startGgsn({
    gn: parseAddress(GN),
    apns: [{ name: '*', gi: { tun: 'gi0' }, pools: POOLS.map((pool) => parsePrefix(pool)) }],
    workers: 1,
    log: SILENT,
    onFailure: console.error,
  });
  const gates = ['out', 'in'].map((way) => ({ filter: `permit ${way} ip from any to any`, status: 'open' }));
  const context = { name: 'ue', teid: 1, peer: { address: SGSN, teid: 101 }, gates };
  const ue = ggsn.engine.addUe([addressOf(2, 4), addressOf(2, 6)], [context]);
  return { engine: ggsn.engine, stop: ggsn.stop, downlinkGate: ue.contexts[0].gates[0] };
}

/** Connects the TCP of a UE's own namespace to the far end, through an SGSN that keeps every packet. */
async function connectUe(family) {
  const namespace = Namespace.create();
  const queue = namespace.run(() => openQueue('ue0', FAR_ENDS));
  ioAddon().clearTunOffloads(queue.read);
  namespace.ip(`address add ${addressOf(2, family)} dev ue0${family === 6 ? ' nodad' : ''}`);
  const wire = { uplink: [], downlink: [] };
  const sgsn = await bindUdp({ address: parseAddress(SGSN), port: GTP_U });
  sgsn.on('message', (datagram) => {
    wire.downlink.push(datagram.subarray(8));
    writeSync(queue.write, Buffer.concat([VIRTIO_HEADER, datagram.subarray(8)]));
  });
  const stopUplink = ioAddon().watch(queue.read, () => {
    for (const packet of readWaiting(queue)) {
      wire.uplink.push(packet);
      sgsn.send(gPdu(1, packet), GTP_U, GN);
    }
  });
  ip(`address add ${FAR_END[family]} dev lo${family === 6 ? ' nodad' : ''}`);
  const server = createServer().listen(PORT, FAR_END[family]);
  await once(server, 'listening');
  const leave = namespace.enter();
  const ue = connect(PORT, FAR_END[family]);
  const [[farEnd]] = await Promise.all([once(server, 'connection'), once(ue, 'connect')]).finally(leave);
  return { ue, farEnd, wire, stopUplink };
}

async function receive(socket, length) {
  const chunks = [];
  socket.on('data', (chunk) => chunks.push(chunk));
  await until(() => socket.bytesRead >= length);
  return Buffer.concat(chunks);
}

export async function transfer({ family, length }) {
  const { engine, stop } = await startWithUe();
  const { ue, farEnd, wire, stopUplink } = await connectUe(family);
  const [up, down] = [randomBytes(length), randomBytes(length)];
  ue.write(up);
  farEnd.write(down);
  const [atFarEnd, atUe] = await Promise.all([receive(farEnd, length), receive(ue, length)]);
  stopUplink();
  await until(() => packetsJudged(engine.counters().uplink) >= wire.uplink.length);
  const frames = framesOfGi();
  await stop();
  const counters = engine.counters();
  await until(() => wire.downlink.length >= counters.downlink.forwarded.packets);
  return { isIntact: { uplink: atFarEnd.equals(up), downlink: atUe.equals(down) }, frames, counters, wire };
}

/** The gate closes once the first half of the data flows, and opens after it has dropped some. */
export async function closedMidTransfer({ length }) {
  const { engine, downlinkGate } = await startWithUe();
  const { ue, farEnd, wire } = await connectUe(4);
  const counts = () => packetCounts(engine.counters().downlink);
  const data = randomBytes(length);
  const received = receive(ue, length);
  farEnd.write(data.subarray(0, length / 2));
  await once(ue, 'data');
  await downlinkGate.close();
  const atClose = counts();
  farEnd.write(data.subarray(length / 2));
  await until(() => counts()['gate-closed'] > (atClose['gate-closed'] ?? 0));
  await until(() => wire.downlink.length >= atClose.forwarded);
  const whileClosed = { forwarded: counts().forwarded, onWire: wire.downlink.length };
  await downlinkGate.open();
  return { forwardedAtClose: atClose.forwarded, whileClosed, isIntact: (await received).equals(data) };
}

/** Runs Python with `tun` attached to gi0, and `flags` added to those of a plain multi-queue device. */
function anotherProgram(flags, statements) {
  const script = `
import fcntl, os, socket, struct
tun = os.open('/dev/net/tun', os.O_RDWR)
fcntl.ioctl(tun, 0x400454ca, struct.pack('16sH22x', b'gi0', 0x0101 | ${flags}))
${statements}`;
  return execFileSync('python3', ['-c', script], { timeout: 20_000 });
}

/** Gives a datagram as the GGSN forwards it, and one as a program without offloads reads it afterwards. */
export async function persistentDevice() {
  ip('tuntap add gi0 mode tun multi_queue');
  ip('link set gi0 addrgenmode none multicast off up');
  ip('address add 10.45.0.1/16 dev gi0');
  // IFF_VNET_HDR, TUNSETOFFLOAD with checksums, TSO and ECN, and TUNSETVNETHDRSZ.
  anotherProgram(
    0x4000,
    "fcntl.ioctl(tun, 0x400454d0, 15); fcntl.ioctl(tun, 0x400454d8, struct.pack('i', 20))",
  );
  const { stop } = await startWithUe();
  const [sgsn, host] = [await openSocket(SGSN, GTP_U), await openSocket('10.45.0.1')];
  await host.send('during', 9, addressOf(2, 4));
  await until(() => sgsn.received.length > 0);
  await stop();
  const after = anotherProgram(
    0x1000,
    `socket.socket(type=socket.SOCK_DGRAM).sendto(b'after', ('${addressOf(2, 4)}', 9))
os.write(1, os.read(tun, 2048))`,
  );
  return [sgsn.received[0].subarray(8), after];
}
