import test from 'ava';
import fc from 'fast-check';
import { GateEngine } from '../../dist/engine/engine.js';
import { buildIpPacket } from '../../dist/net/packet-builder.js';
import { applyPolicy, readPolicyFile } from '../../dist/policy/policy.js';
import { findPackets, REASSEMBLY_WINDOW, wholePacket } from '../../dist/tools/classify/packet-finder.js';
import { examplePath } from '../support/files.js';
import { testNeeding } from '../support/needs.js';
import { tshark } from '../support/tshark.js';
import {
  brief,
  bytesOf,
  fragmentsOnGn,
  GN_IPV4,
  GN_IPV6,
  onGn,
  VOICE_DOWN,
  VOICE_UP,
} from './classify-traffic.js';

const engine = new GateEngine({ classifier: 'reference' });
applyPolicy(engine, readPolicyFile(examplePath('policy.yaml')));

const CLOSED = 'uplink drop gate-closed voice 1';
const OPEN = 'downlink forward voice 0';
const MALFORMED = 'uplink drop malformed';
const STRAY = 'downlink drop unknown-ue';
const PART = 'outer-fragment';
const LARGE = `${VOICE_UP} length 200 teid 2`;
const ECHO = (type) => `gtp hex 32${type} 0004 00000000 00010000`;
const TO_UE = { ...GN_IPV4, destination: '10.45.0.2' };

/** Takes raw IP packets, or frames with some of their fields. */
async function verdictsOf(items) {
  const frames = items.map((item) => {
    const frame = Buffer.isBuffer(item) ? { bytes: item } : item;
    return { link: { type: 101 }, seconds: 0, nanoseconds: 0, wireLength: frame.bytes.length, ...frame };
  });
  const verdicts = [];
  for await (const run of findPackets([frames], engine)) {
    for (const { packet, time } of run) {
      verdicts.push(typeof packet === 'string' ? packet : brief(engine.judge(wholePacket(packet), { time })));
    }
  }
  return verdicts;
}

const cut = (bytes, length) => ({ bytes: bytes.subarray(0, length), wireLength: bytes.length });
const withOctet = (bytes, offset, value) => Buffer.from(bytes).fill(value, offset, offset + 1);

const EXTENDED = `gtp hex 34ff 0024 00000002 000000c0 01000100 ${bytesOf(VOICE_UP).toString('hex')}`;

const DIRECTIONS = [
  ['a plain packet', bytesOf(VOICE_DOWN), OPEN],
  ['a plain packet from a UE', bytesOf(VOICE_UP), STRAY],
  ['a G-PDU on a known TEID', onGn(`${VOICE_UP} teid 2`), CLOSED],
  ['a G-PDU over IPv6', onGn(`${VOICE_UP} teid 2`, { ...GN_IPV6, extensionHeaders: [0, 60] }), CLOSED],
  ['a G-PDU with an extension header', onGn(EXTENDED), CLOSED],
  ['a G-PDU to a UE on a known TEID', onGn(`${VOICE_DOWN} teid 1`), 'uplink drop spoofed internet'],
  ['a G-PDU to a UE on another TEID', onGn(`${VOICE_DOWN} teid 102`), OPEN],
  ['a G-PDU to an IPv6 UE', onGn('esp 2001:db8::9 > 2001:db8:0:1::5 teid 101'), 'downlink forward internet'],
  ['any other G-PDU', onGn(`${VOICE_UP} teid 9`), 'uplink drop unknown-teid'],
  ['a G-PDU with a wrong GTP length', withOctet(onGn(`${VOICE_DOWN} teid 102`), 31, 99), MALFORMED],
  ['a G-PDU with a wrong UDP length', withOctet(onGn(`${VOICE_UP} teid 1`), 25, 99), MALFORMED],
  ['a G-PDU with an empty extension header', withOctet(onGn(EXTENDED), 40, 0), MALFORMED],
  ['half a G-PDU header', onGn('gtp hex 30ff 0000'), MALFORMED],
  ['an unsound packet in a G-PDU', onGn(`${VOICE_UP} shorten 22 teid 1`), `${MALFORMED} internet`],
  ['an Echo Request', onGn(ECHO('01')), 'gtp-signalling'],
  [
    'an Echo Response to another port',
    onGn(ECHO('02'), { ...GN_IPV4, destinationPort: 4000 }),
    'gtp-signalling',
  ],
  ["a UE's own use of port 2152", onGn('hex 3132333435363738', TO_UE), 'downlink forward internet'],
  ['a G-PDU from port 2152 only', onGn(`${VOICE_UP} teid 2`, { ...TO_UE, destinationPort: 50330 }), OPEN],
  [
    'neighbour discovery',
    onGn('icmpv6 fe80::1 > ff02::2 type 133 teid 1'),
    'uplink skip neighbour-discovery',
  ],
];

for (const [title, bytes, expected] of DIRECTIONS) {
  test(`direction: ${title}`, async (t) => t.deepEqual(await verdictsOf([bytes]), [expected]));
}

test('a cut frame gets the verdict of the whole one, or none', async (t) => {
  for (const [title, bytes, expected] of DIRECTIONS) {
    const verdicts = await verdictsOf(Array.from(bytes, (_, length) => cut(bytes, length)));
    t.deepEqual(
      verdicts.filter((verdict) => verdict !== 'truncated' && verdict !== expected),
      [],
      title,
    );
  }
});

test('a frame is judged once its ports, SPI or ICMPv6 type are in the capture', async (t) => {
  for (const [bytes, needed] of [
    [bytesOf(`${VOICE_DOWN} length 1400`), 24],
    [bytesOf(`${VOICE_DOWN} options 8`), 32],
    [bytesOf('ah 192.0.2.9 > 10.45.0.2 spi 7'), 28],
    [bytesOf('icmpv6 2001:db8::9 > 2001:db8:0:1::5 headers routing'), 49],
    [onGn(LARGE), 60],
  ]) {
    const [tooShort, enough, whole] = await verdictsOf([cut(bytes, needed - 1), cut(bytes, needed), bytes]);
    t.deepEqual([tooShort, enough], ['truncated', whole]);
  }
});

test('no verdict on a damaged frame rests on what was cut off', async (t) => {
  const valid = fc.constantFrom(...DIRECTIONS.map(([, bytes]) => bytes));
  const property = fc.asyncProperty(
    valid,
    fc.nat(),
    fc.nat(255),
    fc.nat(),
    async (bytes, place, value, end) => {
      const damaged = withOctet(bytes, place % bytes.length, value);
      const [whole] = await verdictsOf([damaged]);
      const [part] = await verdictsOf([cut(damaged, end % bytes.length)]);
      return part === whole || part === 'truncated';
    },
  );
  await t.notThrowsAsync(fc.assert(property, { seed: 1, numRuns: 5000 }));
});

testNeeding('tshark', 'text2pcap')(
  'judges the frame on which tshark completes a G-PDU, in any order',
  async (t) => {
    const orders = ['012', '021', '102', '120', '201', '210', '0012', '1102'];
    const frames = orders.flatMap((order, index) => {
      const both = [GN_IPV4, GN_IPV6].map((outer) => fragmentsOnGn(LARGE, index, outer));
      return [...order].flatMap((place) => both.map((fragments) => fragments[place]));
    });
    const expected = tshark(frames, ['gtp.teid']).map((row) => (row['gtp.teid'] ? CLOSED : PART));
    t.is(expected.filter((verdict) => verdict === CLOSED).length, 2 * orders.length);
    t.deepEqual(await verdictsOf(frames), expected);
  },
);

test('reassembles fragments that the snap length cut, if the headers survive', async (t) => {
  const snapped = (size, length) => fragmentsOnGn(LARGE, 1, GN_IPV4, size).map((bytes) => cut(bytes, length));
  t.deepEqual(await verdictsOf(snapped(64, 60)), [PART, PART, CLOSED]);
  t.deepEqual(await verdictsOf(snapped(64, 59)), [PART, PART, 'truncated']);
  t.deepEqual(await verdictsOf(snapped(8, 44)), [PART, PART, CLOSED]);
});

test('fragments that contradict each other make the G-PDU malformed', async (t) => {
  const [first, second] = fragmentsOnGn(`${VOICE_UP} length 200 teid 1`, 1);
  t.deepEqual(await verdictsOf([first, fragmentsOnGn(LARGE, 1, GN_IPV4, 32)[1]]), [PART, MALFORMED]);
  t.deepEqual(await verdictsOf([first, second, withOctet(second, 30, 1)]), [PART, PART, MALFORMED]);
  const beyond = { identification: 1, offset: 0xfff8, more: false };
  t.deepEqual(
    await verdictsOf([first, buildIpPacket({ ...GN_IPV4, fragment: beyond, payload: Buffer.alloc(8) })]),
    [PART, MALFORMED],
  );
});

test('fragments that are not known to be GTP-U are downlink packets', async (t) => {
  const later = 'udp 198.51.100.7 > 10.45.0.2 offset 8 last fragment';
  const lines = [`${VOICE_DOWN} fragment 7`, `${later} 8 length 28`, `${later} 7 length 28`];
  const verdicts = await verdictsOf([fragmentsOnGn(LARGE, 1)[2], ...lines.map(bytesOf)]);
  t.deepEqual(verdicts, [STRAY, OPEN, 'downlink drop orphan-fragment', OPEN]);
});

test('gives a datagram up when it leaves the window', async (t) => {
  const [first, second, last] = fragmentsOnGn(LARGE, 1);
  const lastVerdict = async (...rest) => (await verdictsOf([first, second, ...rest])).at(-1);
  const filler = (count, size) => new Array(count).fill({ link: { type: 1 }, bytes: Buffer.alloc(size) });
  t.is(await lastVerdict({ bytes: last, seconds: 30 }), CLOSED);
  t.is(await lastVerdict({ bytes: last, seconds: 31 }), STRAY);
  t.is(await lastVerdict(...filler(REASSEMBLY_WINDOW.frames - 2, 14), last), CLOSED);
  t.is(await lastVerdict(...filler(REASSEMBLY_WINDOW.frames - 1, 14), last), STRAY);
  t.is(await lastVerdict(...filler(1024, REASSEMBLY_WINDOW.bytes / 1024), last), STRAY);
});
