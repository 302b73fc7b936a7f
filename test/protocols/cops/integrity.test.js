import test from 'ava';
import { Integrity, sendingKey } from '../../../dist/protocols/cops/integrity.js';
import { octets } from '../../support/octets.js';
import { until } from '../../support/sockets.js';
import {
  barePdp,
  barePep,
  CAT,
  clientClose,
  DRQ,
  frame,
  KA,
  local,
  OPN,
  PEPID,
  signed,
  startPdp,
  startPep,
  TEAR,
} from './peers.js';

const KEY = { id: 1, secret: Buffer.from('secret') };
const OTHER = { id: 2, secret: Buffer.from('another') };
const SECURITY_OPN = frame('10060000', PEPID);
const SECURITY_CAT = frame('10070000', '00080a01 0000001e');

const sequenceOf = (message) => message.readUInt32BE(message.length - 16);

/** Negotiates from the last sequence number, so that the PDP's count wraps. */
async function negotiate(t) {
  const pdp = await startPdp(t, { admit: () => ({ keys: [KEY, OTHER, { ...KEY, id: 3, until: 1000 }] }) });
  const pep = await barePep(t, pdp, { isOpen: false });
  pep.send(signed(SECURITY_OPN, 0xffffffff, KEY));
  const accept = await pep.next();
  const start = sequenceOf(accept);
  t.deepEqual(accept, signed(SECURITY_CAT, start, KEY));
  return { pdp, pep, start };
}

test('a keep-alive with key 1 and sequence number 11 has the known digest', (t) => {
  const integrity = new Integrity([KEY]);
  integrity.encode(0, { operation: 'OPN', pepId: 'ggsn1' });
  integrity.verify(signed(SECURITY_CAT, 10, KEY));
  t.deepEqual(
    integrity.encode(0, { operation: 'KA' }),
    octets('10090000 00000020 00181001 00000001 0000000b c84c8fa3b844385f3db41d78'),
  );
});

test("the PDP counts from the PEP's number, and takes any valid key", async (t) => {
  const { pdp, pep, start } = await negotiate(t);
  pep.send(signed(OPN, start + 1, KEY), signed(DRQ, start + 2, OTHER), signed(KA, start + 3, KEY));
  t.deepEqual([await pep.next(), await pep.next()], [signed(CAT, 0, KEY), signed(KA, 1, KEY)]);
  t.deepEqual(pdp.messages, [TEAR]);
});

test("the PEP counts from the PDP's number", async (t) => {
  const listener = await barePdp(t);
  const pep = startPep(t, listener.port, { security: { keys: [KEY] } });
  const pdp = await listener.accept();
  const start = sequenceOf(pdp.first);
  t.deepEqual(pdp.first, signed(SECURITY_OPN, start, KEY));
  pdp.send(signed(SECURITY_CAT, 70, KEY));
  t.deepEqual(await pdp.next(), signed(OPN, 71, KEY));
  pdp.send(signed(CAT, start + 1, KEY), frame('10058009'));
  t.deepEqual(await pdp.next(), signed(clientClose(0, 15, 0x1001), 72, KEY));
  t.deepEqual(pep.messages, []);
});

for (const [what, make, code, subCode] of [
  ['no Integrity object', () => OPN, 15, 0x1001],
  ['a wrong secret', (next) => signed(OPN, next, { ...OTHER, id: 1 }), 14],
  ['an unknown key', (next) => signed(OPN, next, { ...KEY, id: 9 }), 14],
  ['an expired key', (next) => signed(OPN, next, { ...KEY, id: 3 }), 14],
  ['an old sequence number', (next) => signed(OPN, next - 1, KEY), 14],
  ['another PEPID', (next) => signed(frame('10068009', '00080b01 78000000'), next, KEY), 14],
]) {
  test(`a message with ${what} gets a signed Client-Close`, async (t) => {
    const { pdp, pep, start } = await negotiate(t);
    pep.send(make(start + 1));
    t.deepEqual(await pep.next(), signed(clientClose(0, code, subCode), 0, KEY));
    await pep.ended();
    t.deepEqual(pdp.sessions, []);
  });
}

test('the two sides open only if their keys agree', async (t) => {
  for (const [ours, theirs, outcome] of [
    [[KEY], [KEY], /^open$/],
    [[{ ...OTHER, id: 1 }], [KEY], /error 14/],
    [undefined, [KEY], /error 15 .* 0x1001/],
    [[KEY], undefined, /error 15 .* 0x1000/],
    [[{ ...KEY, until: 1000 }], [KEY], /none of our integrity keys is valid/],
  ]) {
    const pdp = await startPdp(t, { admit: () => ({ keys: theirs }) });
    t.regex(await startPep(t, pdp.port, { security: { keys: ours } }).outcome(), outcome);
  }
});

test('a redirect that is not signed is not followed', async (t) => {
  const [listener, other] = [await barePdp(t), await startPdp(t)];
  const pep = startPep(t, listener.port, { security: { keys: [KEY] }, alternatives: [local(other.port)] });
  const address = `000c0d01 7f000001 ${other.port.toString(16).padStart(8, '0')}`;
  (await listener.accept()).send(frame('10088009', `00080801 000c0000 ${address}`));
  t.is(await pep.outcome(), 'the peer closed with error 12 (redirect)');
});

test('the sender changes key in the middle of the overlap', (t) => {
  const keys = [
    { ...OTHER, from: 100, until: 400 },
    { ...KEY, until: 200 },
  ];
  const ids = [99, 149, 150, 399, 400].map((now) => sendingKey(keys, now)?.id);
  t.deepEqual(ids, [1, 1, 2, 2, undefined]);
  t.is(sendingKey([KEY, OTHER], 5), KEY);
  t.is(sendingKey([{ ...OTHER, from: 5 }, KEY], 5).id, 2);
});

test.serial('a connection outlives its first key', async (t) => {
  const { now } = Date;
  t.teardown(() => Object.assign(Date, { now }));
  const keys = [
    { ...KEY, until: now() + 3_600_000 },
    { ...OTHER, from: now() },
  ];
  const ids = [];
  const tap = ({ bytes }) => ids.push(bytes.readUInt32BE(bytes.length - 20));
  const pdp = await startPdp(t, { admit: () => ({ keys }), tap });
  const pep = startPep(t, pdp.port, { security: { keys } });
  await pep.outcome();
  Date.now = () => now() + 7_200_000;
  pep.client.send(TEAR);
  pdp.sessions[0].send({ operation: 'SSQ' });
  await until(() => pdp.messages.length > 0 && pep.messages.length > 0);
  t.deepEqual(ids, [1, 1, 1, 1, 2, 2]);
});
