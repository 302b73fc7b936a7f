// `sblp-gate ggsn` as a process: its configuration, its restart counter, its log and its end.

import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { readConfigurationFile } from '../../dist/ggsn/config/file.js';
import { nextRestartCounter } from '../../dist/ggsn/restart-counter.js';
import { reserveLoopbackSubnet } from '../../dist/net/loopback.js';
import { savedFile, temporaryDirectory } from '../support/files.js';
import { Type } from '../support/gtp.js';
import { logOf, startServer } from '../support/server.js';
import { imsiOf, openSgsn } from './network.js';

async function setUp(t) {
  const host = reserveLoopbackSubnet();
  const sgsn = await openSgsn(host(2), host(1));
  t.teardown(sgsn.close);
  async function start(args, env) {
    const server = await startServer(['ggsn', '--gn', host(1), ...args], { env });
    t.teardown(() => server.stop('SIGKILL'));
    return server;
  }
  return { host, sgsn, start };
}

test.serial('the restart counter survives SIGKILL, and wraps', async (t) => {
  const { sgsn, start } = await setUp(t);
  const directory = join(savedFile(t, 'restart-counter', '254\n'), '..');
  for (const expected of [255, 0]) {
    const server = await start(['--state-dir', directory]);
    t.like(await sgsn.ask(Type.echo, 0), { recovery: expected });
    await server.stop('SIGKILL');
  }
  t.deepEqual(readdirSync(directory), ['restart-counter']);
});

test('a new state directory is made, and a damaged counter is left for the operator', (t) => {
  const directory = join(temporaryDirectory(t), 'new', 'state');
  t.deepEqual([nextRestartCounter(directory), nextRestartCounter(directory)], [1, 2]);
  const path = join(directory, 'restart-counter');
  for (const text of ['', '256', '-1', '\0\0']) {
    writeFileSync(path, text);
    t.throws(() => nextRestartCounter(directory), {
      message: /restart-counter: it holds no number from 0 to 255/,
    });
    t.is(readFileSync(path, 'utf8'), text);
  }
});

test.serial('a state directory that cannot be written stops it, unless that is the default', async (t) => {
  const { start } = await setUp(t);
  const directory = join(savedFile(t, 'file', ''), 'state');
  const named = await (await start(['--state-dir', directory])).stop();
  t.like(named, { status: 2, stdout: '' });
  t.regex(named.stderr, /cannot keep the restart counter in .*state/);
  const unnamed = await (await start([], { XDG_STATE_HOME: directory })).stop();
  t.is(unnamed.status, 0);
  t.regex(unnamed.stderr, /It is random instead/);
});

test.serial('SIGTERM deletes the contexts and refuses new ones, and the log names them', async (t) => {
  const { sgsn, start } = await setUp(t);
  const server = await start(['--pool', '10.45.0.0/24']);
  await sgsn.create({ apn: 'a\n{"b"', nsapi: 9 });
  const ended = server.stop();
  const request = await sgsn.request(Type.delete);
  t.like(request, { teid: 0xc0, nsapi: 9, teardown: true });
  t.like(await sgsn.create(), { cause: 199 });
  await sgsn.answer(request, { cause: 128 });
  t.like(await ended, { status: 0 });
  t.like(
    logOf(server).filter(({ imsi }) => imsi === imsiOf(1)),
    [
      { level: 'info', nsapi: 9, msg: 'context activated', addresses: ['10.45.0.2/32'] },
      { nsapi: 9, msg: 'context deactivated', why: 'the GGSN is stopping' },
      { nsapi: 5, msg: 'request refused', cause: 199 },
    ],
  );
});

test.serial('the file is obeyed, flags override it, and a silent SGSN cannot keep it running', async (t) => {
  const { host, sgsn, start } = await setUp(t);
  const settings = {
    gn: host(9),
    engine: 'ts',
    log: 'error',
    stateDir: 'state',
    gtp: { t3Response: '10ms', n3Requests: 2 },
    apns: [{ name: 'internet', pools: ['10.99.0.0/24'] }],
  };
  const path = savedFile(t, 'ggsn.json', JSON.stringify(settings));
  const server = await start(['--config', path]);
  t.like(await sgsn.create(), { ipv4: '10.99.0.2', recovery: 1 });
  t.deepEqual(await server.stop(), {
    status: 0,
    stdout: `ready gn=${host(1)} engine=ts workers=1\n`,
    stderr: '',
  });
  t.deepEqual(await sgsn.request(Type.delete, 1), await sgsn.request(Type.delete, 0));
  t.is(readFileSync(join(path, '../state/restart-counter'), 'utf8'), '1\n');
});

test.serial('a bad configuration stops it before anything starts', async (t) => {
  const { start } = await setUp(t);
  const path = savedFile(
    t,
    'ggsn.yaml',
    'stateDir: state\napns:\n  - name: internet\n    pools: [10.45.0.0/31]\n',
  );
  const result = await (await start(['--config', path])).stop();
  t.like(result, { status: 2, stdout: '' });
  t.regex(result.stderr, /ggsn\.yaml:4:.*10\.45\.0\.0\/31 is too small/);
  t.false(existsSync(join(path, '../state')));
});

const udp = (listen, peer) => `udp: { listen: "127.0.0.1:${listen}", peer: "${peer}" }`;
const apns = (...entries) => `apns:\n${entries.map((entry) => `  - { ${entry} }\n`).join('')}`;

for (const [fault, text, line, cause] of [
  ['a misspelt key', 'workers: 1\nstatDir: x', 2, /stateDir/],
  ['a Gn address of zeros', 'workers: 1\ngn: 0.0.0.0', 2, /peers can send to/],
  ['too frequent an Echo', 'gtp:\n  echoInterval: 59s', 2, /from 60s/],
  ['a name that is no APN', apns('name: a_b'), 2, /not an APN/],
  ['a repeated APN', apns('name: ims', 'name: IMS'), 3, /already an APN/],
  ['two kinds of Gi port', apns(`name: a, tun: gi0, ${udp(1, '127.0.0.1:2')}`), 2, /only one of/],
  ['a Gi port of two families', apns(`name: a, ${udp(1, '[::1]:2')}`), 2, /IPv4/],
  [
    'one Gi port with two peers',
    apns(`name: a, ${udp(1, '127.0.0.1:2')}`, `name: b, ${udp(1, '127.0.0.1:3')}`),
    3,
    /another peer/,
  ],
  [
    'pools that overlap',
    apns('name: a, pools: 10.0.0.0/8', 'name: b, pools: 10.45.0.0/16'),
    3,
    /overlaps 10\.0\.0\.0\/8/,
  ],
  [
    "an address in another APN's pool",
    apns('name: a, pools: 10.0.0.0/8', 'name: b, static: [{ address: 10.0.0.9 }]'),
    3,
    /overlaps/,
  ],
  [
    "the GGSN's address for a subscriber",
    apns('name: a, pools: 10.0.0.0/8, static: [{ address: 10.0.0.1, imsi: "001010000000001" }]'),
    2,
    /GGSN's own/,
  ],
]) {
  test(`the file, the line and the cause are named for ${fault}`, (t) => {
    const path = savedFile(t, 'ggsn.yaml', text);
    const { message } = t.throws(() => readConfigurationFile(path), { message: cause });
    t.true(message.startsWith(`${path}:${line}:`), message);
  });
}
