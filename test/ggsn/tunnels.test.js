// TEIDs that a peer uses again, and messages about a tunnel or from an SGSN that a UE has left.

import test from 'ava';
import { parseAddress } from '../../dist/net/address.js';
import { Type } from '../support/gtp.js';
import { until } from '../support/sockets.js';
import { imsiOf, portFilter, QOS, setUp, tft, toPort } from './network.js';

const SECONDARY = { tft: tft('create', portFilter(0, 1, 6)) };
const OTHER_UE = { imsi: imsiOf(2), teidControl: 0xc2 };

for (const [request, take] of [
  ['a primary Create', ({ sgsn }) => sgsn.create({ ...OTHER_UE, teidData: 5 })],
  [
    'a secondary Create',
    async ({ sgsn }) => sgsn.createSecondary(await sgsn.create(OTHER_UE), { ...SECONDARY, teidData: 5 }),
  ],
  ['an Update', async ({ sgsn }) => sgsn.update(await sgsn.create(OTHER_UE), { teidData: 5 })],
  [
    'a Create from another control address',
    async ({ sgsn, addSgsn }) =>
      (await addSgsn()).create({ ...OTHER_UE, teidData: 5, userAddress: parseAddress(sgsn.address) }),
  ],
]) {
  test(`${request} that takes a downlink TEID ends the context that had it`, async (t) => {
    const network = await setUp(t);
    const { sgsn, down, context } = network;
    const { ipv4 } = await sgsn.create();
    t.like(await take(network), { cause: 128 });
    t.deepEqual([await down(toPort(6, ipv4)), context()], ['unknown-ue', undefined]);
    t.is(await down(toPort(6, '10.45.0.3')), 5);
    t.deepEqual(sgsn.received(Type.delete), []);
  });
}

test('the same TEIDs at another SGSN, or in a refused request, take nothing', async (t) => {
  const { sgsn, addSgsn, down } = await setUp(t);
  await sgsn.create();
  t.like(await (await addSgsn()).create({ imsi: imsiOf(2), teidData: 5 }), { cause: 128 });
  t.like(await sgsn.create({ imsi: imsiOf(3), teidData: 5, apn: 'other' }), { cause: 219 });
  t.is(await down(toPort(1)), 5);
});

test('when an RNC reuses a TEID, the older context stays and the SGSN takes its tunnel back', async (t) => {
  const { sgsn, addSgsn, context, down } = await setUp(t);
  const rnc = await addSgsn();
  const direct = { userAddress: parseAddress(rnc.address), teidData: 50, directTunnelFlags: 1 };
  await sgsn.create(direct);
  await sgsn.create({ ...OTHER_UE, ...direct });
  t.is(await down(toPort(1), { to: rnc }), 'send-failed');
  const request = await sgsn.request(Type.update);
  t.like(request, { teid: 0xc0, directTunnelFlags: 4 });
  await sgsn.answer(request, { cause: 128, teidData: 51, gsnAddress: parseAddress(sgsn.address) });
  await until(() => context().bearer.peer);
  t.deepEqual([await down(toPort(1)), await down(toPort(1, '10.45.0.3'), { to: rnc })], [51, 50]);
});

test('no request goes to a control TEID that the SGSN has given to another subscriber', async (t) => {
  const { sgsn, requester, context, names } = await setUp(t);
  await sgsn.create();
  await sgsn.create({ imsi: imsiOf(2), teidControl: 0xc0 });
  t.false(await requester.modify(context(), QOS));
  await requester.deactivate(context(), 'a test');
  await sgsn.flush();
  t.deepEqual(
    [names(), sgsn.received(Type.update), sgsn.received(Type.delete)],
    [[`${imsiOf(2)}/5`], [], []],
  );
});

test('an Error Indication for a TEID that has just changed hands is checked with the SGSN', async (t) => {
  const { sgsn, names } = await setUp(t);
  await sgsn.delete(await sgsn.create(), { teardown: true });
  await sgsn.create({ ...OTHER_UE, teidData: 5 });
  for (const [index, [cause, left]] of [
    [128, [`${imsiOf(2)}/5`]],
    [192, []],
  ].entries()) {
    await sgsn.indicateError(5);
    const request = await sgsn.request(Type.update, index);
    t.like(request, { teid: 0xc2, nsapi: 5, qos: undefined });
    await sgsn.answer(request, { cause });
    await sgsn.flush();
    t.deepEqual(names(), left);
  }
});

for (const [event, lose] of [
  ['sends an Error Indication', (sgsn) => sgsn.indicateError(6)],
  ['reuses its TEID', (sgsn) => sgsn.create({ ...OTHER_UE, teidData: 6 })],
]) {
  test(`a context can follow its UE after the old SGSN ${event}`, async (t) => {
    const { sgsn, addSgsn, context, down } = await setUp(t);
    const [primary, next] = [await sgsn.create(), await addSgsn()];
    await sgsn.createSecondary(primary, SECONDARY);
    await next.update(primary, { teidControl: 0xc1 });
    await lose(sgsn);
    await until(() => context(6)?.bearer.peer === undefined);
    t.is(await down(toPort(6)), 'send-failed');
    t.like(await next.update(primary, { nsapi: 6 }), { cause: 128 });
    t.is(await down(toPort(6), { to: next }), 6);
  });
}

test('an SGSN that the UE has left changes nothing, until it takes the UE back', async (t) => {
  const { sgsn, addSgsn, state, names } = await setUp(t);
  const [primary, second, third] = [await sgsn.create(), await addSgsn(), await addSgsn()];
  for (const next of [second, third]) await next.update(primary, { teidControl: 0xc1 });
  const before = state();
  for (const old of [sgsn, second]) {
    t.like(await old.createSecondary(primary, SECONDARY), { cause: 210 });
    t.like(await old.update(primary), { cause: 192 });
    t.like(await old.delete(primary, { teardown: true }), { cause: 192 });
  }
  t.deepEqual(state(), before);
  t.like(await sgsn.update(primary, { teidControl: 0xc3 }), { cause: 128 });
  t.like(await sgsn.delete(primary, { teardown: true }), { cause: 128, teid: 0xc3 });
  t.deepEqual(names(), []);
});

test('an SGSN that names another control address may still send from its first', async (t) => {
  const { sgsn, host } = await setUp(t);
  const primary = await sgsn.create();
  await sgsn.update(primary, { gsnAddress: parseAddress(host(9)) });
  t.like(await sgsn.delete(primary, { teardown: true }), { cause: 128 });
});
