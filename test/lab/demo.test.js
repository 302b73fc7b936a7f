import test from 'ava';
import { call } from '../support/admin.js';
import { testNeeding } from '../support/needs.js';
import { startCli, startServer } from '../support/server.js';
import { until } from '../support/sockets.js';

const demo = (env) => startCli(['demo'], { env }).ended;

const tableOf = (stdout) => stdout.match(/^\w.* of \d+$/gm).map((line) => line.split(/ {2,}/));

/** RTP uplink and downlink, then RTCP. */
const TABLE = [
  ['Ringing', '0 of 25', '0 of 25', '2 of 2', '2 of 2'],
  ['Answered', '25 of 25', '25 of 25', '2 of 2', '2 of 2'],
  ['On hold', '0 of 25', '0 of 25', '2 of 2', '2 of 2'],
  ['Resumed', '25 of 25', '25 of 25', '2 of 2', '2 of 2'],
  ['Released', '0 of 25', '0 of 25', '0 of 2', '0 of 2'],
];

testNeeding('addon', 'namespaces')('the demo runs on a TUN where it may', async (t) => {
  const { status, stdout, stderr } = await demo();
  t.regex(stdout, /Gi is a real TUN device/);
  t.deepEqual(tableOf(stdout), TABLE);
  t.deepEqual({ status, stderr }, { status: 0, stderr: '' });
});

test('without the addon the demo runs on the UDP port, and says so once', async (t) => {
  const { status, stdout, stderr } = await demo({ SBLP_GATE_ADDON: 'off' });
  t.regex(stdout, /Gi is the UDP port/);
  t.is(stderr.match(/addon is not available/g).length, 1);
  t.deepEqual(tableOf(stdout), TABLE);
  t.is(status, 0);
});

test.serial(
  'with --serve, calls go on behind both pages, past a revocation, until it is interrupted',
  async (t) => {
    const server = await startServer(['demo', '--serve']);
    t.teardown(() => server.stop('SIGKILL'));
    const [, ggsn, pdf] = /^ready ggsn=http:..(127\S+)\/ pdf=http:..(127\S+)\/$/m.exec(server.stdout);
    const get = async (admin, path) => (await call(admin, 'GET', path)).body;
    t.regex(await get(ggsn, '/'), /<h1>sblp-gate GGSN/);
    t.regex(await get(pdf, '/'), /<h1>sblp-gate PDF/);
    await until(async () => {
      const { forwarded, dropped } = (await get(ggsn, '/v1/status')).traffic.downlink;
      return forwarded.packets > 100 && dropped['gate-closed'].packets > 0;
    });
    const before = (await get(pdf, '/v1/sessions')).items.map(({ id }) => id);
    t.is((await call(pdf, 'DELETE', `/v1/sessions/${before[0]}`)).status, 204);
    await until(async () => (await get(pdf, '/v1/sessions')).items.some(({ id }) => !before.includes(id)));
    t.is((await server.stop('SIGINT')).status, 0);
  },
);
