// Calls everything that the addon exports with wrong arguments. Runs only through `inNamespace`.
import { closeSync, mkdtempSync, openSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { loadAddon } from '../../dist/engine/addon.js';
import { BATCH_CAPACITY, Column, Remote } from '../../dist/engine/layout.js';
import { parseAddress } from '../../dist/net/address.js';
import { parsePrefix } from '../../dist/net/prefix.js';
import { findLink } from '../../dist/userplane/netlink/links.js';
import { PortBatch } from '../../dist/userplane/port.js';
import { assembleProgram } from '../../dist/userplane/xdp/program.js';
import { smallEngine } from '../engine/engines.js';
import { ip } from '../support/namespace.js';
import { udpPacket } from '../support/traffic.js';
import { Mutator } from './mutation.js';
import { isStrict, mustRefuse, wrongValues } from './wrong-values.js';

const addon = loadAddon();
const LOOPBACK = 1;
const BPF_RETURN = 6;
const ROOM = 2048;
const EDGES = [
  0,
  1,
  19,
  20,
  28,
  ROOM,
  3 * ROOM,
  4 * ROOM - 1,
  4 * ROOM,
  65_536,
  2 ** 31 - 1,
  -1,
  -8,
  -ROOM,
  -(2 ** 31),
];

const TIME_PLACES = { 'bindPipeline.match': 2, 'FrameRouter.learn': 5, 'FrameRouter.address': 5 };

const sharedBytes = (length) => new Uint8Array(new SharedArrayBuffer(length));

const forwardingEngine = smallEngine();
const [forwardingContext] = forwardingEngine.addUe(
  ['127.0.0.2'],
  [{ name: 'all', teid: 1, dscp: 46, peer: { address: '127.0.0.3', teid: 2 } }],
).contexts;
const forwardingShare = forwardingEngine.addReader();

/** Both ends of every packet are on loopback. */
function batch() {
  const packets = new PortBatch('downlink', new Uint8Array(4 * ROOM));
  const packet = udpPacket('127.0.0.1', 9, '127.0.0.2', 9, 'wrong arguments');
  for (let index = 0; index < 4; index++) {
    packets.data.set(packet, index * ROOM);
    packets.add(index * ROOM, packet.length, 0);
    packets.sendList[index] = index;
  }
  packets.ipOffsets.set(packets.offsets);
  packets.ipLengths.set(packets.lengths);
  return [packets.data, packets.columns, packets.count];
}

function remotes(port = 9) {
  const words = new Int32Array(Remote.words * BATCH_CAPACITY);
  for (let at = 0; at < words.length; at += Remote.words) {
    words[at + Remote.address] = 0x7f000001;
    words[at + Remote.family] = 4;
    words[at + Remote.port] = port;
  }
  return words;
}

/** As native/loadgen/test_frame.h lays one out. */
function testFrame() {
  const frame = new Uint8Array(96);
  new Uint32Array(frame.buffer).set([100, 14]);
  return frame;
}

/** By default for frames on both sides, in memory of its own. */
function pipelineArguments({
  data = sharedBytes(4 * ROOM),
  isa = addon.isas[0],
  isUplink = false,
  ports = 1,
  hasFrames = true,
} = {}) {
  const { columns, times, remotes } = new PortBatch('downlink', data);
  const macAddresses = hasFrames ? sharedBytes(12) : undefined;
  const gi = Array(ports).fill({ prefixes: ['0.0.0.0/0', '::/0'].map(parsePrefix), macAddresses });
  return [
    { ...forwardingShare.memory, counters: forwardingShare.counters },
    isa,
    { data, columns, times, remotes, sendEnds: new Int32Array(sharedBytes(4 * ports).buffer) },
    {
      gn: { address: parseAddress('127.0.0.1'), macAddresses },
      gi,
      sentFrames: new Int32Array(sharedBytes(4).buffer),
      worker: 0,
      workers: 1,
    },
    isUplink,
  ];
}

const memifDirectory = mkdtempSync(join(tmpdir(), 'memif-'));
process.once('exit', () => rmSync(memifDirectory, { recursive: true }));
let memifSockets = 0;
const memifPath = () => join(memifDirectory, String(memifSockets++));
const memifListener = addon.openMemifSocket(memifPath());
// A queue finds its server only for as long as that has not been collected.
globalThis.memifServer = new addon.MemifServer(memifListener, 1);

let xdpDevices = 0;

/** On a new veth pair each time, since a queue takes one UMEM and a device one program. */
function xdpArguments() {
  const name = `fuzzxdp${xdpDevices++}`;
  ip(`link add ${name} type veth peer name ${name}p`);
  const { index } = findLink(name);
  const memory = sharedBytes(2 ** 18);
  const umem = new addon.XdpUmem(memory, ROOM);
  const socket = umem.open(index, 0, false);
  const instructions = () => assembleProgram(Buffer.alloc(6), []);
  const program = addon.openXdpProgram(instructions());
  const link = addon.openXdpLink(program, index);
  return {
    XdpUmem: () => [sharedBytes(2 ** 18), ROOM],
    'XdpUmem.open': () => [findLink(`${name}p`).index, 0, false],
    // It names `umem` to keep it from being collected.
    XdpTransfers: () => umem && [memory, Int32Array.of(socket)],
    'XdpTransfers.receive': () => [batch()[1]],
    'XdpTransfers.send': () => [...batch(), 0, 0],
    countXdpDrops: () => [socket],
    countQueues: () => [index],
    openXdpMap: () => [Int32Array.of(socket)],
    openXdpProgram: () => [instructions()],
    openXdpLink: () => [program, LOOPBACK],
    updateXdpLink: () => [link, program],
  };
}

/** Sound arguments, by the name of a function, a class, or a class's method. */
function soundArguments() {
  const { memory, counters } = smallEngine().addReader();
  const acceptAll = () => Int32Array.of(BPF_RETURN, -1);
  const local = remotes(0);
  const udp = addon.openUdp(local, true);
  const inbox = addon.openInbox();
  const tun = addon.openTun('fuzz0', true, false);
  const raw = addon.openRawReceiver(LOOPBACK, acceptAll(), undefined);
  return {
    ...xdpArguments(),
    Classifier: () => [{ ...memory, counters }, addon.isas[0]],
    bindPipeline: () => pipelineArguments(),
    'bindPipeline.match': () => [4, 0, 1.5],
    'Classifier.match': () => [...batch(), false],
    'Classifier.count': () => [...batch(), false],
    prepareRegion: () => [new Uint8Array(new SharedArrayBuffer(4096))],
    openUdp: () => [remotes(0), false],
    allowZeroChecksum: () => [udp],
    steerBySource: () => [udp, 1],
    openInbox: () => [],
    TeidSteering: () => [inbox.reader, Int32Array.of(inbox.writer, inbox.writer), 1],
    'TeidSteering.exchange': () => [...batch(), remotes(), ROOM, 1],
    linkFeatures: () => [LOOPBACK],
    requestLinkFeature: () => [LOOPBACK, 0, true],
    UdpTransfers: () => [udp, 576],
    'UdpTransfers.send': () => [...batch(), 0, remotes(local[Remote.port]), 0],
    'UdpTransfers.receive': () => [...batch(), remotes(), ROOM],
    openTun: () => ['fuzz0', true, false],
    clearTunOffloads: () => [tun],
    detachTunQueue: () => [addon.openTun('fuzz1', true, false)],
    'TunTransfers.read': () => [...batch(), tun, ROOM],
    'TunTransfers.write': () => [...batch(), 0, tun],
    openRawReceiver: () => [LOOPBACK, acceptAll(), raw],
    takeRingDrops: () => [raw],
    RawReceiver: () => [raw],
    'RawReceiver.receive': () => [...batch(), ROOM],
    RawSender: () => [LOOPBACK],
    'RawSender.send': () => [...batch(), 0, 14],
    FrameRouter: () => [LOOPBACK],
    'FrameRouter.learn': () => [
      new Uint8Array(4),
      new Uint8Array(4).fill(255),
      new Uint8Array(24),
      68,
      false,
      2.5,
    ],
    'FrameRouter.address': () => [...batch(), 0, 14, 1.5],
    'FrameRouter.finish': () => [...batch(), 0, 14],
    openMemifSocket: () => [memifPath()],
    MemifServer: () => [addon.openMemifSocket(memifPath()), 1],
    MemifQueue: () => [memifListener, 1, 0],
    'MemifQueue.receive': () => batch(),
    'MemifQueue.send': () => [...batch(), 0, 0],
    watch: () => [tun, () => {}],
    netlinkRequest: () => [Uint8Array.of(16, 0, 0, 0, 1, 0, 5, 0, 0, 0, 0, 0, 0, 0, 0, 0)],
    enterNamespace: () => [openSync('/proc/self/ns/net', 'r')],
    processorTime: () => [process.pid],
    TesterPort: () => [LOOPBACK],
    // Its stop is already set, so that no duration holds it.
    runTrial: () => [
      testFrame(),
      new Int32Array(new SharedArrayBuffer(4)).fill(1),
      LOOPBACK,
      LOOPBACK,
      1.5,
      1.5,
      1.5,
    ],
  };
}

/** The last line on stderr names the call that ended the process. */
async function attempt(title, call) {
  writeSync(2, `${title}\n`);
  try {
    const result = await call();
    if (title.startsWith('watch')) result();
    if (title.startsWith('openInbox')) for (const end of Object.values(result)) closeSync(end);
    else if (title.startsWith('open')) closeSync(result);
    return undefined;
  } catch (error) {
    return error;
  }
}

/** One that has no entry above is called with none. The one that leaves this namespace comes last. */
function entryPoints(valid) {
  const argumentsOf = (name) => valid[name]?.() ?? [];
  const points = Object.entries(addon).flatMap(([name, value]) => {
    if (typeof value !== 'function') return [];
    if (name === 'bindPipeline') {
      const bound = Object.entries(value(...argumentsOf(name)));
      return [{ name, call: value }, ...bound.map(([step, call]) => ({ name: `${name}.${step}`, call }))];
    }
    if (!/^[A-Z]/.test(name)) return { name, call: value };
    const instance = new value(...argumentsOf(name));
    const methods = Object.getOwnPropertyNames(value.prototype).filter((method) => method !== 'constructor');
    return [
      { name, call: (...args) => new value(...args), misapply: (args) => value(...args) },
      ...methods.map((method) => ({
        name: `${name}.${method}`,
        call: (...args) => instance[method](...args),
        misapply: (args) => instance[method].apply(Object.create(value.prototype), args),
      })),
    ];
  });
  const isLast = ({ name }) => Number(name === 'enterNewNamespace');
  return points
    .sort((one, other) => isLast(one) - isLast(other))
    .map((point) => ({ ...point, valid: () => argumentsOf(point.name) }));
}

/** Gives the names that it tried, and the calls that did not do as they should. */
async function wrongArguments() {
  const points = entryPoints(soundArguments());
  const faults = [];
  for (const { name, call, misapply, valid } of points) {
    const expect = async (title, isRefused, action) => {
      const error = await attempt(title, action);
      if (isRefused !== undefined && isRefused !== error instanceof Error)
        faults.push(`${title}: ${error ?? 'accepted'}`);
    };
    const example = valid();
    for (const [place, right] of example.entries()) {
      for (const [label, wrong] of Object.entries(wrongValues())) {
        // As a time in milliseconds, the huge number is 25 days.
        const isTime = TIME_PLACES[name] === place && label === 'huge';
        await expect(
          `${name}, argument ${place}: ${label}`,
          isTime ? false : mustRefuse(label, right) || undefined,
          () => call(...example.with(place, wrong)),
        );
      }
    }
    if (example.some(isStrict)) await expect(`${name} with no arguments`, true, call);
    if (misapply) await expect(`${name} on the wrong object`, true, () => misapply(example));
    await expect(`${name} with valid arguments`, false, () => call(...valid()));
  }
  return { names: points.map(({ name }) => name), faults };
}

/** Fills the columns of a batch with offsets and lengths of every size. The memory around it must not change. */
async function wrongColumns() {
  const random = new Mutator(1);
  const points = entryPoints(soundArguments()).filter(
    ({ name, valid }) => /^[A-Z].*\./.test(name) && valid().length >= 3 && ArrayBuffer.isView(valid()[0]),
  );
  const faults = [];
  for (let round = 0; round < 25; round++) {
    for (const { name, call, valid } of points) {
      const [packets, columns, , ...rest] = valid();
      const memory = Buffer.alloc(3 * packets.length, 0xa5);
      const data = memory.subarray(packets.length, 2 * packets.length).fill(packets);
      for (let at = 0; at < columns.length; at++) if (random.below(4) === 0) columns[at] = random.pick(EDGES);
      await attempt(`${name}, round ${round}`, () =>
        call(data, columns, random.pick([0, 1, 4, 16, BATCH_CAPACITY]), ...rest),
      );
      if (!memory.equals(Buffer.alloc(memory.length, 0xa5).fill(data, packets.length, 2 * packets.length)))
        faults.push(name);
    }
  }
  return { names: points.map(({ name }) => name), faults };
}

/** The same for a pipeline, whose columns are spoilt before each of its steps. Gives how many packets it listed. */
function wrongPipelineColumns() {
  const random = new Mutator(2);
  const size = 4 * ROOM;
  const memory = Buffer.from(new SharedArrayBuffer(3 * size)).fill(0xa5);
  const margin = Buffer.alloc(size, 0xa5);
  const faults = [];
  let listed = 0;
  for (let round = 0; round < 100; round++) {
    const [isUplink, hasFrames] = [random.pick([true, false]), random.pick([true, false])];
    const choices = { isa: random.pick(addon.isas), ports: random.pick([1, 2]), isUplink, hasFrames };
    const args = pipelineArguments({ ...choices, data: memory.subarray(size, 2 * size).fill(0x45) });
    const { columns, sendEnds } = args[2];
    const { match, forward, count } = addon.bindPipeline(...args);
    const spoil = () => {
      for (let at = 0; at < columns.length; at++) if (random.below(2) === 0) columns[at] = random.pick(EDGES);
    };
    writeSync(2, `pipeline, round ${round}\n`);
    spoil();
    match(random.pick([1, 17, BATCH_CAPACITY]), 0, round);
    columns.fill(
      forwardingContext.rules.uplink.number,
      Column.rules * BATCH_CAPACITY,
      (Column.rules + 1) * BATCH_CAPACITY,
    );
    spoil();
    forward();
    listed += sendEnds[0];
    spoil();
    count();
    if (!margin.equals(memory.subarray(0, size)) || !margin.equals(memory.subarray(2 * size)))
      faults.push(choices);
  }
  return { listed, faults };
}

/** Gives what each method says once its descriptor is closed. */
async function useAfterClose() {
  const valid = soundArguments();
  const points = entryPoints(valid).filter(({ name }) =>
    /^(Udp|Tun|RawR).*\.(read|write|send|receive)$/.test(name),
  );
  const stop = addon.watch(...valid.watch());
  for (const name of ['UdpTransfers', 'RawReceiver', 'watch']) closeSync(valid[name]()[0]);
  await setImmediate();
  await setImmediate();
  stop();
  stop();
  const outcomes = {};
  for (const { name, call, valid } of points) {
    const args = valid();
    const error = await attempt(name, () => call(...args));
    outcomes[name] = error?.code ?? args[1][Column.verdicts * BATCH_CAPACITY];
  }
  return outcomes;
}

async function unsharedStop() {
  const args = soundArguments().runTrial().with(1, Int32Array.of(1));
  return (await attempt('runTrial', () => addon.runTrial(...args)))?.message;
}

/** In one process, because starting one costs more than they do. The last leaves this namespace. */
export async function misuse() {
  return {
    unsharedStop: await unsharedStop(),
    wrongColumns: await wrongColumns(),
    wrongPipelineColumns: wrongPipelineColumns(),
    useAfterClose: await useAfterClose(),
    wrongArguments: await wrongArguments(),
  };
}
