// What the libFuzzer targets start from. Each file in native/ describes the form of its inputs.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildIpPacket } from '../../dist/net/packet-builder.js';
import { smallEngine } from '../engine/engines.js';
import { frameOf, SGSN, tunnelFrame } from '../userplane/forwarder-rig.js';
import { fill, fillWithCalls, packetsFor } from './packets.js';

const ETHERNET_HEADER = 14;

const Flag = {
  uplink: 1,
  mendLengths: 2,
  slack: 4,
  fastPathTable: 8,
  forwards: 16,
  frames: 32,
  ipv6Gn: 64,
  twoGiPorts: 128,
};
const TABLES = { mixed: fill, fast: fillWithCalls };

function engineFor(table) {
  const engine = TABLES[table](smallEngine({ classifier: 'ts', maxTableBytes: 2 ** 22 }));
  for (const [index, context] of [...engine.ues()].flatMap((ue) => ue.contexts).entries())
    context.apply({ peer: { address: SGSN[index % 2 ? 6 : 4], teid: index + 1 }, dscp: index % 64 });
  return engine;
}

/** The packets for the forwarding pipeline. `variant` chooses the ports. */
function forwardingSeed(packets, flags, variant) {
  const ports = (variant % 8) * Flag.frames;
  const framed = (packet) =>
    flags & Flag.uplink
      ? tunnelFrame(ports & Flag.ipv6Gn ? 6 : 4, packet, { hasChecksum: variant % 3 === 0 })
      : frameOf(packet);
  const batch = packets
    .map((packet) => (ports & Flag.frames ? framed(packet) : packet))
    .filter(({ length }) => length < 255)
    .flatMap((packet) => [Buffer.of(packet.length), packet]);
  return Buffer.concat([
    Buffer.of((flags & ~Flag.mendLengths) | Flag.forwards | Flag.slack | ports, 255),
    ...batch,
  ]);
}

export function writeTables(directory) {
  mkdirSync(directory, { recursive: true });
  for (const table of Object.keys(TABLES)) {
    const { memory } = engineFor(table).addReader();
    for (const name of ['heap', 'tunnels', 'rules'])
      writeFileSync(join(directory, `${table}-${name}`), memory[name]);
  }
}

export function classifySeeds() {
  const seeds = [];
  for (const table of Object.keys(TABLES)) {
    const engine = engineFor(table);
    for (const direction of ['downlink', 'uplink']) {
      const packets = packetsFor(engine, direction, 300).filter(({ length }) => length < 255);
      const flags =
        (direction === 'uplink' ? Flag.uplink | Flag.mendLengths : 0) |
        (table === 'fast' ? Flag.fastPathTable : 0);
      for (let first = 0; first < packets.length; first += 20)
        seeds.push(forwardingSeed(packets.slice(first, first + 20), flags, first / 20));
      while (packets.length > 0) {
        const batch = packets
          .splice(0, 1 + (seeds.length % 5))
          .flatMap((packet) => [Buffer.of(packet.length), packet]);
        const count = [16, 17, 33][seeds.length % 3];
        for (const slack of [0, Flag.slack])
          seeds.push(Buffer.concat([Buffer.of(flags | slack, count - 1), ...batch]));
      }
    }
  }
  return seeds;
}

export function offloadSeeds() {
  const families = [
    ['192.0.2.1', '10.45.0.2', 20],
    ['2001:db8::1', '2001:db8::2', 40],
  ];
  const checksumOffsets = { 6: 16, 17: 6 };
  return families.flatMap(([source, destination, transport]) =>
    [6, 17].flatMap((protocol) =>
      [0, 33, 100].map((segmentSize) => {
        const gsoType = protocol === 17 ? 5 : transport === 20 ? 1 : 4;
        const fields = [
          1 | (segmentSize && gsoType << 8),
          0,
          segmentSize,
          ETHERNET_HEADER + transport,
          checksumOffsets[protocol],
        ];
        const payload = Buffer.alloc(200, 'merged payload');
        const packet = buildIpPacket({ source, destination, protocol, payload });
        const header = Buffer.from(Uint16Array.from(fields).buffer);
        return Buffer.concat([header, Buffer.of(ETHERNET_HEADER, 1, 0), packet]);
      }),
    ),
  );
}

export function memifSeeds() {
  const step = (kind, index, value) =>
    Buffer.of(kind, index, ...new Uint8Array(Uint32Array.of(value).buffer));
  const [head, flags, region, length, offset, receive, send, discard] = Array(8).keys();
  const buffers = [0, 1, 2, 3].flatMap((slot) => [
    step(length, slot, 60),
    step(region, slot, slot % 2),
    step(offset, slot, 64 * slot),
  ]);
  const chain = [step(flags, 1, 1), step(head, 0, 4)];
  return [
    [...buffers, ...chain, step(receive, 2, 0), step(receive, 255, 0)],
    [...buffers, step(length, 0, 65_590), step(region, 0, 1), ...chain, step(receive, 9, 0)],
    [...buffers, ...chain, step(send, 0, 40), step(send, 0, 100), step(discard, 0, 0), step(send, 0, 99)],
  ].map((steps) => Buffer.concat(steps));
}

/** Runs of equal segments, in one flow or in all four, short or long. One in the middle has a bit changed. */
export function mergeSeeds() {
  const run = (choiceOf, place, bit) =>
    Buffer.from([0, 1, 2, 3, 4, 5].flatMap((at) => [choiceOf(at), 200, place, at === 3 ? bit : 0, at]));
  const choices = [() => 0, () => 1, () => 4, () => 9, (at) => at % 4];
  return choices.flatMap((choiceOf) =>
    Array.from({ length: 80 }, (_, place) => run(choiceOf, place, 1 << (place % 8))),
  );
}
