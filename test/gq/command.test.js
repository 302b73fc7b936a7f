import test from 'ava';
import { reserveLoopbackSubnet } from '../../dist/net/loopback.js';
import { readConfigurationFile } from '../../dist/pdf/config/file.js';
import { aar, avp, avp3gpp, cer, connectPeer, RX } from '../protocols/diameter/handmade.js';
import { examplePath, savedFile } from '../support/files.js';
import { startServer } from '../support/server.js';
import { setUp } from './pdf.js';

const EXAMPLE = examplePath('pdf.yaml');
const ANY_PORT = '127.0.0.1:0';

async function startCommand(t, flags) {
  const pdf = await startServer(['pdf', ...flags]);
  t.teardown(() => pdf.stop());
  return pdf;
}

async function startWithAdmin(t, file) {
  const { stdout } = await startCommand(t, [
    '--config',
    file,
    '--listen',
    ANY_PORT,
    '--gq',
    ANY_PORT,
    '--admin',
    ANY_PORT,
  ]);
  const [, port, admin] = / gq=127\.0\.0\.1:(\d+) .* admin=(\S+)/.exec(stdout);
  const peer = await connectPeer(t, Number(port));
  const { avps } = await peer.ask(cer());
  const flow = avp3gpp(519, [avp3gpp(509, 3), avp3gpp(507, 'permit out 17 from any to 10.45.0.2 50330')]);
  const body = [avp(8, Buffer.of(10, 45, 0, 2)), avp3gpp(517, [avp3gpp(518, 2), flow])];
  await peer.ask(aar('one', body, { application: RX }));
  peer.socket.destroy();
  return {
    origin: `${avps[264]} ${avps[296]}`,
    get: (address) => fetch(`http://${admin}/v1/tokens/${address}`),
  };
}

test('Gq is served on port 3868 of the address of Go', async (t) => {
  const address = reserveLoopbackSubnet()(1);
  const pdf = await startCommand(t, ['--listen', address, '--fqdn', 'pdf.lab.test']);
  t.is(pdf.stdout, `ready go=${address}:3288 gq=${address}:3868 fqdn=pdf.lab.test\n`);
  t.is((await pdf.stop()).status, 0);
});

test('with the example, Origin-Host is the FQDN and no token is given out', async (t) => {
  const { origin, get } = await startWithAdmin(t, EXAMPLE);
  t.is(origin, 'pdf.lab.test lab.test');
  const response = await get('10.45.0.2');
  t.is(response.status, 403);
  t.regex((await response.json()).error.message, /gq\.tokenLookup/);
});

test('with tokenLookup, the admin API gives a UE its binding information', async (t) => {
  const file = savedFile(
    t,
    'pdf.yaml',
    'fqdn: pdf.lab.test\ngq: { originHost: gq.core.test, tokenLookup: true }',
  );
  const { origin, get } = await startWithAdmin(t, file);
  t.is(origin, 'gq.core.test core.test');
  const { bindings } = await (await get('10.45.0.2')).json();
  t.deepEqual(
    bindings.map(({ flows }) => flows),
    [[{ component: 2, flow: 3 }]],
  );
  t.true(Buffer.from(bindings[0].token, 'hex').includes('pdf.lab.test'));
  t.deepEqual([(await get('10.45.0.3')).status, (await get('nowhere')).status], [404, 400]);
});

test('a PDF that cannot serve Gq says why and ends', async (t) => {
  const { port } = await setUp(t);
  const attempts = [
    ['192.0.2.1', /192\.0\.2\.1 is not a loopback address.*gq\.peers/],
    [`127.0.0.1:${port}`, /another program is using it/],
  ];
  for (const [gq, why] of attempts) {
    const pdf = await startCommand(t, ['--listen', ANY_PORT, '--fqdn', 'pdf.lab.test', '--gq', gq]);
    const { status, stderr } = await pdf.ended;
    t.is(status, 2);
    t.regex(stderr, why);
  }
});

const BAD_FILES = {
  'go: { tls: {} }': /go\.tls: a PDF needs a certificate/,
  'gq: { tls: {} }': /gq\.tls: a PDF needs a certificate/,
  'gq: { peers: [{ host: af.ims.test }] }': /gq\.peers\[0\]: anyone can claim an Origin-Host/,
  'gq: { timers: { watchdog: 1s } }': /gq\.timers\.watchdog: it must be from 6s/,
  'gq: { tokenLookups: true }': /unknown key/,
};

for (const [text, message] of Object.entries(BAD_FILES)) {
  test(`the file "${text}" is refused`, (t) => {
    t.throws(() => readConfigurationFile(savedFile(t, 'pdf.yaml', text)), { name: 'InputError', message });
  });
}
