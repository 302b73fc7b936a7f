import { once } from 'node:events';
import { createServer } from 'node:net';
import test from 'ava';
import { audio, connectAf } from '../../gq/pdf.js';
import { SimulatedClock } from '../../support/clock.js';
import { until } from '../../support/sockets.js';
import { avp, avp3gpp, GQ, peerOn, request } from './handmade.js';
import { again } from './sessions.js';

const NO_ANSWER = { name: 'NoAnswerError' };

async function listen(t) {
  const peers = [];
  const server = createServer((socket) => peers.push(peerOn(t, socket)));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close());
  async function accept(result = 2001, avps = [avp(258, GQ)]) {
    await until(() => peers.length > 0);
    const peer = peers.shift();
    await peer.answer(await peer.nextRequest(), result, avps);
    return peer;
  }
  return { port: server.address().port, accept };
}

async function setUp(t) {
  const clock = new SimulatedClock();
  const { port, accept } = await listen(t);
  const [af, peer] = await Promise.all([connectAf(t, port, { clock }), accept()]);
  t.teardown(() => peer.socket.destroy());
  return { af, peer, clock, accept };
}

test('a refused capabilities exchange says why, with the text of the peer kept as text', async (t) => {
  const { port, accept } = await listen(t);
  void accept(3010, [avp(281, 'go\x1b[2J away')]);
  await t.throwsAsync(connectAf(t, port), { ...NO_ANSWER, message: /go\\u001b\[2J away \(result 3010\)/ });
  void accept(2001, [avp(258, 4)]);
  await t.throwsAsync(connectAf(t, port), { message: /application 16777222 is not offered/ });
});

test('answers are matched by their hop-by-hop identifiers, and a stray one is dropped', async (t) => {
  const { af, peer } = await setUp(t);
  const grants = Promise.all([af.openSession().send({}), af.openSession().send({})]);
  const [first, second] = [await peer.nextRequest(), await peer.nextRequest()];
  await peer.answer({ ...first, id: first.id + 1000 }, 5012);
  await peer.answer(second, 2001, [avp3gpp(506, 'second')]);
  await peer.answer(first, 2001, [avp3gpp(506, 'first')]);
  t.deepEqual(
    (await grants).map(({ token }) => Buffer.from(token).toString()),
    ['first', 'second'],
  );
});

test('a request fails when its time runs out', async (t) => {
  const { af, peer, clock } = await setUp(t);
  const failure = t.throwsAsync(af.openSession().send({}), { ...NO_ANSWER, message: /10s have passed/ });
  await peer.nextRequest();
  await clock.advance(10_000);
  await failure;
});

test('a lost connection fails its requests, and is made again', async (t) => {
  const { af, peer, clock, accept } = await setUp(t);
  const session = af.openSession();
  const failure = t.throwsAsync(session.send({}), NO_ANSWER);
  await peer.nextRequest();
  peer.socket.destroy();
  await failure;
  await t.throwsAsync(session.send({}), { message: /^no Diameter connection to 127\.0\.0\.1/ });
  await clock.advance(1000);
  const next = await accept();
  await until(() => af.isOpen);
  const grant = session.send({});
  await next.answer(await next.nextRequest());
  t.deepEqual(await grant, {});
});

test('a request about a session that the AF does not have gets 5002', async (t) => {
  const { peer } = await setUp(t);
  t.is((await peer.ask(request(274, 'none', [avp3gpp(500, 0)]))).result, 5002);
});

async function setUpSession(t, options) {
  const network = await setUp(t);
  const session = network.af.openSession(options);
  const opened = session.send({});
  await network.peer.answer(await network.peer.nextRequest());
  await opened;
  async function reconnect() {
    network.peer.socket.destroy();
    await until(() => !network.af.isOpen);
    await network.clock.advance(1000);
    const next = await network.accept();
    t.teardown(() => next.socket.destroy());
    return next;
  }
  return { ...network, session, reconnect };
}

test('an answer that names another session is dropped', async (t) => {
  const { af, peer } = await setUp(t);
  const grant = af.openSession().send({});
  const sent = await peer.nextRequest();
  await peer.answer({ ...sent, avps: { 263: 'another' } }, 2001, [avp3gpp(506, 'wrong')]);
  await peer.answer(sent, 2001, [avp3gpp(506, 'right')]);
  t.is(Buffer.from((await grant).token).toString(), 'right');
});

test('a duplicate RAR or ASR is answered, even on the next connection, and the AF hears it once', async (t) => {
  const heard = [];
  const { peer, session, reconnect } = await setUpSession(t, {
    onEvent: ({ actions }) => heard.push(...actions),
    onAbort: (cause) => heard.push(cause),
  });
  const requests = [request(258, session.id, [avp3gpp(513, 2)]), request(274, session.id, [avp3gpp(500, 0)])];
  for (const sent of requests) await peer.ask(sent);
  const next = await reconnect();
  for (const sent of requests) t.is((await next.ask(again(sent))).result, 2001);
  await next.flush();
  t.deepEqual(heard, ['loss-of-bearer', 'bearer-released']);
});

test('a repeated STR has the T flag and the End-to-End Identifier of the first', async (t) => {
  const { peer, session, reconnect } = await setUpSession(t);
  const failure = t.throwsAsync(session.terminate(), NO_ANSWER);
  const first = await peer.nextRequest();
  const second = await (await reconnect()).nextRequest();
  await failure;
  t.deepEqual([first.flags, second.flags], [0xc0, 0xd0]);
  t.deepEqual(second.bytes.subarray(16), first.bytes.subarray(16));
});

for (const [manner, give] of [
  ['at once', (information) => information],
  ['by a promise', (information) => Promise.resolve(information)],
]) {
  test(`service information that is given ${manner} never follows a newer AAR`, async (t) => {
    let status = 'enabled';
    const hold = () => {
      status = 'disabled';
      session.send({ components: [audio(status)] }).catch(() => {});
    };
    const { peer, session } = await setUpSession(t, {
      onEvent: () => queueMicrotask(hold),
      onInformationRequest: () => give({ components: [audio(status)] }),
    });
    await peer.send(request(258, session.id, [avp3gpp(513, 0)]));
    await until(() => peer.received.length === 2);
    t.true(peer.received[1].bytes.includes(avp3gpp(511, 3)));
  });
}
