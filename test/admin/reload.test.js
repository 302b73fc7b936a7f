import { writeFileSync } from 'node:fs';
import test from 'ava';
import { reserveLoopbackSubnet } from '../../dist/net/loopback.js';
import { adminOf, call } from '../support/admin.js';
import { temporaryPath } from '../support/files.js';
import { goNetwork } from '../support/go-network.js';
import { logOf, startCli, startServer } from '../support/server.js';
import { until } from '../support/sockets.js';
import { context, startStaticGgsn } from '../support/static-ggsn.js';

const [STEADY, CHANGING] = ['10.45.0.2', '10.45.0.3'];

/** The closed gate on port 2 moves from one context to another, above a default context that would take it. */
const policyOf = (round, status) => [
  { address: STEADY, contexts: [context('steady', 1, { 1: 'open' })] },
  {
    address: CHANGING,
    contexts: [
      context('default', 2),
      context('call', 3, { 3: status }),
      context(`barrier ${round}`, 10 + round, { 2: 'closed' }),
    ],
  },
];

test.serial('under traffic, unchanged contexts lose nothing and closed gates pass nothing', async (t) => {
  const ggsn = await startStaticGgsn(t, policyOf(0, 'open'), { flags: ['--workers', '2'] });
  const arrived = (port) => ggsn.delivered().filter((packet) => packet.port === port);
  let [rounds, phase] = [0, 'early'];
  const traffic = (async () => {
    while (phase !== 'over' && rounds < 20_000) {
      for (let burst = 0; burst < 10; burst++, rounds++)
        for (const [ue, port] of [
          [CHANGING, 2],
          [CHANGING, 3],
          [CHANGING, 4],
          [STEADY, 1],
        ])
          await ggsn.down(ue, port, phase);
      await until(() => arrived(1).length === rounds);
    }
  })();
  await until(() => arrived(3).length > 0);
  ggsn.writePolicy(policyOf(1, 'open'));
  process.kill(ggsn.server.pid, 'SIGHUP');
  await ggsn.untilLogged(/^reloaded/);
  ggsn.writePolicy(policyOf(2, 'closed'));
  const { body } = await ggsn.call('POST', '/v1/reload');
  phase = 'late';
  await until(() => arrived(1).at(-1).payload === 'late');
  phase = 'over';
  await traffic;

  t.deepEqual(body, { ues: { added: 0, changed: 1, removed: 0, unchanged: 1 }, needsRestart: [] });
  t.deepEqual(
    [1, 2, 4].map((port) => arrived(port).length),
    [rounds, 0, rounds],
  );
  t.true(arrived(3).every(({ payload }) => payload === 'early'));
  const counted = async (teid) => (await ggsn.get(`/v1/contexts/${teid}`)).traffic.downlink;
  await until(async () => (await counted(1)).forwarded.packets === rounds);
  t.is((await counted(2)).forwarded.packets, rounds);
  const { forwarded, dropped } = await counted(3);
  t.deepEqual([forwarded.packets, dropped.packets], [arrived(3).length, rounds - arrived(3).length]);
});

test.serial('a bad file changes nothing, flags win, and what needs a restart is named', async (t) => {
  const ggsn = await startStaticGgsn(t, policyOf(0, 'closed'), { flags: ['--workers', '1'] });
  const reload = () => startCli(['reload', '--admin', ggsn.admin]).ended;
  const pdfs = [{ fqdn: 'pdf.lab.test', address: ggsn.host(9) }];
  ggsn.configure({ log: 'warn', workers: 2, gtp: { n3Requests: 2 }, go: { pdfs, pepId: 'other' } });
  ggsn.writePolicy([...policyOf(0, 'open'), { address: '10.45.0.300', contexts: [] }]);
  const refused = await reload();
  t.is(refused.status, 2);
  t.regex(refused.stderr, /policy\.json:1: ues\[2\]\.address: .*10\.45\.0\.300/);
  await ggsn.untilLogged(/the reload is refused/);
  t.like(await ggsn.get('/v1/status'), { gates: { open: 1, closed: 2 }, pdfs: { length: 0 } });

  ggsn.writePolicy(policyOf(0, 'open'));
  t.like(await reload(), {
    status: 0,
    stdout:
      'Reloaded. Static UEs: 0 added, 1 changed, 0 removed, 1 unchanged.\n' +
      'Not in force until a restart: go.pepId, gtp.n3Requests.\n',
  });
  t.like(await ggsn.get('/v1/status'), { gates: { open: 2, closed: 1 }, pdfs: [{ fqdn: 'pdf.lab.test' }] });
  t.like(await ggsn.server.stop(), { status: 0 });
  t.like(ggsn.logged(/only at a restart/), [{ needsRestart: ['go.pepId', 'gtp.n3Requests'] }]);
  t.deepEqual(ggsn.logged(/^(reloaded|stopped)/), [], 'the level is now warn');
});

test.serial('a PDF reloads its list of GGSNs and its log level', async (t) => {
  const host = reserveLoopbackSubnet()(1);
  const file = temporaryPath(t, 'pdf.json');
  const configure = (pepId, more) =>
    writeFileSync(
      file,
      JSON.stringify({
        listen: host,
        fqdn: 'pdf.lab.test',
        go: { ggsns: [{ pepId, address: '127.0.0.0/8' }] },
        ...more,
      }),
    );
  configure('first', { log: 'error' });
  const server = await startServer(['pdf', '--config', file, '--admin', `${host}:0`]);
  t.teardown(() => server.stop());
  t.false(server.hasEnded, server.stderr);
  const ggsn = await goNetwork(t).addGgsn([{ fqdn: 'pdf.lab.test', host, port: 3288 }], {
    go: { pepId: 'first' },
  });

  configure('second', { log: 'loud' });
  t.like(await call(adminOf(server), 'POST', '/v1/reload'), { status: 400 });
  t.true(ggsn.pep.pdfs()[0].isUp);

  configure('second', { limits: { sessions: 5 } });
  process.kill(server.pid, 'SIGHUP');
  await until(() => !ggsn.pep.pdfs()[0].isUp && /at a restart"}\n/.test(server.stderr));
  t.like(
    logOf(server).find(({ msg }) => msg === 'reloaded'),
    { needsRestart: ['limits.sessions'] },
  );
});
