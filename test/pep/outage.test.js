// A PDF that dies, falls silent or is cut off, and what both sides hold afterwards (RFC 2748 §2.5).
import { fileURLToPath } from 'node:url';
import test from 'ava';
import { parseEndpoint } from '../../dist/net/address.js';
import { GoLink } from '../support/go-link.js';
import {
  bound,
  CACHE_LIFETIME,
  conversational,
  goNetwork,
  placeCall,
  rejectionOf,
  startCall,
  startNetwork,
} from '../support/go-network.js';
import { media, withStatus } from '../support/media.js';
import { startScriptedCall } from '../support/scripted-pdf.js';
import { startProgram } from '../support/server.js';
import { until } from '../support/sockets.js';

const DOWN = 'the Go interface is down';

async function startPdfProcess(t, host) {
  const script = fileURLToPath(new URL('./pdf-process.js', import.meta.url));
  const program = startProgram(process.execPath, [script, host]);
  t.teardown(() => program.stop('SIGKILL'));
  await until(() => program.stdout.endsWith('\n'));
  const token = Buffer.from(program.stdout.trim(), 'hex');
  return { fqdn: 'pdf.lab.test', host, port: 3288, token, kill: () => program.stop('SIGKILL') };
}

/** Returns once both sides know. */
async function cut({ pdf, ggsn, link }) {
  await ggsn.cut();
  await until(() => pdf.status().ggsns.every(({ isConnected }) => !isConnected));
  await link.take();
}

test('with the PDF killed, gates keep their state, until its successor ends them', async (t) => {
  const network = goNetwork(t);
  const pdf = await startPdfProcess(t, network.newHost());
  const ggsn = await network.addGgsn([pdf]);
  const { primary, gates } = await ggsn.attach();
  const voice = await primary.activateSecondary(bound(pdf));
  await pdf.kill();
  await until(() => ggsn.count(DOWN) === 1);
  t.is(await rejectionOf(t, primary.activateSecondary(bound(pdf))), 5);
  t.deepEqual(await gates(voice, 5000), [voice.nsapi, 'gate-closed']);

  const successor = await startPdfProcess(t, pdf.host);
  await ggsn.reconnect();
  t.like(await voice.nextRequest(), { type: 'delete' });
  t.is(await gates(await primary.activateSecondary(bound(successor)), 5001), 'open');
});

test('with the PDF silent, gates keep their state until the configured time ends', async (t) => {
  const { ggsn, link, session, primary, voice, gates, down } = await startCall(t, {
    pdf: { go: { keepAlive: 8000 } },
    ggsn: { go: { cacheLifetime: 20_000 } },
    media: { status: 'enabled-uplink' },
  });
  link.hold('ggsn');
  const code = rejectionOf(t, primary.activateSecondary(bound(session)));
  await link.take(1);
  await ggsn.clock.advance(7999);
  t.deepEqual([await code, ggsn.count(DOWN)], [5, 0]);
  await ggsn.clock.advance(1);
  t.is(ggsn.count(DOWN), 1);
  await ggsn.clock.advance(19_999);
  t.deepEqual(await gates(voice, 5000), ['gate-closed', 'arrived']);
  await ggsn.clock.advance(1);
  t.like(await voice.nextRequest(), { type: 'delete' });
  t.is(await down(5001), primary.nsapi);
});

test('during an outage only modifications within the authorisation are granted', async (t) => {
  const call = await startCall(t);
  const { voice, gates } = call;
  await cut(call);
  await voice.modify({ qos: conversational(16_000) });
  t.is(await rejectionOf(t, voice.modify({ qos: conversational(128_000) })), 5);
  t.like(voice.qos, conversational(16_000));
  t.is(await gates(voice, 5000), 'open');
});

test('after reconnection both sides agree on all that changed meanwhile', async (t) => {
  const held = await startCall(t);
  const { pdf, ggsn, link, primary, gates, down } = held;
  const calls = [];
  for (const port of [5002, 5004, 5006, 5008]) calls.push(await placeCall(pdf, held, { port }));
  const [deleted, released, lost, untouched] = calls;
  await cut(held);
  await t.throwsAsync(held.session.update(withStatus('disabled')), { name: 'EnforcementError' });
  await t.throwsAsync(released.session.release(), { message: /cannot be reached/ });
  await deleted.voice.deactivate();
  await lost.voice.modify({ qos: conversational(0) });
  t.is(await gates(held.voice, 5000), 'open');

  await ggsn.reconnect();
  t.is(await deleted.session.heard(1), 'deactivated');
  t.is(await lost.session.heard(1), 'loss');
  t.like(await released.voice.nextRequest(), { type: 'delete' });
  await until(() => pdf.handles() === 3);
  t.is(await gates(held.voice, 5000), 'closed');
  t.is(await down(5004), primary.nsapi);
  const names = (await link.take()).map(({ name }) => name);
  t.true(names.includes('SSQ') && names.indexOf('SSC') > names.lastIndexOf('REQ request'));

  await ggsn.clock.advance(CACHE_LIFETIME);
  t.is(await gates(untouched.voice, 5008), 'open');
  t.deepEqual([await untouched.session.heard(), await held.session.heard()], ['', '']);
  await held.session.update(withStatus('enabled'));
  t.is(await gates(held.voice, 5000), 'open');
});

test('a DRQ and a gate decision that are lost with the connection are made good', async (t) => {
  const call = await startCall(t);
  const { pdf, ggsn, link, session, voice, gates } = call;
  const other = await placeCall(pdf, call, { port: 5002 });
  await link.take(3);
  link.hold('ggsn');
  link.hold('pdf');
  const update = t.throwsAsync(session.update(withStatus('disabled')), { message: /cannot be reached/ });
  await other.voice.deactivate();
  await link.take(2);
  await cut(call);
  await update;
  await ggsn.reconnect();
  t.is(await other.session.heard(1), 'ggsn-lost');
  await session.update({});
  t.is(await gates(voice, 5000), 'closed');
});

test('a lost first report is made good, even after a refused modification', async (t) => {
  const network = await startNetwork(t);
  const { pdf, ggsn, link, primary } = network;
  const session = pdf.open({ components: [media(1)] });
  link.hold('pdf');
  const activation = primary.activateSecondary(bound(session));
  await link.take(2);
  link.release();
  link.hold('ggsn');
  const voice = await activation;
  await cut(network);
  link.mend();
  t.is(await rejectionOf(t, voice.modify(bound(session, '1,9'))), 6);
  t.is(await session.heard(2), 'established, charging');
  t.is(ggsn.count(DOWN), 1);
});

test('a recovery from 0 kbit/s during an outage reaches the AF', async (t) => {
  const call = await startCall(t);
  const { pdf, ggsn, link, session, voice } = call;
  await voice.modify({ qos: conversational(0) });
  t.is(await session.heard(1), 'loss');
  await cut(call);
  await voice.modify({ qos: conversational(44_000) });
  await ggsn.reconnect();
  await until(() => link.messages.at(-1).go?.charging);
  await session.update({});
  await pdf.clock.advance(5000);
  t.is(await session.heard(1), 'recovery');
});

test('a GGSN that comes back with no state has its bearers released', async (t) => {
  const call = await startCall(t);
  const { pdf, ggsn, link, session, voice } = call;
  await cut(call);
  await ggsn.clock.advance(CACHE_LIFETIME);
  t.like(await voice.nextRequest(), { type: 'delete' });
  await ggsn.reconnect();
  t.is(await session.heard(1), 'ggsn-lost');
  t.is(await link.names(5), 'OPN, CAT, REQ capabilities, DEC provision, RPT success');
  t.is(pdf.handles(), 0);
});

test('the PDF forgets a GGSN that stays away, and learns its bearers again', async (t) => {
  const call = await startCall(t, { pdf: { timers: { retention: 1000 } } });
  const { pdf, ggsn, session, voice, gates } = call;
  await cut(call);
  await pdf.clock.advance(1000);
  t.deepEqual([await session.heard(1), pdf.status().ggsns], ['ggsn-lost', []]);
  await ggsn.reconnect();
  t.is(await session.heard(2), 'established, charging');
  await session.update(withStatus('disabled'));
  t.is(await gates(voice, 5000), 'closed');
});

test('more contexts than one window of requests are all synchronised', async (t) => {
  const call = await startCall(t);
  const { pdf, ggsn } = call;
  const sessions = [];
  for (let count = 0; count < 300; count++) {
    const session = pdf.open({
      components: [media(1, { ue: `10.45.${(count + 3) >> 8}.${(count + 3) & 255}` })],
    });
    await ggsn.sgsn.addUe().activate(bound(session));
    sessions.push(session);
  }
  await until(() => sessions.at(-1).events.length === 2);
  await cut(call);
  await ggsn.reconnect();
  await until(() => call.link.messages.findLast(({ name }) => name === 'SSC'));
  await call.primary.activateSecondary(bound(pdf.open({ components: [media(1, { port: 5002 })] })));
  await Promise.all(sessions.map((session) => session.update(withStatus('disabled'))));
  t.is(pdf.handles(), 302);
});

test('an SSQ for one handle repeats that request, and one for an unknown handle gets a DRQ', async (t) => {
  const { pdf, link, handle, voice, gates } = await startScriptedCall(t);
  pdf.send({ operation: 'SSQ', handle });
  t.is(await link.names(3), 'SSQ, REQ request, SSC');
  pdf.answer(handle, { kind: 'nothing' });
  t.is(await link.names(2), 'DEC nothing, RPT success');
  pdf.send({ operation: 'SSQ', handle: 'abcd' });
  t.is(await link.names(3), 'SSQ, DRQ 10, SSC');
  t.is(await gates(voice, 5000), 'open');
});

test('a context ends if the PDF answers its repeated request with an error', async (t) => {
  const { pdf, link, handle, primary, voice, down } = await startScriptedCall(t);
  pdf.send({ operation: 'SSQ', handle });
  await link.take(3);
  pdf.answer(handle, { kind: 'error', error: { code: 4 } });
  t.like(await voice.nextRequest(), { type: 'delete' });
  t.is(await link.names(2), 'DEC error, DRQ 8');
  t.is(await down(5000), primary.nsapi);
});

test('after a reset the PEP returns to the backup that holds its calls', async (t) => {
  const network = goNetwork(t);
  const [primary, backup] = [await network.addPdf(), await network.addPdf()];
  const host = network.newHost();
  const [toPrimary, toBackup] = [await GoLink.start(host, primary), await GoLink.start(host, backup)];
  for (const link of [toPrimary, toBackup]) t.teardown(() => link.close());
  toPrimary.cut();
  const alternatives = [parseEndpoint(host, toBackup.port)];
  const pdfs = [{ fqdn: primary.fqdn, host, port: toPrimary.port, alternatives }];
  const ggsn = await network.addGgsn([], { go: { pdfs }, isAwaited: false });
  await ggsn.reconnect(toBackup);
  const ue = await ggsn.attach();
  const { session, voice } = await placeCall(backup, ue);

  toPrimary.mend();
  await ggsn.cut(toBackup);
  await ggsn.reconnect(toBackup);
  await until(() => toBackup.messages.filter(({ go }) => go?.charging).length === 2);
  await session.update(withStatus('disabled'));
  t.deepEqual([await ue.gates(voice, 5000), toPrimary.messages], ['closed', []]);
});
