import { connect } from 'node:tls';
import { temporaryDirectory } from '../../support/files.js';
import { testNeeding } from '../../support/needs.js';
import { until } from '../../support/sockets.js';
import { makeCertificate } from './certificates.js';
import {
  barePdp,
  barePep,
  CAT,
  clientClose,
  frame,
  OPN,
  PEPID,
  startPdp,
  startPep,
  TEAR,
  wire,
} from './peers.js';

const test = testNeeding('openssl');

const START_TLS = '00081002 00000001';
const TLS_OPN = frame('10060000', `${PEPID} ${START_TLS}`);
const TLS_CAT = frame('10070000', `00080a01 0000001e ${START_TLS}`);

function authority(t) {
  const directory = temporaryDirectory(t);
  const ca = makeCertificate(directory, 'ca').certificate;
  const issue = (name, names) => ({ ca, ...makeCertificate(directory, name, { issuer: 'ca', names }) });
  const selfSigned = () => ({ ca, ...makeCertificate(directory, 'stranger') });
  return { ca, issue, selfSigned, tls: issue('pdf', 'DNS:pdf.example.net') };
}

test('messages pass both ways under TLS, with integrity too, and the tap sees plain text', async (t) => {
  const { issue, tls } = authority(t);
  const keys = [{ id: 1, secret: Buffer.from('secret') }];
  const operations = [];
  const pdp = await startPdp(t, {
    tls,
    admit: () => ({ keys }),
    tap: ({ bytes }) => operations.push(bytes[1]),
  });
  const pep = startPep(t, pdp.port, { security: { tls: issue('ggsn'), keys } });
  t.is(await pep.outcome(), 'open');
  pep.client.send(TEAR);
  await until(() => pdp.messages.length > 0);
  pdp.sessions[0].send({ operation: 'SSQ' });
  await pdp.server.close();
  await until(() => pep.closes.length > 0);
  t.deepEqual([pdp.messages, pep.messages], [[TEAR], [{ operation: 'SSQ' }]]);
  t.deepEqual(pep.closes, ['the peer closed with error 11 (shutting down)']);
  t.deepEqual(operations, [6, 7, 6, 7, 6, 7, 4, 5, 8]);
});

test("a PEP's names are its DNS names, else its addresses, else its common name", async (t) => {
  const { issue, tls } = authority(t);
  for (const [alternatives, expected] of [
    ['DNS:a.example.net,IP:192.0.2.1,DNS:b.example.net', ['a.example.net', 'b.example.net']],
    ['IP:192.0.2.1,IP:2001:db8::a', ['192.0.2.1', '2001:db8::a']],
    [undefined, ['ggsn']],
  ]) {
    const seen = [];
    const pdp = await startPdp(t, { tls, admit: (_, __, names) => seen.push(names) && {} });
    await startPep(t, pdp.port, { security: { tls: issue('ggsn', alternatives) } }).outcome();
    t.deepEqual(seen, [expected]);
  }
});

test('each side refuses a peer that does not prove itself', async (t) => {
  const { ca, issue, selfSigned, tls } = authority(t);
  const good = issue('ggsn');
  for (const [pdpTls, pepTls, name, outcome, complaint] of [
    [tls, { ca }, undefined, /error 14/, /the peer's certificate is missing/],
    [tls, selfSigned(), undefined, /error 14/, /the peer's certificate is refused/],
    [tls, good, 'other.example.net', /TLS failed: .*does not match/, /TLS failed|closed|ECONNRESET/],
    [selfSigned(), good, 'stranger', /TLS failed: self.signed/, /TLS failed|closed|ECONNRESET/],
    [tls, undefined, undefined, /error 15 .* 0x1002/, /must use TLS/],
    [undefined, good, undefined, /error 15 .* 0x1000/, /TLS, which is not offered/],
  ]) {
    const pdp = await startPdp(t, { tls: pdpTls });
    t.regex(await startPep(t, pdp.port, { name, security: { tls: pepTls } }).outcome(), outcome);
    await until(() => pdp.lines.length > 0);
    t.regex(pdp.lines[0], complaint);
    t.deepEqual(pdp.sessions, []);
  }
});

test('the PDP starts TLS unasked, and without a CA needs no certificate', async (t) => {
  const { ca, tls } = authority(t);
  const plain = await barePep(t, await startPdp(t, { tls: { ...tls, ca: undefined } }), { isOpen: false });
  plain.send(frame('10060000', PEPID));
  t.deepEqual(await plain.next(), TLS_CAT);
  const secured = wire(t, connect({ socket: plain.socket, ca, servername: 'pdf.example.net' }));
  secured.send(OPN);
  t.deepEqual(await secured.next(), CAT);
});

test('plain text after TLS was agreed is refused, and a handshake must end in time', async (t) => {
  const pdp = await startPdp(t, { tls: authority(t).tls });
  const early = await barePep(t, pdp, { isOpen: false });
  early.send(TLS_OPN, OPN);
  t.deepEqual([await early.next(), await early.next()], [TLS_CAT, clientClose(0, 15, 0x1002)]);
  for (const [bytes, wait] of [
    [[], 10_000],
    [[0x16, 3], 10_000],
    [[0x16, 3, 1, 0, 4, 9, 0, 0, 0], 0],
  ]) {
    const pep = await barePep(t, pdp, { isOpen: false });
    pep.send(TLS_OPN, Buffer.from(bytes));
    t.deepEqual(await pep.next(), TLS_CAT);
    await pdp.clock.advance(wait);
    await pep.ended();
  }
  t.deepEqual(pdp.sessions, []);
});

test('the PEP goes on neither without TLS nor with what came before it', async (t) => {
  const listener = await barePdp(t);
  const pep = startPep(t, listener.port, { security: { tls: { ca: authority(t).ca } } });
  const pdp = await listener.accept();
  t.deepEqual(pdp.first, TLS_OPN);
  pdp.send(frame('10070000', '00080a01 0000001e'));
  t.deepEqual(await pdp.next(), clientClose(0, 15, 0x1002));
  pep.client.reconnectNow();
  (await listener.accept()).send(TLS_CAT, CAT);
  await until(() => pep.closes.length === 2);
  t.regex(pep.closes[1], /TLS failed/);
});
