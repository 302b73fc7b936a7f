import test from 'ava';
import {
  readInteger,
  readOid,
  readValues,
  writeInteger,
  writeOctets,
  writeOid,
} from '../../../dist/protocols/cops/provisioning/ber.js';
import { ItemWriter, readItems } from '../../../dist/protocols/cops/provisioning/objects.js';

const valueIn = (hex) => readValues(Buffer.from(hex, 'hex'))[0];

function written(write, ...args) {
  const octets = [];
  write(octets, ...args);
  return Buffer.from(octets).toString('hex');
}

test("integers take the shortest two's complement (X.690 §8.3)", (t) => {
  for (const [value, hex] of [
    [0, '020100'],
    [-1, '0201ff'],
    [-128, '020180'],
    [-129, '0202ff7f'],
    [127, '42017f'],
    [128, '42020080'],
    [65535, '420300ffff'],
    [2 ** 32 - 1, '420500ffffffff'],
  ]) {
    t.is(written(writeInteger, valueIn(hex).tag, value), hex);
    t.is(readInteger(valueIn(hex)), value);
  }
});

test('arcs are in base 128, up to 2^32 - 1 (X.690 §8.19)', (t) => {
  for (const [oid, hex] of [
    [[0, 0], '060100'],
    [[2, 100, 3], '0603813403'],
    [[1, 3, 10415, 16384], '06062bd12f818000'],
    [[1, 3, 2 ** 32 - 1], '06062b8fffffff7f'],
  ]) {
    t.is(written(writeOid, oid), hex);
    t.deepEqual(readOid(valueIn(hex)), oid);
  }
  for (const hex of ['0600', '06022b81', '06062b9080808000']) t.is(readOid(valueIn(hex)), undefined);
});

test('lengths from 128 take the long form (X.690 §8.1.3)', (t) => {
  for (const [length, head] of [
    [127, '047f'],
    [128, '048180'],
    [256, '04820100'],
  ]) {
    const hex = head + '00'.repeat(length);
    t.is(written(writeOctets, 4, new Uint8Array(length)), hex);
    t.is(valueIn(hex).contents.length, length);
  }
});

test("an object's length counts its header and not its padding (RFC 3084 §4)", (t) => {
  const writer = new ItemWriter();
  writer.removal([1, 3, 6, 1, 2, 2, 8, 1]);
  t.is(writer.finish()[0].toString('hex'), '000d010106072b060102020801000000');
});

test('instances fill one COPS object to its limit, and go on in the next', (t) => {
  const chunksOf = (lastLength) => {
    const writer = new ItemWriter();
    // Each takes 16 octets more than its value.
    for (const length of [60_000, lastLength]) {
      writer.instance([1, 3, 1], (octets) => writeOctets(octets, 4, new Uint8Array(length)));
    }
    return writer.finish().map((data) => [data.length, [...readItems(data)].length]);
  };
  t.deepEqual(chunksOf(5496), [[65_528, 2]]);
  t.deepEqual(chunksOf(5497), [
    [60_016, 1],
    [5516, 1],
  ]);
});
