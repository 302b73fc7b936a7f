// A table with no room left, between the real AF, PDF and SGSN.
import test from 'ava';
import { media, withStatus } from '../support/media.js';
import { hear, placeCall, refused } from './calls.js';
import { agreeOn, setUp } from './network.js';

async function setUpFull(t) {
  const calls = await setUp(t);
  await calls.network.fillTable();
  return calls;
}

test.serial('in a full table an activation gets cause 212, and gates close and open', async (t) => {
  const { network, primary, talking, held, media } = await setUpFull(t);
  t.like(await t.throwsAsync(placeCall(network, primary, 6004)), { cause: 212 });
  await agreeOn(t, network, 3, 2);
  t.deepEqual(await media(), ['open', 'closed']);
  await talking.negotiate('inactive');
  await held.negotiate('sendrecv');
  t.deepEqual(await media(), ['closed', 'open']);
  await held.call.bye();
  t.deepEqual(await media(), ['closed', 'closed']);
  await agreeOn(t, network, 2);
  await network.emptyTable();
  t.is(await (await placeCall(network, primary, 6004)).media(), 'open');
});

test.serial(
  'in a full table a gate closes that fell due while Go was cut, and no bearer is lost',
  async (t) => {
    const { network, talking, media } = await setUpFull(t);
    await network.cutGo();
    await refused(t, talking.negotiate('inactive'));
    await network.restoreGo();
    t.deepEqual(await media(), ['closed', 'closed']);
    t.false(network.goMessages.some(({ name }) => name === 'RPT failure'));
    await agreeOn(t, network, 2);
  },
);

test.serial('a pushed decision that does not fit is refused to the AF, and is not tried again', async (t) => {
  const { network, held } = await setUpFull(t);
  const filters = ['permit out 17 from any to 10.46.0.1 6002', 'permit in 17 from any to 198.51.100.7 7000'];
  await refused(t, held.call.describe([{ number: 1, status: 'enabled', flows: [{ number: 1, filters }] }]));
  await network.emptyTable();
  await held.call.describe([]);
  t.deepEqual([await held.media(), await held.media(7000)], ['closed', 'closed']);
  await agreeOn(t, network, 2);
});

test.serial('a pushed decision that would close a gate and does not fit ends the bearer', async (t) => {
  const { network, talking, media } = await setUpFull(t);
  await refused(t, talking.negotiate('sendrecv', 7000));
  t.is(await hear(talking), 'abort');
  t.deepEqual(await media(), ['gone', 'closed']);
  await agreeOn(t, network, 1);
});

test.serial('in a full table contexts are removed, by the SGSN and by the PDF', async (t) => {
  const { network, talking, held, media } = await setUpFull(t);
  await talking.bearer.deactivate();
  await network.fillTable();
  await held.call.bye();
  await network.clocks.pdf.advance(5000);
  t.like(await held.bearer.nextRequest(), { type: 'delete' });
  t.deepEqual(await media(), ['gone', 'gone']);
  await agreeOn(t, network, 0);
});

test.serial(
  'a context is removed even if the rest of its UE outgrows the room that is kept for removals',
  async (t) => {
    const { network, primary, talking, media } = await setUp(t);
    for (let context = 0; context < 8; context++) {
      const tft = Array.from({ length: 14 }, (_, index) => 14 * context + index).map((precedence) => ({
        precedence,
        filter: `permit out udp from 192.0.2.${precedence} to assigned ${1000 + precedence}`,
      }));
      await primary.activateSecondary({ tft });
    }
    await network.fillTable();
    await talking.bearer.deactivate();
    t.is(await hear(talking), 'abort');
    t.deepEqual(await media(), ['gone', 'closed']);
    t.like(network.counts(), { pdf: 1, ggsn: 9, table: 9 });
  },
);

test.serial(
  'a decision by address that does not fit closes its gates, and is installed once it fits',
  async (t) => {
    const { network, primary } = await setUp(t, { bindByAddress: true });
    const ue = primary.ipv4;
    const passes = async (port) => (await network.access.probe([{ ue, port }]))[0] !== false;
    const session = network.pdf.openSession({}, { components: [media(1, { ue })] });
    await session.enforce();
    t.true(await passes(5000));
    await network.fillTable();
    const added = Array.from({ length: 30 }, (_, index) => media(index + 2, { ue, status: 'disabled' }));
    const components = [...withStatus('disabled').components, ...added];
    await t.throwsAsync(session.update({ components }), { message: /reported a failure/ });
    t.false(await passes(5000));
    await network.emptyTable();
    await network.clocks.pdf.advance(5000);
    await network.restoreGo();
    t.deepEqual([await passes(5000), await passes(5001), await passes(5002)], [false, true, false]);
  },
);
