// How a bearer ends (TS 29.207 §5.1.4, §5.2.1.3; TS 29.208 §6.3, §6.4).
import test from 'ava';
import { bound, startCall, startNetwork } from '../support/go-network.js';
import { media, withStatus } from '../support/media.js';
import { until } from '../support/sockets.js';

const REVOCATION = 'DEC revoke, RPT success, DRQ 4';

/** A session of two components, each on a context of its own. */
async function startTwoBearers(t) {
  const network = await startCall(t);
  const { session, primary, link } = network;
  await session.update({ components: [media(2)] });
  const video = await primary.activateSecondary(bound(session, '2,1 2,2'));
  await Promise.all([session.heard(2), link.take(3)]);
  return { ...network, video };
}

/** A session of two components on one context, of which the second has just been removed. */
async function removeSharedMedia(t) {
  const network = await startNetwork(t);
  const session = network.pdf.open({ components: [media(1), media(2)] });
  const voice = await network.primary.activateSecondary(bound(session, '1,1 1,2 2,1 2,2'));
  await session.heard(2);
  await session.update(withStatus('removed', 2));
  await network.link.take();
  return { ...network, session, voice };
}

test('the AF hears of each release by the SGSN, and which was the last', async (t) => {
  const { link, session, primary, voice, video, down } = await startTwoBearers(t);
  await voice.deactivate();
  t.is(await down(5000), primary.nsapi);
  await video.deactivate({ teardown: true });
  t.is(await session.heard(2), 'deactivated, deactivated');
  t.like(session.events.slice(-2), [{ isLast: false }, { isLast: true }]);
  t.is(await link.names(), 'DRQ 4, DRQ 4');
});

test('the AF hears of a release by the GGSN', async (t) => {
  const { ggsn, link, ue, session, voice } = await startCall(t);
  await ggsn.requester.deactivate(ggsn.connections.context(ue.imsi, voice.nsapi), 'an operator wants it');
  t.is(voice.ending, 'deleted-by-ggsn');
  t.deepEqual([await session.heard(1), await link.names()], ['deactivated', 'DRQ 4']);
});

test("a released session has each handle revoked after the operator's time", async (t) => {
  const { pdf, link, session, primary, voice, video, gates, down } = await startTwoBearers(t);
  await session.release();
  await link.take();
  await pdf.clock.advance(4999);
  t.deepEqual([await gates(voice, 5001), await gates(video, 5002)], ['closed', 'closed']);
  t.is(await link.names(), '');
  await pdf.clock.advance(1);
  for (const context of [voice, video])
    t.like(await context.nextRequest(), { type: 'delete', teardown: false });
  const byHandle = {};
  for (const { handle, name } of await link.take(6)) byHandle[handle] = [...(byHandle[handle] ?? []), name];
  t.deepEqual(
    Object.values(byHandle).map((names) => names.join(', ')),
    [REVOCATION, REVOCATION],
  );
  t.is(await down(5000), primary.nsapi);
  await until(() => pdf.handles() === 0);
});

test('deactivation stops the timer of a released session', async (t) => {
  const { pdf, session, voice } = await startCall(t);
  await session.release();
  t.is(pdf.clock.pending, 1);
  await voice.deactivate();
  await until(() => pdf.handles() === 0);
  t.is(pdf.clock.pending, 0);
});

test('removed media has its gates closed at once, and its context revoked later', async (t) => {
  const { pdf, link, session, voice, gates } = await removeSharedMedia(t);
  await pdf.clock.advance(9999);
  t.deepEqual(
    [await gates(voice, 5000), await gates(voice, 5002), await gates(voice, 5003)],
    ['open', 'closed', 'closed'],
  );
  await pdf.clock.advance(1);
  t.like(await voice.nextRequest(), { type: 'delete' });
  t.deepEqual([await link.names(3), await session.heard(1)], [REVOCATION, 'revoked']);
});

test('a request without the removed media stops its timer', async (t) => {
  const { pdf, session, primary, voice, gates, down } = await removeSharedMedia(t);
  await voice.modify(bound(session));
  t.is(await session.heard(1), 'modified');
  t.is(pdf.clock.pending, 0);
  t.deepEqual([await gates(voice, 5000), await down(5002)], ['open', primary.nsapi]);
});

test('deactivation stops the timer of removed media', async (t) => {
  const { pdf, session, voice } = await removeSharedMedia(t);
  t.is(pdf.clock.pending, 1);
  await voice.deactivate();
  t.is(await session.heard(1), 'deactivated');
  t.is(pdf.clock.pending, 0);
});

test('a duplicate binding revokes the earlier context', async (t) => {
  const { session, primary, voice, gates } = await startCall(t);
  const second = await primary.activateSecondary(bound(session, '1,1'));
  t.like(await voice.nextRequest(), { type: 'delete' });
  t.is(await gates(second, 5000), 'open');
  t.is(await session.heard(3), 'displaced, established, charging');
  t.like(session.events[2], { isLast: false });
});

test('the PDF removes a refused handle that the GGSN is slow to delete', async (t) => {
  const { pdf, link, primary } = await startNetwork(t);
  link.hold('pdf');
  const refusal = t.throwsAsync(primary.activateSecondary(bound(pdf.open())));
  await link.take(2);
  await pdf.clock.advance(5000);
  t.is(await link.names(1), 'DEC revoke');
  link.release();
  t.is((await refusal).policyCode, 1);
  await until(() => pdf.handles() === 0);
});
