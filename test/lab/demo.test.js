import test from 'ava';
import { CLI } from '../support/cli.js';
import { testNeeding } from '../support/needs.js';
import { startProgram } from '../support/server.js';

const demo = (env) =>
  startProgram(process.execPath, [CLI, 'demo'], { env: { ...process.env, ...env } }).ended;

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
