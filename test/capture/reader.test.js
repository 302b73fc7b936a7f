import { createHash } from 'node:crypto';
import { constants, gunzipSync, gzipSync } from 'node:zlib';
import test from 'ava';
import fc from 'fast-check';
import { InputError } from '../../dist/base/errors.js';
import { FrameParser } from '../../dist/capture/frame-parser.js';
import { testNeeding } from '../support/needs.js';
import { runWiresharkTool, text2pcap, tshark } from '../support/tshark.js';
import { formats, readAll, saved } from './handmade.js';

const withWireshark = testNeeding('tshark', 'editcap', 'mergecap', 'text2pcap');

const FRAMES = [60, 61, 62, 63, 1500].map((length) => Buffer.alloc(length, String(length)));
const [little, big] = [formats('LE'), formats('BE')];

const PCAP = Buffer.concat([big.header(1), ...FRAMES.map((frame, index) => big.record(1e9, index, frame))]);

const PCAPNG = Buffer.concat([
  big.section(),
  big.link(1, 40),
  big.link(101, 0, big.option(2, Buffer.from('tun0')), big.option(9, Buffer.of(0x8a))),
  big.enhanced(1, 1_700_000_000n * 1024n + 513n, FRAMES[1]),
  big.block(4, big.word(0)),
  big.simple(60, FRAMES[0].subarray(0, 40)),
  big.obsolete(1, 5n, FRAMES[2]),
  little.section(),
  little.link(113, 0, little.option(9, Buffer.of(3)), little.option(14, little.long(1_600_000_000n))),
  little.enhanced(0, 1234n, FRAMES[3]),
]);

async function agreesWithTshark(t, bytes, count) {
  const path = saved(t, bytes);
  const fields = ['frame.time_epoch', 'frame.len', 'frame.md5_hash'];
  const expected = tshark(path, fields, { args: ['-o', 'frame.generate_md5_hash:TRUE'] }).map(Object.values);
  const { frames, warnings, error } = await readAll(path);
  t.deepEqual([frames.length, warnings, error], [count, [], undefined]);
  t.deepEqual(
    frames.map(({ seconds, nanoseconds, wireLength, bytes }) => [
      `${seconds}.${String(nanoseconds).padStart(9, '0')}`,
      String(wireLength),
      createHash('md5').update(bytes).digest('hex'),
    ]),
    expected.map(([stamp, ...rest]) => [stamp || '0.000000000', ...rest]),
  );
  return frames;
}

function streamed(pieces) {
  const stream = new FrameParser();
  const frames = [];
  for (const piece of pieces) stream.push(piece, frames);
  return { frames, warning: stream.end() };
}

for (const format of ['pcap', 'nsecpcap', 'pcapng']) {
  withWireshark(`reads ${format} from editcap, with a snap length, as tshark does`, async (t) => {
    const source = saved(t, text2pcap(FRAMES, { linkType: 1, format: 'nsecpcap' }));
    const args = ['-F', format, '-s', '62', '-t', '0.123456789', source, '-'];
    await agreesWithTshark(t, runWiresharkTool('editcap', args), FRAMES.length);
  });
}

withWireshark('reads the interfaces of a gzipped merge', async (t) => {
  const sources = [1, 101, 276].map((linkType) => saved(t, text2pcap(FRAMES.slice(0, 2), { linkType })));
  const frames = await agreesWithTshark(
    t,
    gzipSync(runWiresharkTool('mergecap', ['-a', '-w', '-', ...sources])),
    6,
  );
  t.deepEqual(
    frames.map(({ link }) => link.type),
    [1, 1, 101, 101, 276, 276],
  );
});

withWireshark('reads big-endian pcap in both units', async (t) => {
  await agreesWithTshark(t, PCAP, FRAMES.length);
  await agreesWithTshark(
    t,
    Buffer.concat([big.header(1, 0xa1b23c4d), big.record(2 ** 31 - 1, 999_999_999, FRAMES[0])]),
    1,
  );
});

withWireshark('reads sections of both byte orders, every packet block and odd stamps', async (t) => {
  const frames = await agreesWithTshark(t, PCAPNG, 4);
  t.deepEqual(
    frames.map(({ link }) => [link.type, link.name]),
    [
      [101, 'tun0'],
      [1, undefined],
      [101, 'tun0'],
      [113, undefined],
    ],
  );
});

test('gives the same frames wherever the pieces break', (t) => {
  for (const bytes of [PCAP, PCAPNG]) {
    for (const size of [1, 3, 17, 100]) {
      const starts = Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) => index * size);
      t.deepEqual(streamed(starts.map((start) => bytes.subarray(start, start + size))), streamed([bytes]));
    }
  }
});

test('keeps the frames before a record that is cut off, and warns', async (t) => {
  for (const [bytes, count, offset] of [
    [PCAP, 4, PCAP.length - 1516],
    [PCAPNG, 3, PCAPNG.length - 96],
  ]) {
    for (const end of [offset + 1, bytes.length - 1]) {
      const path = saved(t, bytes.subarray(0, end));
      const { frames, warnings } = await readAll(path);
      t.is(frames.length, count);
      t.deepEqual(warnings, [
        `${path}: frame ${count + 1}, offset ${offset}: the last record is cut off, and is left out`,
      ]);
    }
  }
});

test('keeps every frame of gzip data that is cut off, and warns', async (t) => {
  const records = Array.from({ length: 20_000 }, (_, index) => little.record(index, 0, FRAMES[0]));
  const whole = gzipSync(Buffer.concat([little.header(1), ...records]));
  for (const end of [whole.length >> 1, whole.length - 4]) {
    const inflated = gunzipSync(whole.subarray(0, end), { finishFlush: constants.Z_SYNC_FLUSH });
    const { frames, warnings } = await readAll(saved(t, whole.subarray(0, end)));
    t.is(frames.length, Math.floor((inflated.length - 24) / 76));
    t.regex(warnings.join(), /cut off/);
  }
});

const ONE_FRAME = [little.section(), little.link(1, 0), little.enhanced(0, 0n, FRAMES[0])];

const DAMAGED = [
  ['an empty file', [], 0, /: it is empty$/],
  ['text', [Buffer.from('hello')], 0, /neither pcap nor pcapng: it starts with 0x68656c6c$/],
  ['half a header', [PCAP.subarray(0, 20)], 0, /ends before a capture header is complete/],
  [
    'an absurd frame',
    [PCAP, Buffer.alloc(16, 0xff)],
    5,
    /frame 6, offset 1850: a frame claims 4294967295 octets/,
  ],
  [
    'an absurd block',
    [...ONE_FRAME, ...[6, 2 ** 31, 0].map(little.word)],
    1,
    /frame 2, offset 140: a block claims/,
  ],
  ['a block of no length', [...ONE_FRAME, Buffer.alloc(12)], 1, /cannot be 0 octets long/],
  [
    'unequal block lengths',
    [...ONE_FRAME, ...[99, 12, 16].map(little.word)],
    1,
    /two ends of a block disagree/,
  ],
  [
    'a frame beyond its block',
    [...ONE_FRAME, little.simple(61, FRAMES[0])],
    1,
    /claims 61 octets, and the limit is 60/,
  ],
  ['an interface of an earlier section', [...ONE_FRAME, ONE_FRAME[0], ONE_FRAME[2]], 1, /names interface 0/],
  ['damaged gzip data', [gzipSync(PCAP).subarray(0, 10), Buffer.alloc(9, 0xff)], 0, /gzip data is damaged/],
];

for (const [title, parts, count, message] of DAMAGED) {
  test(`refuses ${title}, after the sound frames`, async (t) => {
    const path = saved(t, Buffer.concat(parts));
    const { frames, error } = await readAll(path);
    t.true(error instanceof InputError && error.message.startsWith(`${path}: `));
    t.regex(error.message, message);
    t.is(frames.length, count);
  });
}

test('names a file that cannot be read', async (t) => {
  t.is((await readAll('absent.pcap')).error.message, 'absent.pcap: no such file or directory');
  t.is((await readAll('.')).error.message, '.: illegal operation on a directory');
});

test('meets any damage with frames or with an InputError', (t) => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 4 });
  const property = fc.property(fc.constantFrom(PCAP, PCAPNG), damage, (valid, changes) => {
    const bytes = Buffer.from(valid);
    for (const [place, value] of changes) bytes[place % bytes.length] = value;
    try {
      return streamed([bytes]).frames.every((frame) => frame.bytes.length <= frame.wireLength);
    } catch (error) {
      return error instanceof InputError;
    }
  });
  t.notThrows(() => fc.assert(property, { seed: 1, numRuns: 5000 }));
});
