import { once } from 'node:events';
import { createServer } from 'node:net';
import test from 'ava';
import { connectAf } from '../gq/pdf.js';
import { SimulatedClock } from '../support/clock.js';
import { until } from '../support/sockets.js';
import { avp, avp3gpp, GQ, peerOn, request } from './handmade.js';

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
