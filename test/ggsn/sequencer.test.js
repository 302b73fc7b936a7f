// What arrives on Gn while a request awaits the PDF.

import test from 'ava';
import { formatAddress } from '../../dist/net/address.js';
import { buildQos, readQos } from '../../dist/protocols/gtp/qos.js';
import { encodeTft } from '../../dist/protocols/gtp/tft.js';
import { conversational, goNetwork } from '../support/go-network.js';
import { Type } from '../support/gtp.js';
import { bothWays, flowIds, media } from '../support/media.js';
import { until } from '../support/sockets.js';
import { imsiOf, openSgsn, portFilter, tft } from './network.js';

const OTHER_UE = { imsi: imsiOf(2), teidControl: 0xc2 };

/** A PDF with one session, a GGSN, two SGSNs, and a UE with its primary context at the first. */
async function setUp(t) {
  const network = goNetwork(t);
  const pdf = await network.addPdf();
  const ggsn = await network.addGgsn([pdf]);
  const { connections, engine, links } = ggsn;
  const open = () => openSgsn(network.newHost(), ggsn.gn, () => engine.settled());
  const [sgsn, next] = [await open(), await open()];
  t.teardown(() => {
    for (const connection of connections) connections.close(connection, 'the test is over');
    for (const each of [sgsn, next]) each.close();
  });
  const session = pdf.open({ components: [media(1), media(2)] });
  return {
    pdf,
    ggsn,
    sgsn,
    next,
    session,
    primary: await sgsn.create({ recovery: 1 }),
    context: (nsapi) => connections.context(imsiOf(1), nsapi),
    /** The elements of a request for those flows of the session. */
    bound: (flows = '1,1 1,2', rate = 44_000) => ({
      qos: buildQos(conversational(rate)),
      tft: encodeTft({ operation: 'none', bindings: [{ token: session.token, flows: flowIds(flows) }] }),
    }),
    /** Holds back the decision on a request. The function returned delivers it, and gives the response. */
    async awaitingPdf(request) {
      const [link] = links;
      const decisions = () => link.messages.filter(({ name }) => name.startsWith('DEC')).length;
      const before = decisions();
      link.hold('pdf');
      const response = request();
      await until(() => decisions() > before);
      return () => {
        link.release();
        return response;
      };
    },
    /** Each context as `UE/NSAPI`, with its SGSN if that is the second. */
    contexts: () =>
      [...connections].flatMap(({ imsi, contexts, sgsn: { address } }) =>
        contexts.map(
          ({ nsapi }) => `${imsi.at(-1)}/${nsapi}${formatAddress(address) === next.address ? ' moved' : ''}`,
        ),
      ),
  };
}

const plainSecondary = { tft: tft('create', portFilter(0, 1, 6)), teidData: 60 };

for (const [event, happen, cause, left] of [
  ['another UE attaches', ({ sgsn }) => sgsn.create(OTHER_UE), 128, ['1/5', '1/6', '2/5']],
  ['its primary context is modified', ({ sgsn, primary }) => sgsn.update(primary), 128, ['1/5', '1/6']],
  ['the UE moves', ({ next, primary }) => next.update(primary, { teidControl: 0xc1 }), 199, ['1/5 moved']],
  [
    'the control TEID changes',
    ({ sgsn, primary }) => sgsn.update(primary, { teidControl: 0xc1 }),
    199,
    ['1/5'],
  ],
  [
    'its NSAPI is taken',
    ({ sgsn, primary }) => sgsn.createSecondary(primary, plainSecondary),
    199,
    ['1/5', '1/6'],
  ],
  ['its data TEID is taken', ({ sgsn }) => sgsn.create({ ...OTHER_UE, teidData: 6 }), 199, ['1/5', '2/5']],
  ['its control TEID is taken', ({ sgsn }) => sgsn.create({ imsi: imsiOf(2) }), 199, ['1/5', '2/5']],
  ['a new session begins', ({ sgsn }) => sgsn.create(), 210, ['1/5']],
  ['it is torn down', ({ sgsn, primary }) => sgsn.delete(primary, { nsapi: 6, teardown: true }), 210, []],
  ['the SGSN restarts', ({ sgsn }) => sgsn.create({ ...OTHER_UE, recovery: 40 }), 210, ['2/5']],
]) {
  test(`a secondary Create gets cause ${cause} if ${event} while the PDF decides`, async (t) => {
    const network = await setUp(t);
    const { pdf, sgsn, primary, bound, awaitingPdf, contexts } = network;
    const decide = await awaitingPdf(() => sgsn.createSecondary(primary, { ...bound(), recovery: 1 }));
    t.like(await happen(network), { cause: 128 });
    t.like(await decide(), { cause });
    t.deepEqual(contexts(), left);
    await until(() => pdf.handles() === (cause === 128 ? 1 : 0));
  });
}

for (const [event, happen, left] of [
  ['a newer session begins elsewhere', ({ next }) => next.create({ nsapi: 7 }), ['1/5', '1/7 moved']],
  ['the UE moves', ({ next, primary }) => next.update(primary, { teidControl: 0xc1 }), ['1/5 moved']],
  ['the SGSN restarts', ({ sgsn }) => sgsn.create({ ...OTHER_UE, recovery: 40 }), ['2/5']],
]) {
  test(`a primary Create is refused if ${event} while the PDF decides`, async (t) => {
    const network = await setUp(t);
    const { sgsn, bound, awaitingPdf, contexts } = network;
    const decide = await awaitingPdf(() =>
      sgsn.create({ ...bound(), nsapi: 7, teidControl: 0xc7, recovery: 1 }),
    );
    await happen(network);
    t.like(await decide(), { cause: 199 });
    t.deepEqual(contexts(), left);
  });
}

test('the restart of an SGSN is seen when all that it has is a request at the PDF', async (t) => {
  const { next, bound, awaitingPdf, contexts } = await setUp(t);
  const decide = await awaitingPdf(() => next.create({ ...bound(), imsi: imsiOf(3), recovery: 1 }));
  await next.create({ ...OTHER_UE, recovery: 40 });
  t.like(await decide(), { cause: 199 });
  t.deepEqual(contexts(), ['1/5', '2/5 moved']);
});

test('a Delete wins over a Create that awaits the PDF, and the AF hears of both in order', async (t) => {
  const { pdf, sgsn, primary, session, bound, awaitingPdf, contexts } = await setUp(t);
  const decide = await awaitingPdf(() => sgsn.createSecondary(primary, bound()));
  t.like(await sgsn.delete(primary, { nsapi: 6 }), { cause: 128 });
  t.like(await decide(), { cause: 210 });
  t.deepEqual([contexts(), await session.heard(3)], [['1/5'], 'established, charging, deactivated']);
  t.is(pdf.handles(), 0);
  t.like(await sgsn.createSecondary(primary, bound()), { cause: 128 });
});

test('of Create, Delete and Create on one NSAPI, all before any decision, the last stands', async (t) => {
  const { sgsn, primary, bound, awaitingPdf, context } = await setUp(t);
  const decide = await awaitingPdf(() => sgsn.createSecondary(primary, bound()));
  await sgsn.delete(primary, { nsapi: 6 });
  const last = sgsn.createSecondary(primary, { ...bound('2,1 2,2'), teidData: 61 });
  await sgsn.flush();
  t.like([await decide(), await last], [{ cause: 199 }, { cause: 128 }]);
  t.is(context(6).enforced.peer.teid, 61);
});

test('a Create outlives the later deletion of the context that it is linked to', async (t) => {
  const { sgsn, primary, bound, awaitingPdf, contexts } = await setUp(t);
  await sgsn.createSecondary(primary, { ...plainSecondary, nsapi: 7 });
  const decide = await awaitingPdf(() => sgsn.createSecondary(primary, bound()));
  await sgsn.delete(primary);
  t.like(await decide(), { cause: 128 });
  t.deepEqual(contexts(), ['1/7', '1/6']);
});

test('a Create takes its TEID from an older context before the PDF has decided', async (t) => {
  const { sgsn, primary, bound, awaitingPdf, contexts } = await setUp(t);
  await sgsn.create({ ...OTHER_UE, teidData: 6 });
  const decide = await awaitingPdf(() => sgsn.createSecondary(primary, bound()));
  t.deepEqual(contexts(), ['1/5']);
  t.like(await decide(), { cause: 128 });
});

test('a late response is withheld once its sequence number belongs to another request', async (t) => {
  const { pdf, sgsn, primary, bound, awaitingPdf } = await setUp(t);
  const decide = await awaitingPdf(() =>
    sgsn.send(sgsn.build(Type.create, primary.teidControl, sgsn.secondary(bound()), 900)),
  );
  await sgsn.exchange(sgsn.build(Type.create, 0, sgsn.primary({ ...OTHER_UE, recovery: 2 }), 900));
  await decide();
  await until(() => pdf.handles() === 0);
  await sgsn.flush();
  const responses = sgsn.received(Type.create + 1).filter(({ sequence }) => sequence === 900);
  t.deepEqual(
    responses.map(({ cause }) => cause),
    [128],
  );
});

/** The same with a context for the first medium, on NSAPI 6. */
async function setUpCall(t) {
  const network = await setUp(t);
  const { sgsn, primary, session, bound } = network;
  await sgsn.createSecondary(primary, bound());
  await session.heard(2);
  return { ...network, modify: (from, more) => from.update(primary, { nsapi: 6, ...more }) };
}

test('of two Updates that both need the PDF, the later stands', async (t) => {
  const { sgsn, bound, modify, awaitingPdf, context } = await setUpCall(t);
  const decide = await awaitingPdf(() => modify(sgsn, bound('1,1 1,2 2,1 2,2', 88_000)));
  const later = modify(sgsn, bound('2,1 2,2', 32_000));
  await sgsn.flush();
  t.like([await decide(), await later], [{ cause: 199 }, { cause: 128 }]);
  t.deepEqual(readQos(context(6).bearer.qos).guaranteedRate, bothWays(32_000));
});

test("an Update that awaits the PDF does not undo another context's change of SGSN", async (t) => {
  const { sgsn, next, primary, bound, modify, awaitingPdf, contexts } = await setUpCall(t);
  const decide = await awaitingPdf(() => modify(sgsn, bound('2,1 2,2')));
  await next.update(primary, { teidControl: 0xc1 });
  t.like(await decide(), { cause: 199 });
  t.deepEqual(contexts(), ['1/5 moved', '1/6 moved']);
});

test("the new SGSN's Update outlives the old one's Error Indication while the PDF decides", async (t) => {
  const { sgsn, next, primary, bound, modify, awaitingPdf, context } = await setUpCall(t);
  const decide = await awaitingPdf(() => modify(next, { ...bound('2,1 2,2'), teidControl: 0xc1 }));
  await sgsn.indicateError(6);
  await until(() => context(6)?.bearer.peer === undefined);
  await next.update(primary, { teidControl: 0xc1 });
  t.like(await decide(), { cause: 128 });
  t.deepEqual(context(6).enforced.peer, { address: next.address, teid: 6 });
});

test('an Update that awaits the PDF does not keep a context whose TEID is taken', async (t) => {
  const { sgsn, bound, modify, awaitingPdf, contexts } = await setUpCall(t);
  const decide = await awaitingPdf(() => modify(sgsn, bound('2,1 2,2')));
  await sgsn.create({ ...OTHER_UE, teidData: 6 });
  t.like(await decide(), { cause: 192 });
  t.deepEqual(contexts(), ['1/5', '2/5']);
});

test("0 kbit/s in the SGSN's answer to our Update reaches the AF as a loss", async (t) => {
  const { ggsn, sgsn, session } = await setUpCall(t);
  await session.update({ components: [{ number: 1, bandwidth: bothWays(20_000) }] });
  await ggsn.clock.advance(10_000);
  await sgsn.answer(await sgsn.request(Type.update), { cause: 128, qos: buildQos(conversational(0)) });
  t.is(await session.heard(1), 'loss');
});
