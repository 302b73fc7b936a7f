import test from 'ava';
import { dissect, Type } from '../support/gtp.js';
import { testNeeding } from '../support/needs.js';
import { imsiOf, setUp } from './network.js';

const [T3, N3, ECHO_INTERVAL] = [3000, 5, 60_000];

/** Advances the clock, and gives the Echo Requests that the SGSN has had by then. */
async function echoesAfter({ clock, sgsn }, milliseconds) {
  await clock.advance(milliseconds);
  await sgsn.flush();
  return sgsn.received(Type.echo);
}

testNeeding('tshark')(
  'an SGSN gets an Echo Request each minute, for as long as it has contexts',
  async (t) => {
    const network = await setUp(t);
    const { sgsn } = network;
    const primary = await sgsn.create({ recovery: 1 });
    for (const round of [0, 1]) {
      t.is((await echoesAfter(network, ECHO_INTERVAL - 1)).length, round);
      await sgsn.answer((await echoesAfter(network, 1))[round], { recovery: 1 });
      await sgsn.flush();
    }
    t.like(await sgsn.delete(primary, { teardown: true }), { cause: 128 });
    const echoes = await echoesAfter(network, 10 * ECHO_INTERVAL);
    const datagrams = echoes.map(({ datagram }) => datagram);
    t.deepEqual(dissect(datagrams, ['gtp.message', 'gtp.teid']), Array(2).fill(['0x01', '0x00000000']));
    t.not(echoes[0].sequence, echoes[1].sequence);
    t.is(network.clock.pending, 0);
  },
);

for (const [t3Response, n3Requests, gtp] of [
  [T3, N3, {}],
  [500, 2, { t3Response: 500, n3Requests: 2 }],
]) {
  test(`${n3Requests} Echo Requests, ${t3Response} ms apart and unanswered, end the contexts`, async (t) => {
    const network = await setUp(t, { gtp });
    await network.sgsn.create();
    await network.clock.advance(ECHO_INTERVAL);
    for (let sent = 1; sent <= n3Requests; sent++) {
      t.is((await echoesAfter(network, t3Response - 1)).length, sent);
      t.is(network.names().length, 1);
      await network.clock.advance(1);
    }
    t.deepEqual(network.names(), []);
    const echoes = await echoesAfter(network, ECHO_INTERVAL);
    t.deepEqual(echoes, Array(n3Requests).fill(echoes[0]));
    t.true(network.logged.some(({ level, msg }) => level === 'warn' && msg === 'the SGSN does not answer'));
  });
}

test('an SGSN that makes requests is alive, even if it answers no Echo', async (t) => {
  const { sgsn, clock, names } = await setUp(t);
  const primary = await sgsn.create();
  await clock.advance(ECHO_INTERVAL);
  await sgsn.update(primary);
  await clock.advance(T3 * N3);
  t.is(names().length, 1);
});

test("a restart ends that SGSN's contexts alone, and the request that told of it is served", async (t) => {
  const { sgsn, addSgsn, names } = await setUp(t);
  const other = await addSgsn();
  await other.create({ imsi: imsiOf(1), recovery: 9 });
  await sgsn.create({ imsi: imsiOf(2), recovery: 255 });
  await sgsn.create({ imsi: imsiOf(3) });
  await sgsn.create({ imsi: imsiOf(4), recovery: 255 });
  t.is(names().length, 4);
  t.like(await sgsn.create({ imsi: imsiOf(5), recovery: 0 }), { cause: 128 });
  await sgsn.create({ imsi: imsiOf(6), recovery: 0 });
  t.deepEqual(
    names(),
    [1, 5, 6].map((number) => `${imsiOf(number)}/5`),
  );
  await sgsn.flush();
  t.deepEqual(sgsn.received(Type.delete), []);
});

test('an Echo Response tells of a restart too', async (t) => {
  const network = await setUp(t);
  await network.sgsn.create({ recovery: 1 });
  await network.sgsn.answer((await echoesAfter(network, ECHO_INTERVAL))[0], { recovery: 2 });
  await network.sgsn.flush();
  t.deepEqual(network.names(), []);
});

test('a UE that has moved is watched at its new SGSN, and outlives the old one', async (t) => {
  const { sgsn, addSgsn, clock, names } = await setUp(t);
  const next = await addSgsn();
  const primary = await sgsn.create({ recovery: 1 });
  await sgsn.create({ imsi: imsiOf(2) });
  await next.update(primary, { teidControl: 0xc1, recovery: 2 });
  await clock.advance(ECHO_INTERVAL);
  await next.answer(await next.request(Type.echo), { recovery: 2 });
  await next.flush();
  await clock.advance(T3 * N3);
  t.deepEqual(names(), [`${imsiOf(1)}/5`]);
});

for (const [what, counters, delayed] of [
  ['the counter before a restart', [1, 2], 1],
  ['the counter before two restarts', [9, 200, 30], 9],
  ['the counter below the only one heard', [0], 255],
]) {
  test(`a delayed request with ${what} is discarded`, async (t) => {
    const { sgsn, state } = await setUp(t);
    for (const recovery of counters) await sgsn.create({ recovery });
    const before = state();
    await sgsn.send(sgsn.build(Type.create, 0, sgsn.primary({ imsi: imsiOf(2), recovery: delayed })));
    await sgsn.flush();
    t.deepEqual([state(), sgsn.received(Type.create + 1).length], [before, counters.length]);
  });
}

test('a minute after a restart, the earlier counter tells of another restart', async (t) => {
  const { sgsn, clock, names } = await setUp(t);
  for (const recovery of [1, 2]) await sgsn.create({ recovery });
  await clock.advance(60_000);
  await sgsn.create({ imsi: imsiOf(2), recovery: 1 });
  t.deepEqual(names(), [`${imsiOf(2)}/5`]);
});

for (const [what, hasPathClosed] of [
  ['its path', false],
  ['a new path to the same SGSN', true],
]) {
  test(`an Echo Response from before a restart does not end ${what}`, async (t) => {
    const network = await setUp(t);
    const { sgsn, names } = network;
    const primary = await sgsn.create({ recovery: 1 });
    const [echo] = await echoesAfter(network, ECHO_INTERVAL);
    if (hasPathClosed) await sgsn.delete(primary, { teardown: true });
    await sgsn.create({ imsi: imsiOf(2), recovery: 77 });
    await sgsn.answer(echo, { recovery: 1 });
    await sgsn.flush();
    t.deepEqual(names(), [`${imsiOf(2)}/5`]);
  });
}
