// RFC 6733 §3 and Appendix C: a duplicate gets the answer of its original, and changes nothing.
import test from 'ava';
import { DuplicateCache } from '../../../dist/protocols/diameter/duplicates.js';
import { RTP, setUp } from '../../gq/pdf.js';
import { SimulatedClock } from '../../support/clock.js';
import { aar, avp, avp3gpp, GQ, openPeer, str } from './handmade.js';
import { again, DISABLED, ENABLED, media, numbered, RELAY, setUpCall } from './sessions.js';

for (const [manner, flags] of [
  ['with the T flag', 0xd0],
  ['without the T flag', 0xc0],
]) {
  test(`a duplicate AAR ${manner} does not undo a later hold`, async (t) => {
    const { peer, pep, enforce } = await setUpCall(t, DISABLED);
    const resume = aar('one', [media(ENABLED)]);
    const first = await enforce(resume);
    await enforce(aar('one', [media(DISABLED)]));
    const second = await peer.ask(again(resume, flags));
    t.deepEqual(second.bytes.subarray(16), first.bytes.subarray(16));
    await pep.flush();
    t.deepEqual(pep.decisions, []);
  });
}

test('a duplicate on another connection waits for the outcome of an original in progress', async (t) => {
  const { port, peer, pep } = await setUpCall(t, DISABLED);
  const resume = aar('one', [media(ENABLED)]);
  await peer.send(resume);
  await pep.next();
  const [next, duplicate] = [await openPeer(t, port), again(resume)];
  await next.send(duplicate);
  await next.flush();
  t.deepEqual(next.received, []);
  pep.report(1, { kind: 'failure' });
  t.is((await next.answerTo(duplicate)).result, 5012);
  t.is((await next.ask(again(resume))).result, 5012);
  await pep.flush();
  t.deepEqual(pep.decisions, []);
});

test('after the STR, duplicates get their first answers, and neither open nor end a session', async (t) => {
  const { port, sessions } = await setUp(t);
  const peer = await openPeer(t, port);
  const [opening, ending] = [aar('one'), str('one')];
  const { avps } = await peer.ask(opening);
  await peer.ask(ending);
  t.deepEqual((await peer.ask(again(opening))).avps[506], avps[506]);
  t.is(sessions(), 0);
  await peer.ask(aar('one'));
  t.is((await peer.ask(again(ending))).result, 2001);
  t.is(sessions(), 1);
});

test('a duplicate through another relay is answered with its own Proxy-Info', async (t) => {
  const { port } = await setUp(t);
  const [one, other] = [await openPeer(t, port, 'a.test', RELAY), await openPeer(t, port, 'b.test', RELAY)];
  const proxy = (name) => avp(284, [avp(280, name), avp(33, name)]);
  await one.ask(aar('one'));
  t.is((await one.ask(numbered(str('one'), 7))).result, 2001);
  const repeated = Buffer.concat([numbered(str('one'), 7), proxy('b.test')]);
  repeated.writeUIntBE(repeated.length, 1, 3);
  const { result, bytes } = await other.ask(repeated);
  t.deepEqual([result, bytes.includes(proxy('b.test'))], [2001, true]);
});

test('an identifier used by another host, for another session or after a restart is no duplicate', async (t) => {
  const { port } = await setUp(t);
  const relay = await openPeer(t, port, 'relay.test', RELAY);
  const tokens = new Set();
  for (const sent of [
    aar('one', [avp(278, 1)]),
    aar('two', [avp(278, 1)]),
    aar('one', [avp(278, 2)]),
    aar('two', [], { host: 'other.ims.test' }),
  ])
    tokens.add((await relay.ask(numbered(sent, 7))).avps[506].toString('hex'));
  t.is(tokens.size, 4);
});

test('a hold is carried out even if its AF gives it the identifier of an earlier request', async (t) => {
  const { peer, pep, enforce } = await setUpCall(t, DISABLED);
  await enforce(numbered(aar('one', [media(ENABLED)]), 7));
  await peer.send(numbered(aar('one', [media(DISABLED)]), 7));
  t.like(await pep.next(), { kind: 'gates', gates: [{ open: false }] });
});

test("a peer that is no relay cannot get another AF's token from the cache", async (t) => {
  const { port } = await setUp(t);
  const opening = aar('one');
  await (await openPeer(t, port)).ask(opening);
  const { result, avps } = await (await openPeer(t, port, 'other.ims.test')).ask(again(opening));
  t.deepEqual([result, avps[506]], [5003, undefined]);
});

test("the PDF's repeated RAR and ASR are marked as duplicates, unless the first was not served", async (t) => {
  const { port, clock, connectPep } = await setUp(t);
  const pep = await connectPep();
  let peer = await openPeer(t, port, undefined, [avp(258, GQ)]);
  await pep.establish(1, (await peer.ask(aar('one', [media(ENABLED), avp3gpp(513, 2)]))).avps[506], [RTP]);
  const idOf = ({ bytes }) => bytes.readUInt32BE(16);
  const repeated = () => clock.advance(1000).then(peer.nextRequest);
  for (const cause of [() => pep.report(1, { kind: 'usage', isZeroRate: true }), () => pep.release(1)]) {
    cause();
    const first = await peer.nextRequest();
    peer = await openPeer(t, port);
    const second = await repeated();
    t.deepEqual([first.flags, second.flags, idOf(second)], [0xc0, 0xd0, idOf(first)]);
    await peer.answer(second, 3004);
    await peer.flush();
    const third = await repeated();
    t.deepEqual([third.command, third.flags], [first.command, 0xc0]);
    t.not(idOf(third), idOf(first));
    await peer.answer(third);
  }
});

/** Gives a function that offers the cache a request, and says whether it was served. */
function cacheOf(clock, outcome) {
  const cache = new DuplicateCache(clock);
  return (endToEnd) => {
    let isServed = false;
    const request = { origin: { host: 'af' }, endToEnd, command: 265, sessionId: 'one', avps: { list: [] } };
    const serve = (settle) => {
      isServed = true;
      settle(outcome);
    };
    cache.serveOnce(request, () => {}, serve);
    return isServed;
  };
}

test('an answer is kept for four minutes, and gone after eight', async (t) => {
  const clock = new SimulatedClock();
  const isServed = cacheOf(clock, { content: Buffer.alloc(100), isProtocolError: false });
  await clock.advance(239_000);
  t.true(isServed(1));
  await clock.advance(240_000);
  t.false(isServed(1));
  await clock.advance(240_000);
  t.true(isServed(1));
});

test('the oldest answers give way once 16 MiB are kept', (t) => {
  const isServed = cacheOf(new SimulatedClock(), { content: Buffer.alloc(64 << 10), isProtocolError: false });
  for (let id = 0; id <= 256; id++) isServed(id);
  t.deepEqual([isServed(200), isServed(0)], [false, true]);
});

test('a request that got a protocol error is served when it comes again', (t) => {
  const isServed = cacheOf(new SimulatedClock(), { content: Buffer.alloc(100), isProtocolError: true });
  t.deepEqual([isServed(1), isServed(1)], [true, true]);
});
