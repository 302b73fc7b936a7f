// Messages take effect in the order of their arrival, and what is old never acts on what is new.
import test from 'ava';
import { aar, avp, avp3gpp, cer, connectPeer, GQ, openPeer, str } from '../protocols/diameter/handmade.js';
import {
  again,
  answerOf,
  DISABLED,
  ENABLED,
  media,
  numbered,
  RELAY,
  setUpCall,
} from '../protocols/diameter/sessions.js';
import { RTP, setUp } from './pdf.js';

const stateId = (id) => avp(278, id);

/** The PDF has a bearer to decide, and has sent the AF an RAR for service information. */
async function setUpQuestion(t, host, capabilities) {
  const network = await setUp(t);
  const [peer, pep] = [await openPeer(t, network.port, host, capabilities), await network.connectPep()];
  const token = (await peer.ask(aar('one', [media(ENABLED), avp3gpp(513, 0)]))).avps[506];
  const decision = pep.request(1, token, [RTP]);
  return { ...network, peer, pep, token, decision, rar: await peer.nextRequest() };
}

async function checkNothingDecided(t, pep) {
  await pep.flush();
  t.deepEqual(pep.decisions, []);
}

for (const [first, second] of [
  ['RAA', 'AAR'],
  ['AAR', 'RAA'],
]) {
  test(`a hold in an ${second} prevails over the ${first} before it in the same read`, async (t) => {
    const { peer, pep, rar, decision } = await setUpQuestion(t);
    const write = { RAA: (more) => answerOf(rar, more), AAR: (more) => aar('one', more) };
    await peer.send(Buffer.concat([write[first]([media(ENABLED)]), write[second]([media(DISABLED)])]));
    t.like(await decision, { kind: 'authorise', gates: [{ open: false }] });
    await checkNothingDecided(t, pep);
  });
}

test('an AAR and an STR are answered while the PDF waits for an RAA, which then revives nothing', async (t) => {
  const { peer, rar, decision, sessions } = await setUpQuestion(t);
  t.is((await peer.ask(aar('one', [media(DISABLED)]))).result, 2001);
  t.is((await peer.ask(str('one'))).result, 2001);
  await peer.answer(rar, 2001, [media(ENABLED)]);
  t.like(await decision, { kind: 'refuse', reason: 'noCorrespondingSession' });
  t.is(sessions(), 0);
});

test('an answer of 5002 ends its session, and not the one that the next AAR opens under its name', async (t) => {
  const { peer, rar, token, decision, sessions } = await setUpQuestion(t);
  const opening = aar('one', [media(DISABLED)]);
  await peer.send(Buffer.concat([answerOf(rar, [], 5002), opening]));
  t.notDeepEqual((await peer.answerTo(opening)).avps[506], token);
  t.like(await decision, { kind: 'refuse' });
  t.is(sessions(), 1);
});

test('an RAA that comes after its bearer was refused changes nothing', async (t) => {
  const { pdf, peer, rar, clock, decision } = await setUpQuestion(t);
  await peer.ask(aar('one', [media(DISABLED)]));
  await clock.advance(3000);
  t.like(await decision, { kind: 'refuse' });
  await peer.answer(rar, 2001, [media(ENABLED)]);
  await peer.flush();
  t.is(pdf.findDiameterSession('one').description.components[0].status, 'disabled');
});

test('an answer that names another session is not taken for the RAA', async (t) => {
  const { peer, rar, decision } = await setUpQuestion(t);
  await peer.answer({ ...rar, avps: { 263: 'two' } }, 2001, [media(ENABLED)]);
  await peer.answer(rar, 2001, [media(DISABLED)]);
  t.like(await decision, { kind: 'authorise', gates: [{ open: false }] });
});

test('behind a relay, an RAA that an AAR has crossed is asked for again', async (t) => {
  const { peer, rar, decision } = await setUpQuestion(t, 'relay.test', RELAY);
  await peer.ask(aar('one', [media(DISABLED)]));
  await peer.answer(rar, 2001, [media(ENABLED)]);
  await peer.answer(await peer.nextRequest());
  t.like(await decision, { kind: 'authorise', gates: [{ open: false }] });
});

test("a peer's newer connection ends its older, whose late resume opens nothing", async (t) => {
  const { port, peer, pep, disconnections, sessions } = await setUpCall(t, DISABLED);
  const resume = aar('one', [media(ENABLED)]);
  await peer.send(resume.subarray(0, 30));
  // Its end stays open for writing, as if it had not heard that the PDF closed.
  peer.socket.pause();
  const next = await openPeer(t, port, 'AF.ims.test');
  t.is((await next.ask(aar('one', [media(DISABLED)]))).result, 2001);
  await peer.send(resume.subarray(30));
  await next.flush();
  await checkNothingDecided(t, pep);
  t.deepEqual(
    disconnections().map(({ why }) => why),
    ['a newer connection of the peer has replaced it'],
  );
  t.is(sessions(), 1);
});

test('a late CER, from an older socket or from before a restart, does not end the newer connection', async (t) => {
  const { port, sessions } = await setUp(t);
  const older = await connectPeer(t, port);
  const peer = await openPeer(t, port, undefined, [avp(258, GQ), stateId(8)]);
  for (const [late, id] of [
    [older, 8],
    [await connectPeer(t, port), 7],
  ]) {
    const { result } = await late.ask(
      Buffer.concat([cer(undefined, [avp(258, GQ), stateId(id)]), aar('one')]),
    );
    t.is(result, 4003);
    await late.closed();
  }
  t.is((await peer.flush()).result, 2001);
  t.is(sessions(), 0);
});

test("a relayed request from before its AF's restart neither changes, ends nor opens a session", async (t) => {
  const relay = { host: 'relay.test', capabilities: RELAY, more: [stateId(8)] };
  const { peer, pep, sessions } = await setUpCall(t, DISABLED, relay);
  const ending = Buffer.concat([str('one'), stateId(7)]);
  ending.writeUIntBE(ending.length, 1, 3);
  for (const late of [aar('one', [stateId(7), media(ENABLED)]), ending, aar('two', [stateId(7)])]) {
    const { result, text } = await peer.ask(late);
    t.is(result, 5012);
    t.regex(text, /Origin-State-Id 7 is from before/);
  }
  await checkNothingDecided(t, pep);
  t.is(sessions(), 1);
});

for (const [way, options, isRetransmitted] of [
  ['in another relay', { host: 'first.test', capabilities: RELAY }, false],
  ["in the AF's own connection", {}, false],
  ['in a lost connection and then retransmitted', {}, true],
]) {
  test(`a resume that was held up ${way} does not undo the hold that overtook it`, async (t) => {
    const { port, peer, pep } = await setUpCall(t, DISABLED, options);
    const next = await (isRetransmitted ? openPeer(t, port) : openPeer(t, port, 'second.test', RELAY));
    // The identifiers wrap around between the two.
    await next.ask(numbered(aar('one'), 2 ** 32 - 2));
    const resume = numbered(aar('one', [media(ENABLED)]), 2 ** 32 - 1);
    t.is((await next.ask(numbered(aar('one', [media(DISABLED)]), 0))).result, 2001);
    t.like(await (isRetransmitted ? next.ask(again(resume)) : peer.ask(resume)), {
      result: 5012,
      text: 'a later request of the session came first',
    });
    await checkNothingDecided(t, pep);
  });
}

test('a relayed AF that does not count its End-to-End Identifiers is served in the order of arrival', async (t) => {
  const { peer } = await setUpCall(t, DISABLED, { host: 'relay.test', capabilities: RELAY });
  for (const id of [0x5009_0000, 0x5002_0000, 0x5007_0000, 0x5006_ffff])
    t.is((await peer.ask(numbered(aar('one'), id))).result, 2001);
});

test('an ASR for idleness that the AF missed is not repeated after its next AAR', async (t) => {
  const { port, clock, sessions } = await setUp(t);
  const peer = await openPeer(t, port);
  await peer.ask(aar('one'));
  await clock.advance(3_600_000);
  t.is((await peer.nextRequest()).command, 274);
  const next = await openPeer(t, port);
  await next.ask(aar('one'));
  await clock.advance(400_000);
  await next.flush();
  t.deepEqual([next.received, sessions()], [[], 1]);
});
