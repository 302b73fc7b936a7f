import assert from 'node:assert/strict';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { InputError } from '../../../dist/base/errors.js';
import { FrameParser } from '../../../dist/capture/frame-parser.js';
import { inflateIfGzip } from '../../../dist/capture/gzip.js';
import { findIpPacket } from '../../../dist/capture/link-layer.js';
import { PcapEncoder } from '../../../dist/capture/pcap.js';
import { PcapngEncoder } from '../../../dist/capture/pcapng-encoder.js';
import { buildIpPacket } from '../../../dist/net/packet-builder.js';
import { DISSECTORS } from '../../../dist/tools/decode/decode.js';
import { Demultiplexer } from '../../../dist/tools/decode/demultiplexer.js';
import { REPORTS } from '../../../dist/tools/decode/message-formats.js';
import { TransportParser } from '../../../dist/tools/decode/transport-parser.js';
import { formats as writers } from '../../capture/handmade.js';
import * as formats from '../formats.js';
import { example, framesOf } from '../seeds.js';
import { copsMessages } from './go.js';
import { diameterMessages } from './gq.js';
import { controlMessages } from './gtp.js';

const UDP = { source: '2001:db8::1', destination: '2001:db8::2', protocol: 17, destinationPort: 2123 };
const PACKET = buildIpPacket(UDP);

const fileOf = (encoder, frames) => Buffer.concat(frames.flatMap((frame) => encoder.encode(frame)));

function* piecesOf(bytes) {
  const size = 1 + (bytes.length >> 2);
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

function readInPieces(bytes) {
  const stream = new FrameParser();
  const frames = [];
  for (const piece of piecesOf(bytes)) stream.push(piece, frames);
  stream.end();
  return frames;
}

const reading = (format, Encoder, seeds) => ({
  format,
  seeds,
  refusal: InputError,
  check(bytes) {
    const frames = readInPieces(bytes);
    if (frames.length === 0) return 'it has no frame';
    for (const frame of frames) assert(!(findIpPacket(frame) > frame.bytes.length));
    const plain = (list) => list.map(({ link, ...frame }) => ({ ...frame, type: link.type }));
    assert.deepEqual(plain(framesOf(fileOf(new Encoder(), frames))), plain(frames));
  },
});

function pcapFiles() {
  const linkHeaders = {
    0: '1e000000',
    1: `${'02'.repeat(12)}8100000586dd`,
    101: '',
    276: '86dd'.padEnd(40, '0'),
  };
  return ['LE', 'BE'].map(writers).flatMap(({ header, record }) =>
    Object.entries(linkHeaders).map(([type, hex]) => {
      const frame = record(1, 2, Buffer.concat([Buffer.from(hex, 'hex'), PACKET]));
      return Buffer.concat([header(Number(type), type === '1' ? 0xa1b23c4d : undefined), frame, frame]);
    }),
  );
}

function pcapngFiles() {
  return ['LE', 'LE', 'BE']
    .map(writers)
    .map(({ section, link, option, long, enhanced, obsolete, simple }) => {
      const options = [option(2, Buffer.from('eth0')), option(9, Buffer.of(0x8a)), option(14, long(5n))];
      const frames = [enhanced(1, 1n << 40n, PACKET), obsolete(0, 7n, PACKET), simple(PACKET.length, PACKET)];
      return Buffer.concat([section(), link(101, 0), link(1, 96, ...options), ...frames]);
    });
}

function fragmentedCapture() {
  const { header, record } = writers('LE');
  const whole = buildIpPacket({ ...UDP, payload: controlMessages()[0] });
  const fragment = (offset, payload) =>
    buildIpPacket({ ...UDP, payload, fragment: { identification: 1, offset, more: offset === 0 } });
  const packets = [fragment(32, whole.subarray(72)), fragment(0, whole.subarray(48, 72))];
  return Buffer.concat([header(101), ...packets.map((packet) => record(1, 0, packet))]);
}

/** A peer's text stays text, in either form of the output. */
function checkShown(message) {
  assert.doesNotMatch(REPORTS.table(message), /[^\P{Cc}\n]/u);
  const line = REPORTS.jsonl(message);
  assert.doesNotMatch(line.slice(0, -1), /\p{Cc}/u);
  assert.equal(JSON.parse(line).damaged, message.damaged);
}

function dissecting(name, format, seeds) {
  const { dissect, framing } = DISSECTORS.find((dissector) => dissector.name === name);
  return {
    format,
    seeds,
    check(bytes) {
      if (bytes.length < framing?.headerLength) return 'more is awaited';
      const dissection = dissect(bytes);
      checkShown({ frame: 1, time: 0, ...dissection });
      return dissection.damaged;
    },
  };
}

export const CAPTURE_TARGETS = {
  pcap: reading(formats.PCAP, PcapEncoder, pcapFiles),
  pcapng: reading(formats.PCAPNG, PcapngEncoder, pcapngFiles),
  gzip: {
    seeds: () => [Buffer.concat(pcapngFiles().map((file) => gzipSync(file)))],
    refusal: InputError,
    async check(bytes) {
      let outcome;
      const stream = new FrameParser();
      const pieces = inflateIfGzip(Readable.from(piecesOf(bytes)), () => (outcome = 'it is cut off'));
      for await (const piece of pieces) stream.push(piece, []);
      return stream.end() ?? outcome;
    },
  },
  'decode-gtp-c': dissecting('gtp-c', formats.GTP_C, controlMessages),
  'decode-go': dissecting('go', formats.COPS, copsMessages),
  'decode-diameter': dissecting('diameter', formats.DIAMETER, diameterMessages),
  'decode-streams': {
    format: formats.PCAP,
    seeds() {
      const frames = framesOf(example('signalling.pcap'));
      const runs = [0, 8, 16, 24].map((start) => fileOf(new PcapEncoder(), frames.slice(start, start + 8)));
      return [...runs, fragmentedCapture()];
    },
    refusal: InputError,
    check(bytes) {
      let damage;
      const packets = new TransportParser();
      const messages = new Demultiplexer(DISSECTORS, (message) => {
        checkShown(message);
        damage ??= message.damaged;
      });
      for (const [index, frame] of readInPieces(bytes).entries()) {
        const start = findIpPacket(frame);
        const position = { frame: index + 1, time: frame.seconds };
        const packet = typeof start === 'number' && packets.find(frame, start, position);
        if (packet) messages.push(packet);
      }
      messages.end();
      return damage;
    },
  },
};
