import { FQDN, setUp } from '../../gq/pdf.js';
import { temporaryDirectory } from '../../support/files.js';
import { testNeeding } from '../../support/needs.js';
import { startProgram } from '../../support/server.js';
import { until } from '../../support/sockets.js';
import { makeCertificate } from '../cops/certificates.js';
import { aar, cer } from './handmade.js';

const test = testNeeding('openssl');

async function setUpTls(t) {
  const directory = temporaryDirectory(t);
  const ca = makeCertificate(directory, 'ca').certificate;
  const issue = (file, name) => makeCertificate(directory, file, { issuer: 'ca', names: `DNS:${name}` });
  const network = await setUp(t, { tls: { ...issue('pdf', FQDN), ca } });
  const connect = (tls) => network.connectAf({ tls: { ca, name: FQDN, ...tls } });
  return { ...network, directory, issue, connect };
}

test('a session runs over TLS with a certificate at each end', async (t) => {
  const { connect, issue, sessions } = await setUpTls(t);
  await (await connect(issue('af', 'af.ims.test'))).openSession().send({});
  t.is(sessions(), 1);
});

test("OpenSSL's own client is served", async (t) => {
  const { directory, issue, port, sessions } = await setUpTls(t);
  issue('af', 'af.ims.test');
  const escaped = Buffer.concat([cer(), aar('one')]).reduce(
    (text, octet) => `${text}\\${octet.toString(8)}`,
    '',
  );
  const client = `openssl s_client -quiet -connect 127.0.0.1:${port} -cert af.pem -key af.key -CAfile ca.pem`;
  const script = `printf '${escaped}' > input; exec ${client} -verify_return_error < input`;
  const program = startProgram('sh', ['-c', script], { cwd: directory });
  t.teardown(() => program.stop());
  await until(() => program.hasEnded || program.stdout.includes('one'));
  t.is(sessions(), 1);
});

test("a certificate must bear the peer's Origin-Host, and not by a wildcard", async (t) => {
  const { connect, issue } = await setUpTls(t);
  for (const name of ['other.ims.test', '*.ims.test'])
    await t.throwsAsync(connect(issue('af', name)), {
      message: /not bear the name "af.ims.test" \(result 3010/,
    });
});

test("a peer with no TLS, no certificate or a stranger's is refused, and the log says why", async (t) => {
  const { connect, connectAf, directory, logged } = await setUpTls(t);
  const stranger = makeCertificate(directory, 'stranger', { names: 'DNS:af.ims.test' });
  const attempts = [
    [() => connectAf(), /TLS failed/],
    [() => connect(), /certificate is missing/],
    [() => connect(stranger), /certificate is refused \(DEPTH_ZERO_SELF_SIGNED_CERT/],
  ];
  for (const [attempt, why] of attempts) {
    await t.throwsAsync(attempt, { name: 'NoAnswerError' });
    await until(() => logged.length > 0);
    t.regex(logged.pop().msg, why);
  }
});

test("an AF checks the PDF's name and issuer", async (t) => {
  const { connect, directory, issue } = await setUpTls(t);
  const own = issue('af', 'af.ims.test');
  await t.throwsAsync(connect({ ...own, name: 'other.lab.test' }), { message: /TLS failed: .*altnames/ });
  const ca = makeCertificate(directory, 'other').certificate;
  await t.throwsAsync(connect({ ...own, ca }), { message: /TLS failed: .*certificate/ });
});
