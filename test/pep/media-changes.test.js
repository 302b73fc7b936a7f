// Media that is removed, added again or moved, and the next call on its port (TS 29.207 §5.2.1.3).
import test from 'ava';
import { parseFilter } from '../../dist/net/filter-parser.js';
import { bound, conversational, placeCall, startCall, startNetwork } from '../support/go-network.js';
import { flowIds, media, withStatus } from '../support/media.js';
import { until } from '../support/sockets.js';

const BOTH = '1,1 1,2 2,1 2,2';

/** b=AS, b=RS and b=RR of one component, in bit/s. */
const RATE = 41_000 + 600 + 2000;

/** A session of two components on one context. */
async function startSharedBearer(t) {
  const network = await startNetwork(t);
  const { pdf, ggsn, ue, primary } = network;
  const session = pdf.open({ components: [media(1), media(2)] });
  const shared = await primary.activateSecondary(bound(session, BOTH));
  await session.heard(2);
  const rate = () => ggsn.connections.context(ue.imsi, shared.nsapi).bearer.authorisation.qos.uplink.rate;
  return { ...network, session, shared, rate };
}

test('removed media adds nothing to the rate, and has its gates back when it is added again', async (t) => {
  const { pdf, session, shared, gates, rate } = await startSharedBearer(t);
  await session.update(withStatus('removed', 2));
  t.deepEqual([rate(), await gates(shared, 5002)], [RATE, 'closed']);
  await session.update({ components: [media(2, { port: 6000 })] });
  t.deepEqual([rate(), await gates(shared, 6000), pdf.clock.pending], [2 * RATE, 'open', 0]);
});

test('media that is added again in a group of its own stays off its old context', async (t) => {
  const { session, shared, gates } = await startSharedBearer(t);
  await session.update(withStatus('removed', 2));
  await session.update({ components: [media(2)], groups: [[{ component: 2 }]] });
  t.deepEqual([await gates(shared, 5000), await gates(shared, 5002)], ['open', 'closed']);
});

test('a removal is not revoked at the time of an earlier one that was undone', async (t) => {
  const { pdf, session } = await startSharedBearer(t);
  await session.update(withStatus('removed', 1));
  await pdf.clock.advance(9000);
  await session.update({ components: [media(1), { number: 2, status: 'removed' }] });
  await pdf.clock.advance(9999);
  t.is(pdf.count('authorisation revoked'), 0);
  await pdf.clock.advance(1);
  t.is(pdf.count('authorisation revoked'), 1);
});

test('moving one medium to another context leaves the rest on the old one', async (t) => {
  const { pdf, session, primary, shared, gates, up, rate } = await startSharedBearer(t);
  const video = await primary.activateSecondary(bound(session, '2,1 2,2'));
  t.is(await session.heard(3), 'displaced, established, charging');
  t.like(session.events[2], { flows: flowIds('2,1 2,2'), isLast: false });
  await session.update({});
  t.deepEqual([rate(), await up(shared, 5002), pdf.clock.pending], [RATE, 'no-match', 0]);
  // The GGSN asks with the binding information that it has stored, which still names both components.
  await shared.modify({ qos: conversational(128_000) });
  t.deepEqual([await gates(shared, 5000), await gates(video, 5002)], ['open', 'open']);
});

test('both contexts of a moved medium survive the loss of the link', async (t) => {
  const { ggsn, link, session, primary, shared, gates } = await startSharedBearer(t);
  const video = await primary.activateSecondary(bound(session, '2,1 2,2'));
  await session.update({});
  await ggsn.cut();
  await ggsn.reconnect();
  await until(() => link.messages.some(({ name }) => name === 'SSC'));
  await until(() =>
    session.update({}).then(
      () => true,
      () => false,
    ),
  );
  t.deepEqual([await gates(shared, 5000), await gates(video, 5002)], ['open', 'open']);
});

test('the next call on the same port passes while the released one awaits its revocation', async (t) => {
  const call = await startCall(t);
  const { pdf, session, voice, gates, up, down } = call;
  await session.release();
  const next = await placeCall(pdf, call);
  await next.session.update({});
  await until(async () => (await down(5000)) !== 'gate-closed');
  t.deepEqual([await gates(next.voice, 5000), await up(voice, 5000)], ['open', 'gate-closed']);
  await next.voice.deactivate();
  await until(async () => (await down(5000)) === 'gate-closed');
});

test('a call that already shares the port passes as soon as the older one is released', async (t) => {
  const call = await startCall(t);
  const next = await placeCall(call.pdf, call);
  await call.session.release();
  t.is(await call.gates(next.voice, 5000), 'open');
});

test('what the next call does not claim of removed media stays closed', async (t) => {
  const { pdf, session, primary, down } = await startCall(t);
  await session.update(withStatus('removed'));
  const filters = [parseFilter('permit out 17 from 203.0.113.9 to 10.45.0.2 5000')];
  const next = pdf.open({ components: [media(1, { flows: [{ number: 1, filters }] })] });
  const voice = await primary.activateSecondary(bound(next, '1,1'));
  await session.update({});
  t.deepEqual([await down(5000, '203.0.113.9'), await down(5000)], [voice.nsapi, 'gate-closed']);
});

test('a call on the same port at another GGSN leaves the closed gates where they are', async (t) => {
  const { network, pdf, ggsn, ue, session, voice, gates } = await startCall(t);
  const { pools } = ggsn.connections.context(ue.imsi, 5).connection.apn.settings;
  const twin = await (await network.addGgsn([pdf], { apn: { pools } })).attach();
  await session.release();
  const next = await placeCall(pdf, twin);
  t.deepEqual([await twin.gates(next.voice, 5000), await gates(voice, 5000)], ['open', 'closed']);
});
