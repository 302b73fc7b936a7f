import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { reserveLoopbackSubnet } from '../../dist/net/loopback.js';
import { adminOf, call } from '../support/admin.js';
import { temporaryDirectory } from '../support/files.js';
import { startServer } from '../support/server.js';

const TOKEN = '0123456789abcdef';
const host = reserveLoopbackSubnet();

async function start(t, gn, flags, env) {
  const server = await startServer(['ggsn', '--gn', gn, '--pool', '10.45.0.0/24', ...flags], { env });
  t.teardown(() => server.stop());
  return server;
}

test('the file turns the API on and names the token, which wins over the environment', async (t) => {
  const directory = temporaryDirectory(t);
  writeFileSync(join(directory, 'token'), `${TOKEN}\n`);
  writeFileSync(join(directory, 'ggsn.yaml'), `admin: { listen: "${host(1)}:0", tokenFile: token }`);
  const other = 'another-token-altogether';
  const server = await start(t, host(1), ['--config', join(directory, 'ggsn.yaml')], {
    SBLP_GATE_ADMIN_TOKEN: other,
  });
  const ask = (token) =>
    call(adminOf(server), 'GET', '/v1/health', { headers: { authorization: `Bearer ${token}` } });
  t.like(await ask(TOKEN), { status: 200, body: { status: 'ok', role: 'ggsn' } });
  t.like(await ask(other), { status: 401 });

  const second = await start(t, host(2), ['--admin', adminOf(server)]);
  t.like(await second.ended, { status: 2, stdout: '' });
  t.regex(second.stderr, /cannot listen on TCP .*another program/);
  t.like(await server.stop(), { status: 0 });
});

test('off loopback it does not start without a sound token', async (t) => {
  for (const [token, cause] of [
    ['', /not on loopback, so it needs a token/],
    ['hunter2', /SBLP_GATE_ADMIN_TOKEN: a token has at least 16/],
  ]) {
    const server = await start(t, host(3), ['--admin', '192.0.2.1:8080'], {
      SBLP_GATE_ADMIN_TOKEN: token,
    });
    t.like(await server.ended, { status: 2, stdout: '' });
    t.regex(server.stderr, cause);
    t.notRegex(server.stderr, /hunter2/);
  }
});
