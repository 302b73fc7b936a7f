// What the fuzzers found, and the limits that were set to end each kind of it.

import test from 'ava';
import { InputError } from '../../dist/base/errors.js';
import { parseFilter } from '../../dist/net/filter-parser.js';
import { decodeCops } from '../../dist/protocols/cops/codec.js';
import { readOid } from '../../dist/protocols/cops/provisioning/ber.js';
import { decodeElements } from '../../dist/protocols/gtp/elements.js';
import { decodeTft } from '../../dist/protocols/gtp/tft.js';
import { parseSdp } from '../../dist/protocols/sdp/session-description.js';
import { QOS, setUp } from '../ggsn/network.js';
import { sdp } from '../protocols/sdp/descriptions.js';
import { Type } from '../support/gtp.js';
import { LONGEST_INPUT } from './mutation.js';
import { onGo, PCO } from './seeds.js';

const element = (type, value) => Buffer.concat([Buffer.of(type, value.length >> 8, value.length), value]);

test('a QoS profile that fills a datagram is neither kept nor sent back', async (t) => {
  const { sgsn, names } = await setUp(t);
  const request = (length) =>
    sgsn.build(Type.create, 0, sgsn.primary({ qos: Buffer.concat([QOS], length), pco: PCO }));
  // Mandatory IE incorrect (TS 29.060 §7.7.1).
  t.like(await sgsn.exchange(request(LONGEST_INPUT - request(0).length)), { cause: 201 });
  t.deepEqual(names(), []);
  t.like(await sgsn.create(), { cause: 128 });
});

test('a QoS profile or a PCO has at most 255 octets', (t) => {
  for (const [name, type] of Object.entries({ pco: 132, qos: 135 })) {
    t.is(decodeElements(element(type, Buffer.alloc(255))).elements[name].length, 255);
    t.deepEqual(decodeElements(element(type, Buffer.alloc(256))).incorrect, [name]);
  }
});

test('a TFT has at most 255 octets', (t) => {
  // No operation, and one parameter of an unknown kind (TS 24.008 §10.5.6.12).
  const tft = (length) => Buffer.concat([Buffer.of(0xd0, 9, length - 3)], length);
  t.is(decodeTft(tft(255)).operation, 'none');
  t.like(
    t.throws(() => decodeTft(tft(256))),
    { cause: 216, message: 'the TFT has 256 octets, and the limit is 255' },
  );
});

test('an APN with an empty label is incorrect', (t) => {
  const read = (text) => decodeElements(element(131, Buffer.from(text, 'latin1')));
  for (const text of ['\x01.', '\x04a..b', '\x02a.\x01b']) t.deepEqual(read(text).incorrect, ['apn']);
  t.is(read('\x03a.b\x01c').elements.apn, 'a.b.c');
});

test('a COPS handle has at most 256 octets', (t) => {
  const read = (length) => decodeCops(onGo({ operation: 'SSQ', handle: 'ab'.repeat(length) }));
  t.is(read(256).message.handle.length, 512);
  t.like(read(257).fault, { code: 3, message: 'its Handle object is unusable' });
});

test('an object identifier has at most 128 arcs (RFC 2578 §3.5)', (t) => {
  // The first octet holds two.
  t.is(readOid({ contents: Buffer.alloc(127, 1) }).length, 128);
  t.is(readOid({ contents: Buffer.alloc(128, 1) }), undefined);
});

test('a filter has at most 4,096 characters, which hold the longest that means anything', (t) => {
  const ports = Array.from({ length: 64 }, (_, index) => `${10_000 + 10 * index} - ${10_005 + 10 * index}`);
  const address = Array(8).fill('fff0').join(':');
  const side = `${address}/${address} ${ports.join(' , ')}`;
  const longest = `permit out 17 from ${side} to ${side} spi 0xffffffff tos 0xff/0xff flow-label 0xfffff`;
  t.is(parseFilter(longest.padEnd(4096)).destination.ports.length, 64);
  for (const tail of ['/'.repeat(4096), `any ${'1, '.repeat(2048)}1`]) {
    const message = /: it is longer than 4096 characters$/;
    t.throws(() => parseFilter(`permit out 17 from any to ${tail}`), { instanceOf: InputError, message });
  }
});

test('an SDP has at most 256 media descriptions', (t) => {
  const withMedia = (count) => sdp('c=IN IP4 192.0.2.1', ...Array(count).fill('m=audio 2/32 RTP/AVP 0'));
  t.is(parseSdp(withMedia(256)).length, 256);
  t.throws(() => parseSdp(withMedia(257)), {
    instanceOf: InputError,
    message: 'line 261: it has more than 256 "m=" lines',
  });
});

test('a bandwidth is read in one pass, whatever it holds', (t) => {
  const warnings = [];
  parseSdp(sdp(`b=AS:${' '.repeat(65_000)}6\r4`), (warning) => warnings.push(warning));
  t.regex(warnings.join(), /^line 4: b=AS must be a number/);
});
