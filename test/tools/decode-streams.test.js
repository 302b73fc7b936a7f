import test from 'ava';
import fc from 'fast-check';
import { AUTHORISATION_DECISION, AUTHORISATION_REQUEST, REMOVE_DECISION } from '../protocols/go/examples.js';
import { octets } from '../support/octets.js';
import { decoded, segment, syn } from './decode-captures.js';

const KEEP_ALIVE = octets('10090000 00000008');
const STREAM = Buffer.concat([AUTHORISATION_REQUEST, AUTHORISATION_DECISION, REMOVE_DECISION]);
const NAMES = ['Authorisation_Request', 'Authorisation_Decision', 'Remove_Decision'];

const part = (start, end) => segment(start, STREAM.subarray(start, end));
const shown = async (...args) => (await decoded(...args)).map(({ message, damaged }) => damaged ?? message);

test('segments may be cut anywhere, repeat, overlap, come in any order and wrap around', async (t) => {
  const piece = fc.record({ start: fc.nat(STREAM.length - 1), overlap: fc.nat(40), turn: fc.nat() });
  const first = 2 ** 32 - 300;
  const whole = (await decoded(t, [part(0)])).map(({ fields }) => fields);
  t.is(whole.length, 3);
  for (const pieces of fc.sample(fc.array(piece, { maxLength: 60, size: 'max' }), {
    seed: 793,
    numRuns: 40,
  })) {
    const packets = [{ start: 0, overlap: 0, turn: 2 ** 30 }, ...pieces]
      .sort((one, other) => one.start - other.start)
      .map((each, index, all) => ({ ...each, end: (all[index + 1]?.start ?? STREAM.length) + each.overlap }))
      .sort((one, other) => one.turn - other.turn)
      .map(({ start, end }) => segment(first + start, STREAM.subarray(start, end)));
    const messages = await decoded(t, [syn(first), ...packets, syn(first), ...packets]);
    t.deepEqual(
      messages.map(({ fields }) => fields),
      whole,
    );
  }
});

test('a message belongs to the frame that completes it', async (t) => {
  const messages = await decoded(t, [part(0, 200), part(300), part(200, 300)]);
  t.deepEqual(
    messages.map(({ frame, time }) => [frame, time]),
    [
      [1, 0],
      [3, 0.002],
      [3, 0.002],
    ],
  );
});

test('a capture may start and end inside messages', async (t) => {
  t.deepEqual(await shown(t, [part(101, 195), part(195, 590)]), [
    'the capture starts inside a message, so 91 octets are skipped',
    NAMES[1],
    'the stream ends inside a message, so 14 octets are skipped',
  ]);
});

test('an Integrity object is not taken for the start of a message', async (t) => {
  const tail = octets(`00181001 00000000 0000000c ${'ab'.repeat(12)}`);
  t.deepEqual(await shown(t, [segment(0, Buffer.concat([tail, KEEP_ALIVE]))]), [
    'the capture starts inside a message, so 24 octets are skipped',
    'Keep-Alive',
  ]);
});

test('what a lost segment or the snap length took is told, and the rest goes on', async (t) => {
  const expected = [NAMES[0], 'the capture lacks 100 octets, so 284 octets are skipped', NAMES[2]];
  t.deepEqual(await shown(t, [part(0, 300), part(400)]), expected);
  t.deepEqual(await shown(t, [part(0, 400), part(400)], 340), expected);
});

test('a length that no message can have is passed over', async (t) => {
  const stream = Buffer.concat([octets('10028009 7ffffff0'), REMOVE_DECISION]);
  const [damage, ...rest] = await shown(t, [syn(0), segment(0, stream)]);
  t.regex(damage, /2147483632 octets.*, so 8 octets are skipped$/);
  t.deepEqual(rest, [NAMES[2]]);
});

test('a new connection may use the ports of an old one', async (t) => {
  t.deepEqual(await shown(t, [syn(0), part(0, 20), syn(5), segment(5, STREAM)]), [
    'the stream ends inside a message, so 20 octets are skipped',
    ...NAMES,
  ]);
});

test('a stream that turns to TLS says so once', async (t) => {
  const hello = octets('16030100 04010000 00');
  t.deepEqual(await shown(t, [segment(0, KEEP_ALIVE), segment(8, hello), segment(17, STREAM)]), [
    'Keep-Alive',
    'TLS',
  ]);
});

test('neither a hole nor a silent stream is waited for without bound', async (t) => {
  const last = segment(0, REMOVE_DECISION, { sourcePort: 9999 });
  const behindHole = Array.from({ length: 1100 }, (_, index) => segment(8 + index * 8, KEEP_ALIVE));
  const afterHole = await shown(t, [syn(0), ...behindHole, last]);
  t.deepEqual(
    [afterHole.length, afterHole[0], afterHole.at(-1)],
    [1102, 'the capture lacks 8 octets', NAMES[2]],
  );
  const others = Array.from({ length: 8192 }, (_, index) => syn(0, { sourcePort: 10_000 + index }));
  t.deepEqual(await shown(t, [part(0, 20), ...others, last]), [
    'the stream ends inside a message, so 20 octets are skipped',
    NAMES[2],
  ]);
});

test('damaged packets never stop what follows them', async (t) => {
  const changes = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 6 });
  const packets = fc.sample(changes, { seed: 2748, numRuns: 500 }).map((changes, index) => {
    const packet = segment(index * STREAM.length, STREAM);
    for (const [turn, [place, octet]] of changes.entries())
      packet[place % (turn ? packet.length : 48)] = octet;
    return packet;
  });
  const messages = await decoded(t, [...packets, segment(0, KEEP_ALIVE, { sourcePort: 9999 })]);
  t.true(messages.some(({ damaged }) => damaged !== undefined));
  t.like(
    messages.find(({ frame }) => frame === 501),
    { message: 'Keep-Alive' },
  );
});
