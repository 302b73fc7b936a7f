// The PDF's peer lists, changed while it runs.
import test from 'ava';
import { parsePrefix } from '../../dist/net/prefix.js';
import { audio, RTP, setUp } from '../gq/pdf.js';
import { barePep, clientClose, DRQ, GO, KA, OPN, startPep } from '../protocols/cops/peers.js';
import { until } from '../support/sockets.js';

const HERE = [parsePrefix('127.0.0.1')];
const ELSEWHERE = [parsePrefix('192.0.2.0/24')];

const af = (host, more) => ({ host, addresses: HERE, ...more });
const key = (id) => ({ id, secret: Buffer.from(`secret ${id}`) });
const connected = (pdf) => pdf.status().ggsns.flatMap(({ pepId, isConnected }) => (isConnected ? pepId : []));

test('peers that are no longer allowed are disconnected and kept out, and the rest go on', async (t) => {
  const { pdf, connectAf, connectPep, disconnections } = await setUp(t, {}, { go: {} });
  const [kept, pep, stranger] = [await connectAf(), await connectPep(), await barePep(t, pdf)];
  await connectAf({ host: 'other.ims.test' });
  const session = kept.openSession();
  const { token } = await session.send({ components: [audio('enabled')] });
  await pep.establish(1, token, [RTP]);

  pdf.reload({ go: { ggsns: [{ pepId: 'ggsn-1', address: HERE }] }, gq: { peers: [af('af.ims.test')] } });
  // Error 14 is Authentication Failure (RFC 2748 §2.2.8).
  t.deepEqual(await stranger.next(), clientClose(0, 14));
  await until(() => disconnections().length > 0);
  const held = session.send({ components: [{ number: 1, status: 'disabled' }] });
  t.like(await pep.next(), { kind: 'gates' });
  pep.report(1);
  await held;
  t.like(disconnections(), [{ peer: 'other.ims.test' }]);
  t.deepEqual([disconnections().length, connected(pdf)], [1, ['ggsn-1']]);

  const again = await barePep(t, pdf, { isOpen: false });
  again.send(OPN);
  t.deepEqual(await again.next(), clientClose(0, 14));
  await t.throwsAsync(connectAf({ host: 'other.ims.test' }), { message: /3010/ });
  pdf.reload({});
  await connectAf({ host: 'other.ims.test' });
  await barePep(t, pdf);
});

test('a list that cannot be served changes neither', async (t) => {
  const { pdf, connectAf, disconnections } = await setUp(t, {}, { go: {} });
  const [client, pep] = [await connectAf(), await barePep(t, pdf)];
  t.throws(
    () => pdf.reload({ go: { ggsns: [{ address: ELSEWHERE }] }, gq: { peers: [{ host: 'a.test' }] } }),
    {
      name: 'InputError',
      message: /without gq.tls.ca/,
    },
  );
  t.throws(
    () => pdf.reload({ go: { ggsns: [{ certificateName: 'g.test' }] }, gq: { peers: [af('a.test')] } }),
    {
      name: 'InputError',
      message: /without go.tls.ca/,
    },
  );
  pep.send(DRQ, KA);
  t.deepEqual(await pep.next(), KA);
  await client.openSession().send({});
  await barePep(t, pdf);
  t.deepEqual(disconnections(), []);
});

test('a peer that may no longer relay must connect again', async (t) => {
  const { pdf, connectAf, disconnections } = await setUp(t, { peers: [af('af.ims.test', { relay: true })] });
  await connectAf();
  pdf.reload({ gq: { peers: [af('af.ims.test')] } });
  await until(() => disconnections().length > 0);
  t.like(disconnections(), [{ why: 'it may no longer relay' }]);
});

test('keys may be added without a break, but not all withdrawn or newly demanded', async (t) => {
  const ggsns = (...keys) => [{ pepId: 'signer', keys }];
  const go = { ggsns: [...ggsns(key(1)), { address: HERE }] };
  const { pdf } = await setUp(t, {}, { go });
  const signer = startPep(t, pdf.port, { pepId: 'signer', security: { keys: [key(1), key(2)] } });
  t.is(await signer.outcome(), 'open');
  const plain = await barePep(t, pdf);

  pdf.reload({ go: { ggsns: [...ggsns(key(1), key(2)), { keys: [key(3)] }] } });
  // Error 15 is Authentication Required, and its sub-code names the Integrity object.
  t.deepEqual(await plain.next(), clientClose(0, 15, 0x1001));
  pdf.reload({ go: { ggsns: ggsns(key(2)) } });
  t.deepEqual(connected(pdf), ['signer']);
  pdf.reload({ go: { ggsns: ggsns(key(3)) } });
  t.deepEqual(connected(pdf), []);
  await until(() => signer.closes.length > 0);
  t.regex(signer.closes[0], /error 14/);
});

test("a GGSN's orderly shutdown is no cause for a warning, and a broken link is", async (t) => {
  const levels = [];
  const keep = (level) => (_, text) => text === 'the Go interface is down' && levels.push(level);
  const { pdf } = await setUp(t, {}, { go: {}, log: { info: keep('info'), warn: keep('warn') } });
  (await barePep(t, pdf)).send(clientClose(GO, 11));
  await until(() => levels.length === 1);
  (await barePep(t, pdf)).socket.destroy();
  await until(() => levels.length === 2);
  t.deepEqual(levels, ['info', 'warn']);
});
