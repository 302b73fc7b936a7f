// `sblp-gate pdf` as a process, and its configuration file.

import { readFileSync } from 'node:fs';
import test from 'ava';
import { readConfigurationFile } from '../../dist/pdf/config/file.js';
import { barePep, frame, OPN } from '../protocols/cops/peers.js';
import { examplePath, savedFile } from '../support/files.js';
import { bound, goNetwork, rejectionOf } from '../support/go-network.js';
import { tokenOf } from '../support/scripted-pdf.js';
import { logOf, startServer } from '../support/server.js';

const EXAMPLE = examplePath('pdf.yaml');

async function start(t, ...args) {
  const server = await startServer(['pdf', ...args]);
  t.teardown(() => server.stop('SIGKILL'));
  return server;
}

test('the example serves a GGSN, and says goodbye on SIGTERM', async (t) => {
  const network = goNetwork(t);
  const host = network.newHost();
  const server = await start(t, '--config', EXAMPLE, '--listen', host, '--gq', host);
  t.is(server.stdout, `ready go=${host}:3288 gq=${host}:3868 fqdn=pdf.lab.test\n`);
  const ggsn = await network.addGgsn([{ fqdn: 'pdf.lab.test', host, port: 3288 }]);
  const { primary } = await ggsn.attach();
  t.is(await rejectionOf(t, primary.activateSecondary(bound({ token: tokenOf('pdf.lab.test') }))), 6);
  await ggsn.links[0].take(4);
  t.is((await server.stop()).status, 0);
  t.is(await ggsn.links[0].names(1), 'CC 11');
  t.like(
    logOf(server).find(({ msg }) => msg === 'request refused'),
    { pepId: `ggsn-${ggsn.gn}`, reason: 'noCorrespondingSession' },
  );
});

test("the file's redirect reaches a GGSN, and a flag overrides the file", async (t) => {
  const file = savedFile(t, 'pdf.yaml', 'fqdn: one.lab.test\ngo: { redirect: "127.0.0.9:3289" }');
  const anyPort = '127.0.0.1:0';
  const server = await start(
    t,
    '--config',
    file,
    '--fqdn',
    'two.lab.test',
    '--listen',
    anyPort,
    '--gq',
    anyPort,
  );
  t.regex(server.stdout, /fqdn=two.lab.test/);
  const pep = await barePep(t, { port: Number(/go=\S+:(\d+)/.exec(server.stdout)[1]) }, { isOpen: false });
  pep.send(OPN);
  t.deepEqual(await pep.next(), frame('10088009', '00080801 000c0000 000c0d01 7f000009 00000cd9'));
});

test('without a name, or with its port taken, it ends with the cause', async (t) => {
  const { host } = await goNetwork(t).addPdf();
  const [nameless, second] = await Promise.all([
    start(t, '--listen', host),
    start(t, '--listen', host, '--fqdn', 'pdf.lab.test'),
  ]);
  t.like(await nameless.ended, { status: 2, stdout: '' });
  t.regex(nameless.stderr, /a PDF needs a name: give --fqdn/);
  t.like(await second.ended, { status: 2, stdout: '' });
  t.regex(second.stderr, new RegExp(`${host}:3288`));
});

test('every key of the file is read in its unit', (t) => {
  const text = `
    go: { enabled: false, keepAlive: 1min, ggsns: { pepId: one, keys: [{ id: 1, secret: "0x0102" }] } }
    policy:
      sourcePrefix: strip
      defaultQosClass: C
      defaultMediaRate: 8 kbit/s
      defaultRtcpRate: 0.4 kbit/s
      maximumBearerRate: 2 Mbit/s
      applications: [{ id: talk, qosClass: B, mediaRate: { uplink: 1kbps }, rtcpRate: { downlink: 2kbps } }]
    timers: { sessionRelease: 0s, mediaRemoval: 2s, report: 30ms, serviceInformation: 4s, retention: 5min }
    limits: { sessions: 1, flowsPerSession: 2, ggsns: 3, handlesPerGgsn: 4, bindings: 5 }`;
  t.like(readConfigurationFile(savedFile(t, 'pdf.yaml', text)), {
    go: { enabled: false, keepAlive: 60_000, ggsns: [{ pepId: 'one', keys: [{ id: 1 }] }] },
    policy: {
      sourcePrefix: 'strip',
      defaultQosClass: 'C',
      defaultMediaRate: 8000,
      defaultRtcpRate: 400,
      maxBearerRate: 2e6,
      applications: [
        { id: 'talk', qosClass: 'B', mediaRate: { uplink: 1000 }, rtcpRate: { downlink: 2000 } },
      ],
    },
    timers: {
      sessionRelease: 0,
      mediaRemoval: 2000,
      report: 30,
      serviceInformation: 4000,
      retention: 300_000,
    },
    limits: { sessions: 1, flowsPerSession: 2, ggsns: 3, handlesPerGgsn: 4, bindings: 5 },
  });
});

test('a bad file is refused by line and cause', (t) => {
  for (const [text, cause] of [
    ['timers: { sesionRelease: 1s }', 'sesionRelease'],
    ['timers: { report: 1ms }', 'it must be from 10ms'],
    ['policy: { defaultQosClass: G }', '"G"'],
    ['policy: { applications: [{ id: a }, { id: a }] }', '"a" is given twice'],
    ['limits: { bindings: 0 }', 'sets of binding information'],
    [`fqdn: ${'a.'.repeat(50)}test`, '100 characters at most'],
    ['go: { tls: {} }', 'needs a certificate and its key'],
    ['go: { ggsns: [{ pepId: one }] }', 'anyone can claim a PEPID'],
    ['go: { ggsns: [{ certificateName: one }] }', 'without go.tls.ca'],
  ]) {
    t.throws(() => readConfigurationFile(savedFile(t, 'pdf.yaml', `log: info\n${text}\n`)), {
      message: new RegExp(`pdf.yaml:2\\b.*${cause}`),
    });
  }
});

test('the manual has a row for every policy, timer and limit', (t) => {
  const rows = ['pdf', 'limits']
    .flatMap((page) => readFileSync(new URL(`../../docs/${page}.md`, import.meta.url), 'utf8').split('\n'))
    .filter((line) => line.startsWith('| `'));
  const keys = rows.map((row) => row.split('|')[1]).join();
  const schema = JSON.parse(readFileSync(new URL('../../schemas/pdf.json', import.meta.url), 'utf8'));
  for (const section of ['policy', 'timers', 'limits'])
    for (const key of Object.keys(schema.properties[section].properties))
      t.true(keys.includes(`\`${section}.${key}\``), key);
});
