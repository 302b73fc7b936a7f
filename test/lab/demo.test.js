import test from 'ava';
import { runCli } from '../support/cli.js';
import { testNeeding } from '../support/needs.js';

const phasesOf = (stdout) => stdout.match(/^(open|closed) .*$/gm).map((line) => line.replace(/ +/g, ' '));

const PHASES = ['closed 100 0 0 200', 'open 100 100 100 0', 'closed 100 0 0 200'];

testNeeding('addon', 'namespaces')('the demo runs on a TUN where it may', (t) => {
  const { status, stdout } = runCli(['demo']);
  t.regex(stdout, /Gi is a real TUN device/);
  t.deepEqual(phasesOf(stdout), PHASES);
  t.is(status, 0);
});

test('without the addon the demo runs on the UDP port, and says so once', (t) => {
  const { status, stdout, stderr } = runCli(['demo'], { env: { SBLP_GATE_ADDON: 'off' } });
  t.regex(stdout, /Gi is the UDP port/);
  t.is(stderr.match(/addon is not available/g).length, 1);
  t.deepEqual(phasesOf(stdout), PHASES);
  t.is(status, 0);
});
