// Faults of the Go link, as the AF, the UE and the packets meet them. See also pep/outage.test.js.
import test from 'ava';
import { makeCertificate } from '../protocols/cops/certificates.js';
import { temporaryDirectory } from '../support/files.js';
import { testNeeding } from '../support/needs.js';
import { until } from '../support/sockets.js';
import { hear, refused } from './calls.js';
import { agreeOn, setUp } from './network.js';

test.serial(
  'an AAR that is refused while Go is cut opens no gate when it is restored, and still closes',
  async (t) => {
    const { network, talking, held, media } = await setUp(t);
    await network.cutGo();
    await refused(t, held.negotiate('sendrecv'));
    await refused(t, talking.negotiate('sendonly'));
    t.deepEqual(await media(), ['open', 'closed']);
    await network.restoreGo();
    t.deepEqual(await media(), ['uplink only', 'closed']);
    for (const { call } of [talking, held]) await call.describe([]);
    t.deepEqual(await media(), ['uplink only', 'closed']);

    // The offers are withdrawn, and the AF says again what stands.
    for (const { call } of [talking, held]) await call.finalError(500);
    t.deepEqual(await media(), ['open', 'closed']);
    await agreeOn(t, network, 2);
  },
);

test.serial('a refused AAR moves no gate to its new port', async (t) => {
  const { network, talking } = await setUp(t);
  await network.cutGo();
  await refused(t, talking.negotiate('sendrecv', 7000));
  await network.restoreGo();
  t.deepEqual([await talking.media(7000), await talking.media()], ['downlink only', 'downlink only']);
});

test.serial('when the GGSN stops reading, a bearer whose gates should close is revoked', async (t) => {
  const { network, talking, held, media } = await setUp(t);
  network.go.stall('server');
  const sent = network.goMessages.length;
  const refusals = [refused(t, talking.negotiate('inactive')), refused(t, held.negotiate('sendrecv'))];
  await until(() => network.goMessages.length === sent + 2);
  await network.clocks.pdf.advance(5000);
  await Promise.all(refusals);
  t.deepEqual(await media(), ['open', 'closed']);
  network.go.resume('server');
  t.is(await hear(talking), 'abort');
  await until(() => network.isGoQuiet);
  t.deepEqual(await media(), ['gone', 'closed']);
  await agreeOn(t, network, 1);
});

test.serial(
  'when the PDF stops reading, the GGSN refuses requests, and a new connection makes all good',
  async (t) => {
    const { network, talking, held, media } = await setUp(t, { go: { keepAlive: 30_000 } });
    network.go.stall('client');
    await talking.bearer.deactivate();
    const refusal = refused(t, held.negotiate('sendrecv'));
    await until(async () => (await held.media()) === 'open');
    // With no report the PDF refuses the AAR, and takes back what the GGSN has done.
    await network.clocks.pdf.advance(5000);
    await refusal;
    await until(async () => (await held.media()) === 'closed');
    await network.clocks.ggsn.advance(30_000);
    t.false(network.isGoUp);
    await network.cutGo();
    await network.restoreGo();
    t.is(await hear(talking), 'abort');
    t.deepEqual(await media(), ['gone', 'closed']);
    await agreeOn(t, network, 1);
  },
);

const keys = (secret) => [{ id: 1, secret: Buffer.from(secret) }];

function securityOf(t, { isTls, secret }) {
  const directory = temporaryDirectory(t);
  const ca = isTls && makeCertificate(directory, 'ca').certificate;
  const tlsOf = (name) =>
    isTls ? { ca, ...makeCertificate(directory, name, { issuer: 'ca', names: `DNS:${name}` }) } : undefined;
  const ggsn = { certificateName: isTls ? 'ggsn.lab.test' : undefined, keys: secret && keys(secret) };
  return {
    go: { tls: tlsOf('pdf.lab.test'), ggsns: [ggsn] },
    security: { tls: tlsOf('ggsn.lab.test'), keys: ggsn.keys },
  };
}

for (const [title, protection] of [
  ['TLS', { isTls: true }],
  ['Integrity', { secret: 'shared' }],
  ['TLS and Integrity', { isTls: true, secret: 'shared' }],
]) {
  testNeeding('openssl').serial(`under ${title} calls are controlled, before and after a cut`, async (t) => {
    const { network, talking, held, media } = await setUp(t, securityOf(t, protection));
    const token = Buffer.from(talking.call.token);
    t.is(Buffer.concat(network.go.seen).includes(token), !protection.isTls);
    // C-Num 16 and C-Type 1 in the last 24 octets (RFC 2748 §2.2.16).
    const isSigned = ({ bytes }) =>
      bytes.length >= 32 && bytes.readUInt32BE(bytes.length - 24) === 0x00181001;
    t.is(network.goMessages.every(isSigned), protection.secret !== undefined);

    await network.cutGo();
    await refused(t, talking.call.bye());
    await network.restoreGo();
    await held.negotiate('sendrecv');
    await agreeOn(t, network, 1);
    t.deepEqual(await media(), ['gone', 'open']);
  });
}
