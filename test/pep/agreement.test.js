// Random work by AFs and a UE over a link that stalls and breaks. Once it is whole, both sides must agree.

import { setTimeout } from 'node:timers/promises';
import test from 'ava';
import fc from 'fast-check';
import { bound, conversational, startNetwork } from '../support/go-network.js';
import { bothWays, media } from '../support/media.js';
import { until } from '../support/sockets.js';

const ROUNDS = 10;
const FLOWS = ['1,1', '2,1', '1,1 2,1'];
const STATUSES = ['enabled', 'disabled', 'enabled', 'disabled', 'removed'];

const among = (items, number) => items[number % items.length];

/** Each takes the world, a call and a number. None is awaited, and any may be refused. */
const STEPS = {
  status(_, call, number) {
    const component = among(call.components, number);
    if (component.status !== 'removed') component.status = among(STATUSES, number);
    return call.session.update({ components: [{ number: component.number, status: component.status }] });
  },
  rate: (_, { session }, number) =>
    session.update({ components: [{ number: 1, bandwidth: bothWays(among([20_000, 60_000], number)) }] }),
  release(_, call, number) {
    if (number % 3 !== 0) return undefined;
    for (const component of call.components) component.status = 'removed';
    return call.session.release();
  },
  async activate({ primary }, call, number) {
    call.contexts.push(await primary.activateSecondary(bound(call.session, among(FLOWS, number))));
  },
  modify: (_, { session, contexts }, number) =>
    contexts
      .at(-1)
      ?.modify(bound(session, among(FLOWS, number), conversational(among([0, 128_000], number)))),
  deactivate: (_, { contexts }, number) => among(contexts, number)?.deactivate(),
  hold: ({ link }, _, number) => link.hold(among(['pdf', 'ggsn'], number)),
  deliver: ({ link }) => link.release(),
  cut({ link }) {
    link.cut();
    link.mend();
  },
  wait: ({ pdf, ggsn }, _, number) =>
    among([pdf, ggsn, ggsn], number).clock.advance(among([600, 5000], number)),
};

const names = fc.constantFrom(...Object.keys(STEPS), 'activate', 'modify', 'status', 'deliver', 'wait');
const steps = fc.array(fc.tuple(names, fc.nat(1), fc.nat(29)), { minLength: 40, maxLength: 40 });

function openCall(pdf, port) {
  const components = [1, 2].map((number) => ({ number, port: port + 2 * number, status: 'enabled' }));
  const session = pdf.open({ components: components.map(({ number, port }) => media(number, { port })) });
  return { session, components, contexts: [] };
}

/** Lets every timer of both sides run out, and every message arrive. */
async function settle({ pdf, ggsn, link }) {
  link.release();
  let calm = 0;
  await until(async () => {
    const before = link.messages.length;
    await Promise.all([pdf.clock.advance(1000), ggsn.clock.advance(1000)]);
    await ggsn.engine.settled();
    for (let trip = 0; trip < 4; trip++) await ggsn.sgsn.echo();
    calm = link.isConnected && link.messages.length === before ? calm + 1 : 0;
    return calm > 11;
  });
}

async function check(t, { pdf, ue, primary, down }, calls, story) {
  const bearers = calls.flatMap(({ session }) => session.bearers());
  const gcidOf = ({ charging }) => Buffer.from(charging.gcid).readUInt32BE();
  const secondaries = ue.contexts.filter((context) => context !== primary);
  t.deepEqual(bearers.map(gcidOf).sort(), secondaries.map(({ chargingId }) => chargingId).sort(), story);
  t.is(pdf.handles(), bearers.length, story);
  for (const { session, components } of calls) {
    for (const { number, port, status } of components) {
      const bearer = session
        .bearers()
        .find(({ flows }) => flows.some(({ component }) => component === number));
      const context = bearer && secondaries.find(({ chargingId }) => chargingId === gcidOf(bearer));
      const passing = context?.qos.maximumRate.downlink === 0 ? 'over-rate' : context?.nsapi;
      const expected = bearer ? { enabled: passing, disabled: 'gate-closed' }[status] : primary.nsapi;
      t.is(await down(port), expected, story);
    }
  }
}

test('after random faults, the PDF and the GGSN hold the same bearers and gates', async (t) => {
  const ggsn = { gtp: { echoInterval: 1e9 }, go: { cacheLifetime: 1e9 } };
  const world = await startNetwork(t, { ggsn });
  for (const round of fc.sample(steps, { numRuns: ROUNDS, seed: 29_207 })) {
    const calls = [5000, 6000].map((port) => openCall(world.pdf, port));
    const pending = [];
    await world.link.take();
    for (const [name, call, number] of round) {
      pending.push(Promise.allSettled([STEPS[name](world, calls[call], number)]));
      await setTimeout(number % 3);
    }
    await settle(world);
    await Promise.all(pending);
    const told = (await world.link.take()).map(({ handle, name }) => `${handle ?? ''} ${name}`);
    await check(t, world, calls, `${round.join(' ')}\n${told.join('\n')}`);
    if (!t.passed) break;
    await Promise.all(calls.map(({ session }) => session.release()));
    await settle(world);
  }
});
