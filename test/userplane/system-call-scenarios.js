// Each export runs in a network namespace of its own.

import { once } from 'node:events';
import { closeSync, openSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { parseEndpoint } from '../../dist/net/address.js';
import { buildIpPacket } from '../../dist/net/packet-builder.js';
import { parsePrefix } from '../../dist/net/prefix.js';
import { ioAddon } from '../../dist/userplane/io-addon.js';
import { findLink } from '../../dist/userplane/netlink/links.js';
import { routesWithin } from '../../dist/userplane/netlink/routes.js';
import { PortBatch, remoteOf } from '../../dist/userplane/port.js';
import { RawInterface } from '../../dist/userplane/raw/interface.js';
import { ip } from '../support/namespace.js';
import { openSocket, until } from '../support/sockets.js';

const POOL = parsePrefix('10.45.0.0/16');

const descriptors = () => readdirSync('/proc/self/fd');

/** A UDP socket, a TUN queue and a raw ring. */
function openPorts() {
  ip('link add raw0 type veth peer name raw1');
  ip('link set raw0 up');
  return {
    udp: ioAddon().openUdp(remoteOf(parseEndpoint('127.0.0.1:2152')), false),
    tun: { read: ioAddon().openTun('gi0', false, true) },
    raw: new RawInterface('raw0', [POOL], 1, console).rings[0],
  };
}

/** Terminates threads that never leave off receiving, and gives the number of descriptors after each. */
export async function terminated() {
  const workerData = openPorts();
  const sender = await openSocket('127.0.0.2');
  const counts = [];
  for (let round = 0; round < 4; round++) {
    const worker = new Worker(new URL('./spinning-worker.js', import.meta.url), { workerData });
    const spinning = once(worker, 'message');
    await sender.send('wake', 2152, '127.0.0.1');
    await spinning;
    await worker.terminate();
    counts.push(descriptors().length);
  }
  sender.close();
  return counts;
}

/** Whether each descriptor that the addon opens would be closed by exec. */
export function closedOnExec() {
  const before = descriptors();
  const { raw } = openPorts();
  const holders = [
    new (ioAddon().RawSender)(raw.device),
    new (ioAddon().FrameRouter)(raw.device),
    new (ioAddon().TunTransfers)(),
  ];
  const flagsOf = (number) => readFileSync(`/proc/self/fdinfo/${number}`, 'utf8').match(/flags:\s(\d+)/)[1];
  const opened = descriptors().filter((number) => !before.includes(number) && isOpen(number));
  return {
    holders: holders.length,
    closes: opened.map((number) => (Number.parseInt(flagsOf(number), 8) & 0o2000000) !== 0),
  };
}

/** The listing of descriptors holds its own. */
function isOpen(number) {
  try {
    return readlinkSync(`/proc/self/fd/${number}`) !== '';
  } catch {
    return false;
  }
}

/** The message that each wrong call gets, and whether any left a device behind. */
export function wrongArguments() {
  const addon = ioAddon();
  const { tun, raw } = openPorts();
  const { data, columns } = PortBatch.withSlots('uplink');
  const blocking = openSync('/dev/null', 'r');
  const returning = (length) => Int32Array.of(0x06, length);
  const calls = {
    name: () => addon.openTun(undefined, false, true),
    template: () => addon.openTun('gi%d', false, true),
    family: () => addon.openUdp(new Int32Array(16), false),
    socket: () => new addon.UdpTransfers(tun.read),
    blocking: () => new addon.TunTransfers().read(data, columns, 1, blocking, 100),
    filter: () => addon.openRawReceiver(raw.device, returning(1), undefined),
    interface: () => addon.openRawReceiver(0, returning(-1), undefined),
  };
  const messages = Object.entries(calls).map(([name, call]) => {
    try {
      return [name, `gave ${call()}`];
    } catch ({ message }) {
      return [name, message];
    }
  });
  closeSync(blocking);
  return { ...Object.fromEntries(messages), devices: ['undefined', 'gi1'].filter(findLink) };
}

/** The numbers of ten frames, as a ring's reader gets them in a batch of four and its successor afterwards. */
export async function ringTakenOver() {
  const { raw } = openPorts();
  ip('link set raw0 address 02:00:00:00:00:01');
  ip('link set raw1 up');
  const frames = PortBatch.withSlots('uplink');
  for (let number = 0; number < 10; number++) {
    const packet = buildIpPacket({
      source: '192.0.2.1',
      destination: '10.45.0.2',
      protocol: 17,
      tos: number,
    });
    frames.data.set(packet, frames.offsets[number]);
    [frames.ipOffsets[number], frames.ipLengths[number]] = [frames.offsets[number], packet.length];
    frames.sendList[number] = number;
    frames.data.set(Buffer.from('0200000000010200000000020800', 'hex'), frames.offsets[number] - 14);
  }
  new (ioAddon().RawSender)(findLink('raw1').index).send(frames.data, frames.columns, 10, 0, 14);

  const { data, columns, offsets } = PortBatch.withSlots('downlink');
  const numbers = [];
  for (const total of [4, 10]) {
    const reader = new (ioAddon().RawReceiver)(raw.descriptor);
    await until(() => {
      const count = reader.receive(data, columns, total - numbers.length, 2048);
      return numbers.push(...Array.from(offsets.subarray(0, count), (at) => data[at + 1])) === total;
    });
  }
  return numbers;
}

/** Lists a table that takes the kernel many replies. */
export function manyRoutes({ batchFile }) {
  ip(`-batch ${batchFile}`);
  return routesWithin(POOL).length;
}
