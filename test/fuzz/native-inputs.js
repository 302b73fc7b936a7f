// What the libFuzzer targets start from. Each file in native/ describes the form of its inputs.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildIpPacket } from '../../dist/net/packet-builder.js';
import { smallEngine } from '../engine/engines.js';
import { fill, packetsFor } from './packets.js';

const ETHERNET_HEADER = 14;

const filledEngine = () => fill(smallEngine({ classifier: 'ts', maxTableBytes: 2 ** 22 }));

export function writeTable(directory) {
  const { memory } = filledEngine().addReader();
  mkdirSync(directory, { recursive: true });
  for (const name of ['heap', 'tunnels', 'rules']) writeFileSync(join(directory, name), memory[name]);
}

export function classifySeeds() {
  const engine = filledEngine();
  return ['downlink', 'uplink'].flatMap((direction) => {
    const packets = packetsFor(engine, direction, 600).filter(({ length }) => length < 255);
    const seeds = [];
    while (packets.length > 0) {
      const batch = packets.splice(0, 1 + (seeds.length % 5));
      const head = Buffer.of(direction === 'uplink' ? 3 : 0, [15, 16, 32, 70][seeds.length % 4]);
      seeds.push(Buffer.concat([head, ...batch.flatMap((packet) => [Buffer.of(packet.length), packet])]));
    }
    return seeds;
  });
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
        const fields = [1, 0, segmentSize, ETHERNET_HEADER + transport, checksumOffsets[protocol]];
        const payload = Buffer.alloc(200, 'merged payload');
        const packet = buildIpPacket({ source, destination, protocol, payload });
        const header = Buffer.from(Uint16Array.from(fields).buffer);
        return Buffer.concat([header, Buffer.of(ETHERNET_HEADER, 1, 0), packet]);
      }),
    ),
  );
}
