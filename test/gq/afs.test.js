import test from 'ava';
import { aar, avp, avp3gpp, GQ, openPeer, str } from '../protocols/diameter/handmade.js';
import { until } from '../support/sockets.js';
import { RTP, setUp } from './pdf.js';

const RELAY = [avp(258, 0xffffffff)];
const OTHER = { host: 'other.ims.test' };

const FLOW = avp3gpp(519, [avp3gpp(509, 1), avp3gpp(507, 'permit out 17 from any to 10.45.0.2 50330')]);
const media = (status = 2) => avp3gpp(517, [avp3gpp(518, 1), FLOW, avp3gpp(511, status)]);
const state = (id) => avp(278, id);

/** An AF with a session that has a bearer and hears of its loss. */
async function setUpCall(t, host, capabilities) {
  const network = await setUp(t);
  const [peer, pep] = [await openPeer(t, network.port, host, capabilities), await network.connectPep()];
  const token = (await peer.ask(aar('one', [media(), avp3gpp(513, 2)]))).avps[506];
  await pep.establish(1, token, [RTP]);
  const lose = () => pep.report(1, { kind: 'usage', isZeroRate: true });
  async function vanish() {
    peer.socket.destroy();
    await until(() => network.disconnections().length > 0);
  }
  return { ...network, peer, pep, token, lose, vanish };
}

const CLOSED = { kind: 'gates', gates: [{ open: false }] };

for (const [where, host, capabilities] of [
  ['on its own connection', OTHER.host],
  ['behind a relay', 'relay.test', RELAY],
]) {
  test(`another AF ${where} can neither change nor end a session, nor learn its token`, async (t) => {
    const { port, pep, peer, lose, sessions } = await setUpCall(t);
    const other = await openPeer(t, port, host, capabilities);
    for (const sent of [aar('one', [media(3)], OTHER), str('one', OTHER)]) {
      const { result, avps } = await other.ask(sent);
      t.deepEqual([result, avps[506]], [5003, undefined]);
    }
    lose();
    t.is((await peer.nextRequest()).command, 258);
    await pep.flush();
    t.deepEqual([pep.decisions, other.received, sessions()], [[], [], 1]);
  });
}

test("a peer cannot end an AF's sessions by claiming that it restarted", async (t) => {
  const { port, sessions } = await setUpCall(t, undefined, [avp(258, GQ), state(1)]);
  const other = await openPeer(t, port, OTHER.host);
  t.is((await other.ask(aar('two', [state(2)]))).result, 5003);
  t.is(sessions(), 1);
});

test('a request to an AF behind a relay names the AF, and takes the relay that remains', async (t) => {
  const { port, peer, lose, disconnections } = await setUpCall(t, 'relay.test', RELAY);
  const second = await openPeer(t, port, 'second.test', RELAY);
  await second.ask(aar('one'));
  second.socket.destroy();
  await until(() => disconnections().length > 0);
  lose();
  const { avps } = await peer.nextRequest();
  t.deepEqual(
    [263, 293, 283].map((code) => avps[code].toString()),
    ['one', 'af.ims.test', 'ims.test'],
  );
});

test('the sessions of an AF that stays away are released, and their gates close', async (t) => {
  const { clock, pep, sessions, vanish } = await setUpCall(t);
  await vanish();
  await clock.advance(299_999);
  t.is(sessions(), 1);
  await clock.advance(1);
  t.is(sessions(), 0);
  t.like(await pep.next(), CLOSED);
});

test('an AF that comes back in time keeps its sessions, and hears of them', async (t) => {
  const capabilities = [avp(258, GQ), state(7)];
  const { port, clock, lose, token, vanish } = await setUpCall(t, undefined, capabilities);
  await vanish();
  await clock.advance(299_000);
  const peer = await openPeer(t, port, undefined, capabilities);
  await clock.advance(300_000);
  lose();
  t.is((await peer.nextRequest()).command, 258);
  t.deepEqual((await peer.ask(aar('one'))).avps[506], token);
});

test("a higher Origin-State-Id in a CER releases that AF's sessions, and no other's", async (t) => {
  const { port, pep, sessions } = await setUpCall(t, undefined, [avp(258, GQ), state(7)]);
  await (await openPeer(t, port, OTHER.host)).ask(aar('two', [], OTHER));
  const restarted = await openPeer(t, port, undefined, [avp(258, GQ), state(8)]);
  t.like(await pep.next(), CLOSED);
  t.is(sessions(), 1);
  t.is((await restarted.ask(str('one'))).result, 5002);
});

test("behind a relay, the AF's restart counts and the relay's does not", async (t) => {
  const { port, sessions } = await setUp(t);
  await (await openPeer(t, port, 'relay.test', [...RELAY, state(1)])).ask(aar('one', [state(7)]));
  const relay = await openPeer(t, port, 'relay.test', [...RELAY, state(100)]);
  await relay.ask(aar('two', [state(7)]));
  t.is(sessions(), 2);
  await relay.ask(aar('three', [state(8)]));
  t.is(sessions(), 1);
  t.is((await relay.ask(str('three'))).result, 2001);
});

test('a session that its AF no longer knows is released', async (t) => {
  const { peer, pep, lose, sessions } = await setUpCall(t);
  lose();
  await peer.answer(await peer.nextRequest(), 5002);
  t.like(await pep.next(), CLOSED);
  t.is(sessions(), 0);
});

test('a session is released if no STR follows its ASR', async (t) => {
  const { peer, pep, clock, sessions } = await setUpCall(t);
  pep.release(1);
  await peer.answer(await peer.nextRequest());
  await peer.flush();
  await clock.advance(29_999);
  t.is(sessions(), 1);
  await clock.advance(1);
  t.is(sessions(), 0);
});

test('a new bearer after the ASR keeps the session', async (t) => {
  const { pep, clock, token, sessions } = await setUpCall(t);
  pep.release(1);
  await pep.establish(2, token, [RTP]);
  await clock.advance(60_000);
  t.is(sessions(), 1);
});

test('a session whose AF falls silent is aborted, unless it has a bearer', async (t) => {
  const { peer, clock, sessions } = await setUpCall(t, 'relay.test', RELAY);
  await peer.ask(aar('idle'));
  await clock.advance(3_000_000);
  await peer.ask(aar('idle'));
  await clock.advance(3_599_999);
  await peer.flush();
  t.deepEqual(peer.received, []);
  await clock.advance(1);
  const abort = await peer.nextRequest();
  t.deepEqual([abort.command, abort.avps[263].toString()], [274, 'idle']);
  await peer.answer(abort, 3002);
  await clock.advance(329_999);
  t.is(sessions(), 2);
  await clock.advance(1);
  t.is(sessions(), 1);
});
