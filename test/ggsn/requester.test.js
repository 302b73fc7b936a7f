// What the GGSN starts: Update, Delete, and its reactions to an Error Indication.

import test from 'ava';
import { parseAddress } from '../../dist/net/address.js';
import { buildQos, readQos } from '../../dist/protocols/gtp/qos.js';
import { dissect, Type } from '../support/gtp.js';
import { testNeeding } from '../support/needs.js';
import { until } from '../support/sockets.js';
import { imsiOf, portFilter, setUp, tft, toPort } from './network.js';

const withTshark = testNeeding('tshark');

const streaming = (rate) =>
  buildQos({ trafficClass: 'streaming', maximumRate: { uplink: rate, downlink: rate } });
const rateOf = ({ bearer }) => readQos(bearer.qos).maximumRate.downlink;
const fieldsOf = (requests, ...names) =>
  dissect(
    requests.map(({ datagram }) => datagram),
    ['message', 'teid', 'nsapi', ...names].map((name) => `gtp.${name}`),
  );

withTshark("the SGSN may lower the QoS of the GGSN's Update, but not raise it", async (t) => {
  const { sgsn, requester, context, down } = await setUp(t);
  await sgsn.create();
  for (const [index, [agreed, rate]] of [
    [undefined, 128e3],
    [streaming(256e3), 128e3],
    [streaming(0), 0],
  ].entries()) {
    const modified = requester.modify(context(), streaming(128e3));
    await sgsn.answer(await sgsn.request(Type.update, index), { cause: 128, qos: agreed });
    t.deepEqual([await modified, rateOf(context())], [true, rate]);
  }
  t.is(await down(toPort(1)), 'over-rate');
  t.deepEqual(
    fieldsOf(sgsn.received(Type.update), 'qos_traf_class', 'qos_max_dl'),
    Array(3).fill(['0x12', '0x000000c0', '5', '2', '128']),
  );
});

test('an Update that is refused or unanswered changes nothing, but cause 192 ends the context', async (t) => {
  const { sgsn, requester, context, clock, state, names } = await setUp(t);
  await sgsn.create();
  const before = state();
  const answeredWith = async (cause, index) => {
    const modified = requester.modify(context(), streaming(64e3));
    await sgsn.answer(await sgsn.request(Type.update, index), { cause });
    return modified;
  };
  t.false(await answeredWith(197, 0));
  const unanswered = requester.modify(context(), streaming(64e3));
  await clock.advance(15_000);
  t.false(await unanswered);
  await sgsn.flush();
  t.is(sgsn.received(Type.update).length, 1 + 5);
  t.deepEqual(state(), before);
  t.false(await answeredWith(192, 6));
  t.deepEqual(names(), []);
});

test('only a sound response from the right peer answers a request', async (t) => {
  const { sgsn, addSgsn, requester, context } = await setUp(t);
  await sgsn.create();
  const modified = requester.modify(context(), streaming(64e3));
  const request = await sgsn.request(Type.update);
  await (await addSgsn()).answer(request, { cause: 192 });
  await sgsn.answer({ ...request, sequence: request.sequence ^ 1 }, { cause: 192 });
  await sgsn.answer({ ...request, type: Type.delete }, { cause: 192 });
  await sgsn.answer(request, '01 c0 1e');
  await sgsn.answer(request, { cause: 128 });
  t.true(await modified);
});

test('an Update gives way to a Delete, and to a change of SGSN', async (t) => {
  const { sgsn, addSgsn, requester, context, names } = await setUp(t);
  const [primary, next] = [await sgsn.create(), await addSgsn()];
  const overtaken = requester.modify(context(), streaming(64e3));
  await next.update(primary);
  await sgsn.answer(await sgsn.request(Type.update), { cause: 192 });
  t.deepEqual([await overtaken, names().length], [false, 1]);
  const deleted = requester.modify(context(), streaming(64e3));
  await next.delete(primary, { teardown: true });
  await next.answer(await next.request(Type.update), { cause: 128 });
  t.deepEqual([await deleted, names()], [false, []]);
});

withTshark('traffic stops before the Delete is answered, and the last one has Teardown Ind', async (t) => {
  const { sgsn, requester, context, down } = await setUp(t);
  await sgsn.createSecondary(await sgsn.create(), { tft: tft('create', portFilter(0, 1, 6)) });
  for (const [index, [nsapi, fate]] of [
    [6, 5],
    [5, 'unknown-ue'],
  ].entries()) {
    const deleted = requester.deactivate(context(nsapi), 'a test');
    const request = await sgsn.request(Type.delete, index);
    t.is(await down(toPort(6)), fate);
    await sgsn.answer(request, { cause: 128 });
    await deleted;
  }
  t.deepEqual(fieldsOf(sgsn.received(Type.delete), 'tear_ind'), [
    ['0x14', '0x000000c0', '6', ''],
    ['0x14', '0x000000c0', '5', '1'],
  ]);
});

test('when all connections end, each SGSN has at most 128 Delete Requests to answer', async (t) => {
  const { sgsn, requester, names } = await setUp(t);
  await Promise.all(Array.from({ length: 130 }, (_, number) => sgsn.create({ imsi: imsiOf(number) })));
  const deleted = requester.deactivateAll('a test');
  await sgsn.flush();
  t.deepEqual([names(), sgsn.received(Type.delete).length], [[], 128]);
  for (let index = 0; index < 130; index++)
    await sgsn.answer(await sgsn.request(Type.delete, index), { cause: 128 });
  await deleted;
});

test('an Error Indication ends the one context whose downlink it names', async (t) => {
  const { sgsn, addSgsn, host, names } = await setUp(t);
  await sgsn.createSecondary(await sgsn.create(), { tft: tft('create', portFilter(0, 1, 6)) });
  await (await addSgsn()).indicateError(5, sgsn.address);
  await sgsn.indicateError(99);
  await sgsn.indicateError(5, host(9));
  await sgsn.sendUser(sgsn.build(Type.errorIndication, 0, { teidData: 5 }));
  await sgsn.indicateError(6);
  await until(() => names().length < 2);
  await sgsn.flush();
  t.deepEqual([names(), sgsn.received(Type.delete)], [[`${imsiOf(1)}/5`], []]);
});

withTshark("after an RNC's Error Indication the SGSN takes the direct tunnel back", async (t) => {
  const { sgsn, addSgsn, context, down, names } = await setUp(t);
  const [primary, rnc] = [await sgsn.create(), await addSgsn()];
  await sgsn.update(primary, { userAddress: parseAddress(rnc.address), teidData: 50, directTunnelFlags: 1 });
  t.is(await down(toPort(1), { to: rnc }), 50);
  await rnc.indicateError(50);
  const request = await sgsn.request(Type.update);
  t.is(await down(toPort(1)), 'send-failed');
  await sgsn.answer(request, { cause: 128, teidData: 51, gsnAddress: parseAddress(sgsn.address) });
  await until(() => context().bearer.peer);
  t.is(await down(toPort(1)), 51);
  t.deepEqual(fieldsOf([request], 'ei', 'dti'), [['0x12', '0x000000c0', '5', '1', '0']]);
  await sgsn.indicateError(51);
  await until(() => names().length === 0);
});

test("a response with another connection's TEID answers nothing", async (t) => {
  const { sgsn, requester, context } = await setUp(t);
  const other = await sgsn.create({ imsi: imsiOf(2), teidControl: 0xc2 });
  const own = await sgsn.create();
  const modified = requester.modify(context(), streaming(64e3));
  const { sequence } = await sgsn.request(Type.update);
  await sgsn.send(sgsn.build(Type.update + 1, other.teidControl, { cause: 197 }, sequence));
  await sgsn.send(sgsn.build(Type.update + 1, own.teidControl, { cause: 128 }, sequence));
  t.true(await modified);
});

test("the answer to our Update does not undo the SGSN's later Update", async (t) => {
  const { sgsn, requester, context } = await setUp(t);
  const primary = await sgsn.create();
  const modified = requester.modify(context(), streaming(64e3));
  const request = await sgsn.request(Type.update);
  await sgsn.update(primary, { qos: streaming(0) });
  await sgsn.answer(request, { cause: 128, qos: streaming(64e3) });
  t.deepEqual([await modified, rateOf(context())], [false, 0]);
});

test('the answer to our earlier Update does not undo our later one', async (t) => {
  const { sgsn, requester, context } = await setUp(t);
  await sgsn.create();
  const [earlier, later] = [64e3, 32e3].map((rate) => requester.modify(context(), streaming(rate)));
  for (const index of [1, 0]) await sgsn.answer(await sgsn.request(Type.update, index), { cause: 128 });
  t.deepEqual([await earlier, await later, rateOf(context())], [false, true, 32e3]);
});

test('the answer about a lost direct tunnel does not undo a newer tunnel', async (t) => {
  const { sgsn, addSgsn, context } = await setUp(t);
  const [primary, rnc] = [await sgsn.create(), await addSgsn()];
  const direct = (teidData) => ({ userAddress: parseAddress(rnc.address), teidData, directTunnelFlags: 1 });
  await sgsn.update(primary, direct(50));
  await rnc.indicateError(50);
  const request = await sgsn.request(Type.update);
  await sgsn.update(primary, direct(52));
  await sgsn.answer(request, { cause: 128, teidData: 51, gsnAddress: parseAddress(sgsn.address) });
  await sgsn.flush();
  t.deepEqual(context().enforced.peer, { address: rnc.address, teid: 52 });
});

const SECONDARY = { tft: tft('create', portFilter(0, 1, 6)) };

for (const [type, start] of [
  ['update', (requester, context) => requester.modify(context, streaming(64e3))],
  ['delete', (requester, context) => requester.deactivate(context, 'a test')],
]) {
  for (const [event, happen, copies] of [
    ['another UE attaches', ({ sgsn }) => sgsn.create({ imsi: imsiOf(2), teidControl: 0xc2 }), 5],
    ['a new session takes its NSAPI', ({ sgsn }) => sgsn.create({ nsapi: 6, teidControl: 0xc2 }), 1],
    ['another UE takes its control TEID', ({ sgsn }) => sgsn.create({ imsi: imsiOf(2) }), 1],
    ['the SGSN deletes the context', ({ sgsn }, primary) => sgsn.delete(primary, { nsapi: 6 }), 1],
    ['the SGSN deletes the connection', ({ sgsn }, primary) => sgsn.delete(primary, { teardown: true }), 1],
    ['the SGSN restarts', ({ sgsn }) => sgsn.create({ imsi: imsiOf(2), teidControl: 0xc2, recovery: 2 }), 1],
    [
      'the UE moves',
      async ({ addSgsn }, primary) => (await addSgsn()).update(primary, { teidControl: 1 }),
      1,
    ],
  ]) {
    test(`our ${type} request is ${copies > 1 ? 'still' : 'not'} repeated once ${event}`, async (t) => {
      const network = await setUp(t);
      const { sgsn, requester, context, clock } = network;
      const primary = await sgsn.create({ recovery: 1 });
      await sgsn.createSecondary(primary, SECONDARY);
      const finished = start(requester, context(6));
      await sgsn.request(Type[type]);
      await happen(network, primary);
      await clock.advance(15_000);
      await Promise.all([finished, sgsn.flush()]);
      t.is(sgsn.received(Type[type]).length, copies);
    });
  }
}

test('our Delete is not repeated once a secondary context has taken its NSAPI', async (t) => {
  const { sgsn, requester, context, clock } = await setUp(t);
  const primary = await sgsn.create();
  await sgsn.createSecondary(primary, SECONDARY);
  const deleted = requester.deactivate(context(6), 'a test');
  await sgsn.request(Type.delete);
  t.like(await sgsn.createSecondary(primary, SECONDARY), { cause: 128 });
  await clock.advance(15_000);
  await Promise.all([deleted, sgsn.flush()]);
  t.is(sgsn.received(Type.delete).length, 1);
});
