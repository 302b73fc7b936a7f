import test from 'ava';
import { Random } from '../../dist/tools/bench/random.js';
import { Type } from '../support/gtp.js';
import { imsiOf, pools, portFilter, read, setUp, tft } from './network.js';

test('for T3 × N3 a repeat gets the same response and is not carried out again', async (t) => {
  const { sgsn, clock, state } = await setUp(t);
  // So that the request comes just before the cache ages.
  await sgsn.create({ imsi: imsiOf(2) });
  await clock.advance(14_999);
  const request = sgsn.build(Type.create, 0, sgsn.primary());
  const first = await sgsn.exchange(request);
  const before = state();
  await clock.advance(15_000);
  t.deepEqual([await sgsn.exchange(request), state()], [first, before]);
  const deletion = sgsn.build(Type.delete, first.teidControl, { nsapi: 5, teardown: true });
  t.like([await sgsn.exchange(deletion), await sgsn.exchange(deletion)], [{ cause: 128 }, { cause: 128 }]);
  await clock.advance(30_000);
  t.like(await sgsn.exchange(deletion), { cause: 192 });
});

test('another request with the same sequence number is no repeat', async (t) => {
  const { sgsn, names } = await setUp(t);
  for (const number of [1, 2])
    await sgsn.exchange(sgsn.build(Type.create, 0, sgsn.primary({ imsi: imsiOf(number) }), 1));
  t.is(names().length, 2);
});

test('a repeat is known as one after its sequence number has been used again', async (t) => {
  const { sgsn, state } = await setUp(t);
  const request = sgsn.build(Type.create, 0, sgsn.primary(), 1);
  const first = await sgsn.exchange(request);
  await sgsn.exchange(sgsn.build(Type.delete, first.teidControl, { nsapi: 5, teardown: true }, 1));
  const before = state();
  t.deepEqual([await sgsn.exchange(request), state()], [first, before]);
});

test("a restarted SGSN's request is no repeat, even if it equals an old one", async (t) => {
  const { sgsn, context } = await setUp(t);
  const request = sgsn.build(Type.create, 0, sgsn.primary());
  await sgsn.create({ imsi: imsiOf(2), recovery: 1 });
  await sgsn.exchange(request);
  const restart = sgsn.build(Type.create, 0, sgsn.primary({ imsi: imsiOf(2), recovery: 2 }));
  const restarted = await sgsn.exchange(restart);
  const fresh = await sgsn.exchange(request);
  t.is(fresh.teidData, context().enforced.teid);
  t.deepEqual([await sgsn.exchange(restart), await sgsn.exchange(request)], [restarted, fresh]);
});

test('a Delete that overtakes a secondary Create is ignored, and its repeat is served', async (t) => {
  const { sgsn, names } = await setUp(t);
  const primary = await sgsn.create();
  const deletion = sgsn.build(Type.delete, primary.teidControl, { nsapi: 5 });
  await sgsn.send(deletion);
  await sgsn.flush();
  t.deepEqual(sgsn.received(Type.delete + 1), []);
  await sgsn.createSecondary(primary, { tft: tft('create', portFilter(0, 1, 5004)) });
  await sgsn.send(deletion);
  await sgsn.flush();
  t.like(sgsn.received(Type.delete + 1), [{ cause: 128 }]);
  t.deepEqual(names(), [`${imsiOf(1)}/6`]);
});

for (const seed of [1, 2, 3]) {
  test(`lost, repeated and reordered signalling leaks nothing (seed ${seed})`, async (t) => {
    const [UES, ADDRESSES] = [16, 13];
    const random = new Random(seed);
    const { sgsn, engine, connections, clock } = await setUp(t, { apn: { pools: pools('10.45.0.0/28') } });
    const [sent, outstanding, sessions, causes] = [[], new Map(), new Map(), new Set()];
    const responses = new Map();

    function requestOf(ue) {
      const teid = sessions.get(ue);
      const nsapi = 5 + random.below(3);
      const filter = { nsapi, tft: tft('create', portFilter(0, nsapi, nsapi)) };
      const kind = teid === undefined ? 0 : random.below(8);
      if (kind === 0) return sgsn.build(Type.create, 0, sgsn.primary({ imsi: imsiOf(ue) }));
      if (kind < 4) return sgsn.build(Type.create, teid, sgsn.secondary(filter));
      if (kind < 6) return sgsn.build(Type.update, teid, sgsn.modification(filter));
      return sgsn.build(Type.delete, teid, { nsapi, teardown: kind === 7 });
    }

    /** Sends what is outstanding and a few stale copies in any order, and takes in the responses. */
    async function transmit(isLost) {
      const copies = [...outstanding.values(), ...[0, 1, 2].map(() => random.pick(sent))];
      for (const { datagram } of random.shuffle(copies)) if (!isLost()) await sgsn.send(datagram);
      await sgsn.flush();
      const arrived = sgsn.control.received
        .splice(0)
        .map(read)
        .filter(({ cause }) => cause !== undefined);
      for (const response of arrived) {
        const { sequence, cause } = response;
        if (responses.has(sequence)) t.deepEqual(response, responses.get(sequence));
        responses.set(sequence, response);
        causes.add(cause);
      }
      // How many copies of a response arrive depends on timing, which must not steer the seed.
      for (const [sequence, { ue }] of outstanding) {
        const response = arrived.find((each) => each.sequence === sequence);
        if (response === undefined || isLost()) continue;
        if (response.teidControl) sessions.set(ue, response.teidControl);
        outstanding.delete(sequence);
      }
    }

    for (let round = 0; round < 60; round++) {
      for (let count = 0; count < 6; count++) {
        const ue = random.below(UES);
        sent.push({ ue, datagram: requestOf(ue) });
        outstanding.set(sent.at(-1).datagram.readUInt16BE(8), sent.at(-1));
      }
      await transmit(() => random.below(3) === 0);
    }
    await transmit(() => false);
    t.true([128, 192, 201, 211].every((cause) => causes.has(cause)));

    // The SGSN takes down all that it was ever told of, and nothing else.
    for (const response of responses.values()) {
      if (response.teidControl)
        for (const nsapi of [5, 6, 7]) await sgsn.delete(response, { nsapi, teardown: true });
    }
    t.deepEqual([...connections], []);
    t.like(engine.usage(), { ues: 0, contexts: 0, filters: 0 });
    for (const { teidData } of responses.values())
      if (teidData) t.is(engine.contextWithTeid(teidData), undefined);
    await clock.advance(30_000);
    t.is(clock.pending, 0);
    const again = await Promise.all(
      Array.from({ length: UES }, (_, ue) => sgsn.create({ imsi: imsiOf(ue) })),
    );
    t.is(new Set(again.flatMap(({ ipv4 }) => ipv4 ?? [])).size, ADDRESSES);
  });
}
