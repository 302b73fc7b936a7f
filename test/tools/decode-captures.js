import { buildIpPacket } from '../../dist/net/packet-builder.js';
import { DISSECTORS, decodeCapture } from '../../dist/tools/decode/decode.js';
import { savedFile } from '../support/files.js';

const SYN = 0x02;
const ACK = 0x10;

/** A segment from a GGSN to its PDF. Its checksum is stale, as it is where a network card computes it. */
export function segment(sequence, payload, { flags = ACK, sourcePort = 40000, port = 3288 } = {}) {
  const ends = { source: '192.0.2.1', destination: '192.0.2.2', sourcePort, destinationPort: port };
  const packet = buildIpPacket({ ...ends, protocol: 6, payload });
  packet.writeUInt32BE(sequence >>> 0, 24);
  packet[33] = flags;
  return packet;
}

/** The SYN of a stream whose data starts at `sequence`. */
export const syn = (sequence, more) => segment(sequence - 1, Buffer.of(), { ...more, flags: SYN });

/** A pcap file of raw IP packets, a millisecond apart. */
export function savedPackets(t, packets, snapLength = 0xffff) {
  const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);
  const records = packets.flatMap((packet, index) => {
    const captured = packet.subarray(0, snapLength);
    return [words(Math.floor(index / 1000), (index % 1000) * 1000, captured.length, packet.length), captured];
  });
  return savedFile(
    t,
    'signalling.pcap',
    Buffer.concat([words(0xa1b2c3d4, 0x00040002, 0, 0, snapLength, 101), ...records]),
  );
}

export async function decoded(t, packets, snapLength) {
  let text = '';
  const write = (more) => {
    text += more;
    return true;
  };
  const settings = { dissectors: DISSECTORS, format: 'jsonl', output: { write }, warn() {} };
  await decodeCapture(savedPackets(t, packets, snapLength), settings);
  return text
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
}
