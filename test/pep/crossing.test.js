// Messages that pass each other on the wire, or come too late.

import test from 'ava';
import {
  bound,
  conversational,
  placeCall,
  rejectionOf,
  startCall,
  startNetwork,
} from '../support/go-network.js';
import { bothWays, media, withStatus } from '../support/media.js';
import { startScriptedCall } from '../support/scripted-pdf.js';
import { until } from '../support/sockets.js';

/** Lets each side send one message before it has the other's. Gives what the two actions give. */
async function cross(link, atPdf, atGgsn) {
  link.hold('pdf');
  link.hold('ggsn');
  const outcomes = Promise.all([atPdf(), atGgsn()]);
  await link.take(2);
  link.release();
  return outcomes;
}

async function crossDeletion(t, call, decide) {
  const { pdf, link, primary, voice, gates, down } = call;
  await link.take();
  await cross(link, decide, () => voice.deactivate());
  await until(() => pdf.handles() === 0);
  t.is(await down(5000), primary.nsapi);
  const next = await placeCall(pdf, call);
  t.is(await link.names(3), 'REQ request, DEC authorise, RPT success');
  t.is(await gates(next.voice, 5000), 'open');
}

test('a gate decision that crosses a DRQ is dropped, and the connection goes on', async (t) => {
  const call = await startCall(t, { media: { status: 'disabled' } });
  await crossDeletion(t, call, () => call.session.update(withStatus('enabled')));
});

test('a revocation that crosses a DRQ is dropped, and the connection goes on', async (t) => {
  const call = await startCall(t);
  await call.session.release();
  await crossDeletion(t, call, () => call.pdf.clock.advance(5000));
});

test('a pushed decision that crosses a request is not taken for its answer', async (t) => {
  const { link, session, voice, gates } = await startCall(t);
  await session.update({ components: [media(2)] });
  await cross(
    link,
    () => session.update({ components: [media(1, { port: 6000 })] }),
    () => voice.modify(bound(session, '1,1 1,2 2,1 2,2', conversational(88_000))),
  );
  t.deepEqual(voice.qos.guaranteedRate, bothWays(88_000));
  t.deepEqual([await gates(voice, 6000), await gates(voice, 5002)], ['open', 'open']);
  await session.update(withStatus('disabled'));
  t.deepEqual([await gates(voice, 6000), await gates(voice, 5002)], ['closed', 'open']);
});

test('a gate decision that crosses a request stays in force', async (t) => {
  const { link, session, voice, gates } = await startCall(t);
  await cross(
    link,
    () => session.update(withStatus('disabled')),
    () => voice.modify({ qos: conversational(128_000) }),
  );
  t.is(await gates(voice, 5000), 'closed');
});

test('a revocation that crosses a request ends the context', async (t) => {
  const { pdf, link, session, primary, voice, down } = await startCall(t);
  await session.release();
  await link.take();
  await cross(
    link,
    () => pdf.clock.advance(5000),
    () => t.throwsAsync(voice.modify({ qos: conversational(128_000) }), { name: 'RefusalError' }),
  );
  await until(() => voice.ending === 'deleted-by-ggsn' && pdf.handles() === 0);
  t.is(await down(5000), primary.nsapi);
});

test('an update by the AF follows a first decision that is still on its way', async (t) => {
  const { pdf, link, primary, gates } = await startNetwork(t);
  const session = pdf.open({ components: [media(1)] });
  link.hold('pdf');
  const activation = primary.activateSecondary(bound(session));
  await link.take(2);
  const update = session.update(withStatus('disabled'));
  t.is(await link.names(1), 'DEC gates');
  link.release();
  const [voice] = await Promise.all([activation, update]);
  t.is(await gates(voice, 5000), 'closed');
});

test('a decision for a UE that has left meanwhile gets a failure report', async (t) => {
  const { pdf, ggsn, link, ue, primary, down } = await startNetwork(t);
  const session = pdf.open({ components: [media(1)] });
  link.hold('pdf');
  const refusal = t.throwsAsync(primary.activateSecondary(bound(session)), { name: 'RefusalError' });
  await link.take(2);
  ggsn.connections.close(ggsn.connections.context(ue.imsi, primary.nsapi).connection, 'the UE has left');
  link.release();
  await refusal;
  t.is(await link.names(2), 'RPT failure, DRQ 7');
  await until(() => pdf.handles() === 0);
  t.deepEqual([await down(5000), await session.heard()], ['unknown-ue', '']);
});

test('a modification that is decided too late is undone on both sides', async (t) => {
  const { ggsn, link, session, primary, voice, gates, down } = await startCall(t);
  await session.update({ components: [media(2)] });
  link.hold('pdf');
  const code = rejectionOf(t, voice.modify(bound(session, '2,1 2,2')));
  await link.take(2);
  await ggsn.clock.advance(5000);
  t.is(await code, 5);
  link.release();
  t.is(await link.names(4), 'RPT failure, REQ request, DEC authorise, RPT success');
  t.deepEqual([await gates(voice, 5000), await down(5002)], ['open', primary.nsapi]);
  await session.update(withStatus('disabled'));
  t.is(await gates(voice, 5000), 'closed');
});

test('a NULL decision that comes too late modifies nothing', async (t) => {
  const { pdf, ggsn, link, ue, handle, voice } = await startScriptedCall(t);
  const { bearer } = ggsn.connections.context(ue.imsi, voice.nsapi);
  const code = rejectionOf(t, voice.modify(bound(pdf, '1,1', conversational(16_000))));
  await link.take(1);
  await ggsn.clock.advance(5000);
  t.is(await code, 5);
  pdf.answer(handle, { kind: 'nothing' });
  t.is(await link.names(3), 'DEC nothing, RPT failure, REQ request');
  t.is(ggsn.connections.context(ue.imsi, voice.nsapi).bearer, bearer);
});

test('a modification that awaits the PDF does not undo a change of SGSN', async (t) => {
  const { ggsn, link, ue, voice, gates } = await startCall(t);
  link.hold('pdf');
  const refusal = t.throwsAsync(voice.modify({ qos: conversational(128_000) }), { name: 'RefusalError' });
  await link.take(2);
  await ue.handOver(await ggsn.addSgsn());
  link.release();
  await refusal;
  t.is(await gates(voice, 5000), 'open');
});
