// What offloads can get wrong on Gi and on Gn. Each export runs in a network namespace of its own.

import { execFileSync } from 'node:child_process';
import { closeSync, writeFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { parseEndpoint } from '../../dist/net/address.js';
import { parsePrefix } from '../../dist/net/prefix.js';
import { PortBatch, remoteOf } from '../../dist/userplane/port.js';
import { RawInterface } from '../../dist/userplane/raw/interface.js';
import { RawPort } from '../../dist/userplane/raw/port.js';
import { NativeUdpPort } from '../../dist/userplane/udp/native-port.js';
import { openGnSockets } from '../../dist/userplane/udp/sockets.js';
import { Steering } from '../../dist/userplane/udp/steering.js';
import { openSocket, until } from '../support/sockets.js';
import { gPdu, packetCounts, udpPacket } from '../support/traffic.js';
import * as offloads from './offload-packets.js';
import { openWire, startWithUe } from './wire-rig.js';

const { build, mergedFlow, ipv4, ipv6, tcp, udp } = offloads;
const RAW = { gn: '127.0.0.1', peer: '127.0.0.2', gi: { raw: 'eth0' } };
const UDP_GI = { listen: parseEndpoint('127.0.0.1:7000'), peer: parseEndpoint('127.0.0.1:7001') };

/** RFC 3720 §B.4 gives the CRC32c of 32 zero octets. */
function sctpWithPadding(layers) {
  const sctp = (bytes) => build([...layers, () => ({ protocol: 132, bytes })]);
  const packet = sctp(Buffer.alloc(32).fill(Buffer.from('aa36918a', 'hex'), 8, 12));
  const frame = Buffer.concat([sctp(Buffer.alloc(32)), Buffer.alloc(6)]);
  return { packets: [packet], frame, offload: { start: packet.length - 32, offset: 8 } };
}

function partialChecksum(layers) {
  const { packets, frame, offload } = mergedFlow(layers, 99);
  return { packets, frame, offload: { ...offload, gsoType: 0, size: 0 } };
}

/** Gives, for each kind of frame, the packets that it stands for and those that reached the SGSN. */
export async function restoredFrames() {
  const { greWithChecksumAndKey, greWithSequence, vxlan, destinationOptions, routingHeader } = offloads;
  const cases = {
    'TCP in IPIP': mergedFlow([ipv4, ipv4, tcp]),
    'TCP in IPv6 in IPv4': mergedFlow([ipv4, ipv6, tcp]),
    'TCP in GRE': mergedFlow([ipv4, greWithChecksumAndKey, ipv4, tcp]),
    'TCP in VXLAN': mergedFlow([ipv6, udp, vxlan, ipv4, tcp]),
    'UDP in VXLAN': mergedFlow([ipv4, udp, vxlan, ipv6, udp]),
    'TCP behind destination options': mergedFlow([ipv6, destinationOptions, tcp]),
    'TCP behind a routing header': mergedFlow([ipv6, routingHeader, tcp]),
    'TCP with a verified checksum': mergedFlow([ipv4, tcp], 2500, false),
    'BIG TCP over IPv4': mergedFlow([ipv4, tcp], 66_000),
    'BIG TCP over IPv6': mergedFlow([ipv6, tcp], 66_000),
    'a partial checksum with a priority tag': { ...partialChecksum([ipv4, udp]), tag: '8100a000' },
    SCTP: sctpWithPadding([ipv4]),
    'SCTP in a tunnel': sctpWithPadding([ipv6, ipv4]),
    'GRE with sequence numbers': { ...mergedFlow([ipv4, greWithSequence, ipv4, tcp]), packets: [] },
  };
  const wire = await openWire();
  const { engine, stop } = await startWithUe(RAW);
  const sgsn = await openSocket(RAW.peer, 2152);
  const marker = build([ipv4, udp], Buffer.from('the end of a case'));
  const results = {};
  for (const [name, { packets, frame, offload, tag }] of Object.entries(cases)) {
    wire.send(frame, offload, tag);
    wire.send(marker);
    await until(() => sgsn.received.at(-1)?.subarray(8).equals(marker));
    const received = sgsn.received.splice(0).slice(0, -1);
    results[name] = { sent: packets, received: received.map((datagram) => datagram.subarray(8)) };
  }
  await stop();
  return { results, counts: packetCounts(engine.counters().downlink) };
}

/** The kernel's own GRO merges these flows, since it is turned on again behind the GGSN's back. */
export async function mergedByKernel() {
  const wire = await openWire();
  await startWithUe(RAW);
  const sgsn = await openSocket(RAW.peer, 2152);
  execFileSync('mount', ['-t', 'sysfs', 'sysfs', '/sys']);
  writeFileSync('/sys/class/net/eth0/gro_flush_timeout', '20000000');
  execFileSync('ethtool', ['-K', 'eth0', 'gro', 'on', 'rx-gro-list', 'on']);
  const sent = [];
  for (const layers of [
    [ipv4, udp],
    [ipv6, udp],
    [ipv4, tcp],
    [ipv4, ipv4, tcp],
  ]) {
    for (const packet of mergedFlow(layers).packets) {
      wire.send(packet);
      sent.push(packet);
    }
    await until(() => sgsn.received.length >= sent.length);
  }
  return { sent, received: sgsn.received.map((datagram) => datagram.subarray(8)) };
}

export async function featuresAroundARun() {
  await openWire();
  const gro = () =>
    execFileSync('ethtool', ['-k', 'eth0'], { encoding: 'utf8' }).match(/generic-receive-offload: (\w+)/)[1];
  const before = gro();
  const { stop, logged } = await startWithUe(RAW);
  const during = gro();
  await stop();
  return { states: [before, during, gro()], logged };
}

/** Gives the numbers of the frames that a ring kept, when they came at intervals and nobody read them. */
export async function unreadRing({ frames }) {
  const wire = await openWire();
  const [ring] = new RawInterface('eth0', [parsePrefix('10.45.0.0/16')], 1, { info() {} }).rings;
  for (let number = 0; number < frames; number++) {
    wire.send(build([ipv4, udp], Buffer.from(String(number))));
    await setTimeout(1);
  }
  const port = new RawPort(ring);
  const batch = PortBatch.withSlots('downlink');
  const numbers = [];
  await until(() => {
    port.receive(batch);
    for (let index = 0; index < batch.count; index++)
      numbers.push(Number(Buffer.from(batch.packet(index)).subarray(28)));
    return numbers.length >= frames;
  });
  return numbers;
}

/** Sends datagrams as one batch, in which those of one length form a run. */
function sendBatch(port, to, datagrams) {
  const batch = PortBatch.withSlots('downlink');
  const remote = remoteOf(parseEndpoint(to));
  for (const [index, datagram] of datagrams.entries()) {
    batch.data.set(datagram, batch.offsets[index]);
    batch.ipOffsets[index] = batch.offsets[index];
    batch.ipLengths[index] = datagram.length;
    batch.sendList[index] = index;
    batch.remotes.set(remote, index * remote.length);
  }
  port.send(batch, 0, datagrams.length, 0);
}

function openGnPorts(address, workers = 1, transport = {}) {
  const setups = openGnSockets(parseEndpoint(`${address}:2152`).address, transport, workers, (descriptor) =>
    process.once('exit', () => closeSync(descriptor)),
  );
  return setups.map(
    ({ descriptor, local, pathMtu, steering }) =>
      new NativeUdpPort(descriptor, { pathMtu, steering: steering && new Steering(steering, local) }),
  );
}

/** Gives the outer IPv4 header of each datagram's first fragment, for twenty datagrams of each length. */
export async function outerHeaders({ to, lengths, pathMtu }) {
  const wire = await openWire();
  const [port] = openGnPorts('192.0.2.1', 1, { pathMtu });
  const datagrams = lengths.flatMap((length) => Array(20).fill(Buffer.alloc(length)));
  sendBatch(port, `${to}:2152`, datagrams);
  const isFirstFragment = (packet) => packet[0] === 0x45 && (packet.readUInt16BE(6) & 0x1fff) === 0;
  await until(() => wire.packets.filter(isFirstFragment).length >= datagrams.length);
  return wire.packets.filter(isFirstFragment).map((packet) => ({
    length: packet.readUInt16BE(24) - 8,
    identification: packet.readUInt16BE(4),
    dontFragment: (packet[6] & 0x40) !== 0,
  }));
}

/** Gives the TEID and number of what each worker got from an SGSN that mixes runs with single datagrams. */
export async function steered({ workers, teids, rounds }) {
  const ports = openGnPorts('127.0.0.1', workers);
  const [sgsn] = openGnPorts('127.0.0.2');
  for (let round = 0; round < rounds; round++) {
    const datagrams = Array.from({ length: teids }, (_, index) => {
      const length = round % 2 === 0 ? 1000 : 20 + index;
      return gPdu(1 + ((index + round) % teids), Buffer.alloc(length, round));
    });
    sendBatch(sgsn, '127.0.0.1:2152', datagrams);
  }
  const batch = PortBatch.withSlots('uplink');
  const received = ports.map((port) => {
    const own = [];
    port.watch(() => {
      port.receive(batch);
      for (let index = 0; index < batch.count; index++) {
        const datagram = Buffer.from(batch.packet(index));
        own.push({ teid: datagram.readUInt32BE(4), round: datagram.at(-1) });
      }
    });
    return own;
  });
  await until(() => received.flat().length >= teids * rounds);
  return received;
}

/** Gives the uplink payloads that passed, of one without a checksum and one with, and the downlink's checksum. */
export async function zeroChecksums({ udpChecksum }) {
  const wire = await openWire();
  const gi = await openSocket('127.0.0.1', 7001);
  await startWithUe({ gn: 'fd01::1', peer: 'fd01::2', gi: UDP_GI, gtp: { udpChecksum } });
  for (const text of ['without', 'with']) {
    const payload = gPdu(2, udpPacket('10.45.0.2', 5, '203.0.113.7', 6, text));
    const ends = ['fd01::2', 2152, 'fd01::1', 2152];
    const packet = Buffer.from(udpPacket(...ends, payload));
    wire.send(text === 'with' ? packet : packet.fill(0, 46, 48));
  }
  await gi.send(udpPacket('203.0.113.7', 6, '10.45.0.2', 5, 'down'), 7000, '127.0.0.1');
  const uplink = () => gi.received.map((packet) => packet.subarray(28).toString());
  const downlink = () => wire.packets.find((packet) => packet.toString('latin1').endsWith('down'));
  await until(() => uplink().includes('with') && downlink());
  return { uplink: uplink(), checksum: downlink().readUInt16BE(46) };
}
