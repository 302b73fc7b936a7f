import test from 'ava';
import { SILENT } from '../../dist/base/log.js';
import { parseEndpoint } from '../../dist/net/address.js';
import { DiameterServer } from '../../dist/protocols/diameter/server.js';
import { aar, connectPeer, GQ, openPeer } from '../protocols/diameter/handmade.js';
import { SimulatedClock } from '../support/clock.js';
import { until } from '../support/sockets.js';

const AA = { code: 265, name: 'AA' };

/** A server that answers each AAR only when the test calls its entry in `held`. */
async function startServer(t, limits) {
  const [clock, held, peers, logged] = [new SimulatedClock(), [], [], []];
  const server = await DiameterServer.listen({
    listen: parseEndpoint('127.0.0.1:0'),
    identity: { host: 'pdf.lab.test', realm: 'lab.test', stateId: 1 },
    applications: [{ id: GQ, vendor: 10415 }],
    dictionary: { check() {} },
    services: [{ command: AA, serve: () => new Promise((resolve) => held.push(() => resolve([]))) }],
    peers: 'any',
    clock,
    log: { ...SILENT, warn: (...entry) => logged.push(entry) },
    onOpen: (peer) => peers.push(peer),
    onClose() {},
    ...limits,
  });
  t.teardown(() => Promise.all([server.close(), clock.advance(2000)]));
  return { port: server.port, clock, held, peers, logged };
}

test('at the limit of peers an idle one gives way, and an open one does not', async (t) => {
  const { port, logged } = await startServer(t, { maxPeers: 1 });
  const idle = await connectPeer(t, port);
  const af = await openPeer(t, port);
  await idle.closed();
  await (await connectPeer(t, port)).closed();
  t.regex(logged.at(-1)[0], /refused, because the limit of 1 connections is reached/);
  t.like(await af.flush(), { result: 2001 });
});

test('strangers cause ten lines a second, and the next line counts the rest', async (t) => {
  const { port, clock, logged } = await startServer(t);
  const offend = async () => {
    const stranger = await connectPeer(t, port);
    await stranger.send(aar('early'));
    await stranger.closed();
  };
  await Promise.all(Array.from({ length: 25 }, offend));
  t.is(logged.length, 10);
  await clock.advance(100);
  await offend();
  t.deepEqual(logged[10][0], { linesLeftOut: 15 });
  t.regex(logged[10][1], /came before the capabilities exchange/);
});

test('a request beyond those being served gets DIAMETER_TOO_BUSY, until one is answered', async (t) => {
  const { port, held } = await startServer(t, { maxPending: 2 });
  const af = await openPeer(t, port);
  const answers = [af.ask(aar('one')), af.ask(aar('two'))];
  t.like(await af.ask(aar('three')), { result: 3004, text: '2 requests are being served' });
  held[0]();
  await answers[0];
  answers.push(af.ask(aar('four')));
  await until(() => held.length === 3);
  for (const answer of held) answer();
  t.like(await Promise.all(answers), [{ result: 2001 }, { result: 2001 }, { result: 2001 }]);
});

test('a request of ours fails at once while too many await answers', async (t) => {
  const { port, peers } = await startServer(t, { maxPending: 1 });
  const af = await openPeer(t, port);
  const request = { command: AA, application: GQ, sessionId: 'one', destinationRealm: 'lab.test', body: [] };
  for (let round = 0; round < 2; round++) {
    const answered = peers[0].request(request);
    await t.throwsAsync(peers[0].request(request), { message: '1 requests await answers already' });
    await af.answer(await af.nextRequest());
    await answered;
  }
});
