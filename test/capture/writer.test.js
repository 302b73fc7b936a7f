import { lstatSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import test from 'ava';
import { CaptureWriter } from '../../dist/capture/writer.js';
import { parsePacket } from '../../dist/engine/packet-line.js';
import { temporaryPath } from '../support/files.js';
import { testNeeding } from '../support/needs.js';
import { tshark } from '../support/tshark.js';
import { readAll, saved } from './handmade.js';

const withTshark = testNeeding('tshark');

const PACKET = parsePacket('udp 192.0.2.1:1 > 192.0.2.2:4000 length 29').bytes;
const RAW = {
  link: { type: 101, name: 'tun0', fineTimestamps: true },
  seconds: 1_700_000_000,
  nanoseconds: 123_456_789,
  bytes: PACKET,
  wireLength: 1000,
};
const LOOPED = {
  link: { type: 0 },
  seconds: 5,
  nanoseconds: 7000,
  bytes: Buffer.concat([Buffer.of(2, 0, 0, 0), PACKET]),
  wireLength: 33,
};

function written(t, name, frames) {
  const path = temporaryPath(t, name);
  const writer = new CaptureWriter(path);
  t.teardown(() => writer.discard());
  for (const { comment, ...frame } of frames) writer.write(frame, comment);
  writer.finish();
  return path;
}

withTshark('tshark reads the links, stamps, lengths and comments of our pcapng', (t) => {
  const path = written(t, 'out.pcapng', [{ ...RAW, comment: 'gate 0 → open' }, LOOPED, RAW]);
  const fields = ['frame.interface_id', 'frame.time_epoch', 'frame.len', 'udp.dstport', 'frame.comment'];
  t.deepEqual(tshark(path, fields).map(Object.values), [
    ['0', '1700000000.123456789', '1000', '4000', 'gate 0 → open'],
    ['1', '5.000007000', '33', '4000', ''],
    ['0', '1700000000.123456789', '1000', '4000', ''],
  ]);
  t.is(tshark(path, ['frame.interface_name'])[0]['frame.interface_name'], 'tun0');
});

withTshark('tshark reads our pcap in both units', (t) => {
  const read = (frame) =>
    tshark(written(t, 'out.pcap', [frame]), ['frame.time_epoch', 'frame.len', 'udp.dstport']).map(
      Object.values,
    );
  t.deepEqual(read(RAW), [['1700000000.123456789', '1000', '4000']]);
  t.deepEqual(read(LOOPED), [['5.000007000', '33', '4000']]);
});

withTshark('tshark reads a long gzipped file, and files without frames', (t) => {
  const path = written(t, 'out.pcap.gz', new Array(7000).fill(RAW));
  t.is(readFileSync(path).readUInt16BE(0), 0x1f8b);
  t.is(tshark(path, ['frame.len']).length, 7000);
  for (const name of ['out.pcap', 'out.pcapng']) t.deepEqual(tshark(written(t, name, []), ['frame.len']), []);
});

test('refuses what pcap cannot hold', (t) => {
  t.throws(() => written(t, 'out.pcap', [RAW, LOOPED]), {
    message: /out.pcap: .* link types 101 and 0 together/,
  });
  t.throws(() => written(t, 'out.pcap', [LOOPED, { ...LOOPED, nanoseconds: 1 }]), {
    message: /nanosecond stamps/,
  });
  t.throws(() => written(t, 'out.pcap', [{ ...RAW, seconds: -1 }]), { message: /stamp of -1 seconds/ });
});

test('leaves an older file alone until the new one is whole', (t) => {
  const path = saved(t, 'older', 'out.pcapng');
  const writer = new CaptureWriter(path);
  for (let count = 0; count < 10_000; count++) writer.write(RAW);
  writer.discard();
  t.is(readFileSync(path, 'utf8'), 'older');
  t.deepEqual(readdirSync(dirname(path)), ['out.pcapng']);
});

test('writes through a symbolic link', async (t) => {
  const target = saved(t, 'older');
  symlinkSync(target, `${target}.link`);
  const writer = new CaptureWriter(`${target}.link`);
  writer.write(RAW);
  writer.finish();
  t.true(lstatSync(`${target}.link`).isSymbolicLink());
  t.deepEqual((await readAll(target)).frames, [RAW]);
});
