// AF sessions and their tokens, and who may connect.
import test from 'ava';
import { parseAddress, parseEndpoint } from '../../dist/net/address.js';
import { parsePrefix } from '../../dist/net/prefix.js';
import { createAdmissionCheck } from '../../dist/pdf/go/admission.js';
import { goNetwork, startCall } from '../support/go-network.js';
import { media } from '../support/media.js';

test('a token names the PDF, and has a SESSION_ID of 128 bits that all vary', async (t) => {
  const pdf = await goNetwork(t).addPdf();
  const tokens = Array.from({ length: 100 }, () => Buffer.from(pdf.open().token));
  // RFC 3520 §3.2, §3.3: AUTH_SESSION, AUTH_ENT_ID as an FQDN, and SESSION_ID.
  const start = `0028000400100103${Buffer.from('pdf.lab.test').toString('hex')}00140200`;
  for (const token of tokens) t.regex(token.toString('hex'), new RegExp(`^${start}.{32}$`));
  const ids = tokens.map((token) => BigInt(`0x${token.toString('hex', 24)}`));
  t.is(
    ids.reduce((varied, id) => varied | (id ^ ids[0]), 0n),
    2n ** 128n - 1n,
  );
});

test('sessions are limited, and one that is refused or released leaves its place free', async (t) => {
  const pdf = await goNetwork(t).addPdf({ limits: { sessions: 1 } });
  t.throws(() => pdf.open({ components: [media(0)] }), { name: 'ServiceInformationError' });
  const session = pdf.open();
  t.throws(() => pdf.open(), { name: 'SessionError', message: 'the limit of 1 sessions is reached' });
  await session.release();
  await t.throwsAsync(session.update({}), { name: 'SessionError' });
  t.notThrows(() => pdf.open());
});

test('an update with one bad part changes nothing', async (t) => {
  const { link, session, voice, gates } = await startCall(t, { media: { status: 'disabled' } });
  await t.throwsAsync(session.update({ components: [media(1)], groups: [[{ component: 2 }]] }));
  await session.update({});
  t.deepEqual([await gates(voice, 5000), await link.names()], ['closed', '']);
});

test('TLS without a certificate is refused at the start', async (t) => {
  await t.throwsAsync(goNetwork(t).addPdf({ go: { tls: {} } }), {
    message: /needs a certificate and its key/,
  });
});

test('a GGSN is admitted by an entry whose every condition it meets', (t) => {
  const ggsns = [
    { address: [parsePrefix('192.0.2.0/24')] },
    { pepId: 'own', address: [parsePrefix('198.51.100.1')], certificateName: 'ggsn.lab.test' },
  ];
  const admit = createAdmissionCheck(parseAddress('192.0.2.200'), ggsns);
  const entry = (pepId, address, ...names) => ggsns.indexOf(admit(pepId, parseEndpoint(address, 1), names));
  t.deepEqual([entry('any', '192.0.2.1'), entry('any', '198.51.100.1', 'ggsn.lab.test')], [0, -1]);
  t.deepEqual([entry('own', '198.51.100.1', 'GGSN.lab.test'), entry('own', '198.51.100.1')], [1, -1]);
  t.is(entry('own', '192.0.2.1'), -1);
  t.throws(() => createAdmissionCheck(parseAddress('192.0.2.200'), undefined), {
    message: /must list the GGSNs/,
  });
});
