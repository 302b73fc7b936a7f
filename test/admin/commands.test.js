import { writeFileSync } from 'node:fs';
import test from 'ava';
import { reserveLoopbackSubnet } from '../../dist/net/loopback.js';
import { adminOf, call } from '../support/admin.js';
import { runCli } from '../support/cli.js';
import { temporaryPath } from '../support/files.js';
import { startServer } from '../support/server.js';
import { openSocket, until } from '../support/sockets.js';

const TOKEN = '0123456789abcdef';

test('status and explain ask a running GGSN', async (t) => {
  const host = reserveLoopbackSubnet();
  const policy = temporaryPath(t, 'policy.json');
  const gates = [
    { filter: 'permit out 17 from any to any 5000', status: 'open' },
    { filter: 'permit out 17 from any to any 5002', status: 'closed' },
  ];
  const context = { name: 'voice\u001b[2J', teid: 2, peer: { address: host(2), teid: 102 }, gates };
  writeFileSync(policy, JSON.stringify({ ues: [{ address: '10.45.0.2', contexts: [context] }] }));
  const env = { SBLP_GATE_ADMIN_TOKEN: TOKEN };
  const before = Date.now();
  const flags = ['--gn', host(1), '--pool', '10.45.0.0/24', '--policy', policy, '--admin', `${host(1)}:0`];
  const server = await startServer(['ggsn', ...flags], { env });
  t.teardown(() => server.stop());
  const admin = adminOf(server);
  const run = (...words) => runCli([...words, '--admin', admin], { env });
  const ask = (method, path, body) =>
    call(admin, method, path, { body, headers: { authorization: `Bearer ${TOKEN}` } });

  const { stdout } = run('explain', 'udp 198.51.100.7:9 > 10.45.0.2:5002');
  const [time] = /\S+Z/.exec(stdout);
  t.true(Date.parse(time) >= before && Date.parse(time) <= Date.now());
  const name = '"voice\\u001b[2J"';
  t.deepEqual(stdout.split('\n').slice(1), [
    'Its destination belongs to UE 10.45.0.2/32.',
    `The gate 0 of ${name} (${gates[0].filter}) fails on the destination port.`,
    `The gate 1 of ${name} (${gates[1].filter}) fits.`,
    `Dropped: the gate 1 of ${name} is closed.`,
    `That gate was closed at ${time} by the policy file "${policy}".`,
    '',
  ]);

  await ask('PATCH', '/v1/contexts/2/gates/1', { status: 'open' });
  const opened = JSON.parse(run('explain', '--json', 'udp', '198.51.100.7:9', '>', '10.45.0.2:5002').stdout);
  t.like(opened, { verdict: 'forward', gate: { status: 'open', setBy: { kind: 'admin-api' } } });
  t.true(opened.gate.setAt > time);

  const sgsn = await openSocket(host(2));
  t.teardown(sgsn.close);
  await sgsn.send(Buffer.of(0), 2152, host(1));
  await until(async () => (await ask('GET', '/v1/status')).body.traffic.uplink.dropped.malformed.packets > 0);
  const status = run('status').stdout;
  // A /24 less the network, the GGSN, the static UE and the broadcast address.
  for (const line of [/^Gates +2 open, 0 closed$/m, /: 0 of 252 leased$/m, /^dropped: malformed +0 +1$/m])
    t.regex(status, line);

  t.like(run('explain', 'udp 1 > 2'), {
    status: 2,
    stderr: 'sblp-gate: packet "udp 1 > 2": "1" is not an IP address\n',
  });
  t.regex(runCli(['status', '--admin', admin]).stderr, /demands a token/);
  await server.stop();
  t.like(run('status'), {
    status: 1,
    stderr: `sblp-gate: cannot ask ${admin}: nothing listens there; was the server started with --admin?\n`,
  });
});
