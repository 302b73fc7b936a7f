import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { temporaryDirectory } from '../support/files.js';
import { bothWays } from '../support/media.js';
import { inNamespace } from '../support/namespace.js';
import { testNeeding } from '../support/needs.js';

const SCENARIOS = import.meta.resolve('./erlang-scenarios.js');
const NEEDS = ['namespaces', 'erl', 'erlc'];

const source = (name) => fileURLToPath(new URL(`erlang/${name}`, import.meta.url));

function compile(directory) {
  const run = (command, ...args) => execFileSync(command, args, { cwd: directory, timeout: 60_000 });
  const make = 'ok = diameter_make:codec({path, hd(init:get_plain_arguments())}, []), halt().';
  run('erl', '-noshell', '-eval', make, '-extra', source('gq.dia'));
  run('erlc', 'gq.erl', source('af.erl'));
}

async function playSession(t, isRelayed) {
  const directory = temporaryDirectory(t);
  compile(directory);
  const outcome = await inNamespace(SCENARIOS, 'session', { directory, isRelayed });
  const { status, lines, beforeAnswer, afterAnswer, charging, log } = outcome;
  // OTP serves each request in a process of its own, so the order of the lines may vary.
  const told = ['action 0', 'action 5', `action 1 ${charging}`, 'action 2', 'action 3', 'abort 0'];
  t.deepEqual(
    lines.filter((line) => !line.startsWith('token ')).sort(),
    ['refused 5062', ...told, 'enabled', 'terminated'].sort(),
  );
  t.deepEqual(beforeAnswer, bothWays('gate-closed'));
  t.deepEqual(afterAnswer, bothWays('passed'));
  t.is(status, 0);
  t.deepEqual(
    log.filter(({ level, af }) => level === 'error' || af),
    [],
  );
  return log.filter(({ msg }) => msg.startsWith('Diameter peer'));
}

testNeeding(...NEEDS)('an Erlang/OTP AF completes a Gq session', async (t) => {
  const [connected, disconnected] = await playSession(t, false);
  t.is(connected.peer, 'af.ims.test');
  t.regex(disconnected.why, /^the peer disconnected/);
});

testNeeding(
  ...NEEDS,
  'freeDiameterd',
  'stdbuf',
)('freeDiameter relays a Gq session', async (t) => {
  const log = await playSession(t, true);
  t.deepEqual(
    log.map(({ peer }) => peer),
    ['relay.transit.test', 'relay.transit.test'],
  );
});
