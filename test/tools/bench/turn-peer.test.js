import { spawnSync } from 'node:child_process';
import test from 'ava';
import { checkAnswers } from '../../../bench/dist/suite/compare.js';
import { Peers } from '../../../bench/dist/suite/peer.js';
import { ruleSetOf } from '../../../bench/dist/suite/peer-rules.js';
import { RTE_HASH } from '../../../bench/dist/suite/rte-hash.js';
import { dpdkPipeline, GN, turnSide } from '../../../bench/dist/turn/sides.js';
import { formatTargets } from '../../../bench/dist/turn/tables.js';
import { callWorkload } from '../../../dist/tools/bench/calls.js';
import { framesOf, withForwarding } from '../../../dist/tools/bench/frames.js';
import { compilePolicy } from '../../../dist/tools/bench/workload.js';
import { testNeeding } from '../../support/needs.js';

// They run in turn, so that only the first compiles the peer.
const testWithPeer = testNeeding('addon', 'dpdk').serial;

/** More than a ring holds. The workload lets eight in ten pass. */
const PACKETS = 2500;
const SENT = 2000;

function load(family, direction) {
  const workload = callWorkload({ filters: 40, family, direction, packets: PACKETS });
  return { policy: withForwarding(workload.policy, 4), traces: [framesOf(workload.traces[0], GN)] };
}

function ourSide({ policy, traces: [frames] }) {
  return turnSide(compilePolicy(policy, { classifier: 'native' }).engine, frames, 256);
}

function startPeer(t, workload, algorithm = 'vector') {
  const peers = new Peers(ruleSetOf(workload), workload.traces[0], { seconds: 0.001, buildSeconds: 60 });
  t.teardown(() => peers.close());
  return peers.tune({ ...dpdkPipeline(workload.policy), algorithms: [algorithm] });
}

function runCommand(...flags) {
  return spawnSync(process.execPath, ['bench/dist/turn/main.js', ...flags], {
    encoding: 'utf8',
    timeout: 150_000,
  });
}

for (const family of [4, 6]) {
  for (const direction of ['downlink', 'uplink']) {
    testWithPeer(
      `DPDK sends our frames for the IPv${family} ${direction}, and refuses the same`,
      async (t) => {
        const workload = load(family, direction);
        const whole = await ourSide(workload).answers();
        t.is(whole.length, SENT);
        for (const algorithm of RTE_HASH.algorithms) {
          t.deepEqual(await (await startPeer(t, workload, algorithm)).answers(), whole, algorithm);
        }

        // Each frame gets one octet of its headers changed, up to the last of the UE's packet's length.
        const [{ data, offsets }] = workload.traces;
        const octets = (direction === 'uplink' ? 50 : 14) + (family === 4 ? 4 : 6);
        for (const [index, offset] of offsets.entries()) data[offset + (index % octets)] ^= 0x80;
        const damaged = await ourSide(workload).answers();
        t.true(damaged.length > 0 && damaged.length < SENT);
        t.deepEqual(await (await startPeer(t, workload)).answers(), damaged);
      },
    );
  }
}

testWithPeer('one bit of difference in one frame fails the comparison', async (t) => {
  const workload = load(4, 'downlink');
  const peer = await startPeer(t, workload);
  const [{ data, offsets }] = workload.traces;
  const sentFrames = await peer.answers();
  const lastPacket = Buffer.from(sentFrames.at(-1), 'hex').subarray(50);
  const last = offsets.findLast((offset) =>
    lastPacket.equals(data.subarray(offset + 14, offset + 14 + lastPacket.length)),
  );
  data[last + 14 + lastPacket.length - 1] ^= 1;
  await t.throwsAsync(checkAnswers([ourSide(workload), peer], 'sent frame'), {
    message: new RegExp(`^the answers for sent frame ${SENT - 1} differ: the whole turn .* pipeline `),
  });
});

testWithPeer('bench:turn prints the rates of a case and judges its targets', (t) => {
  const { status, stdout, stderr } = runCommand(
    '--filter',
    'ipv4-downlink-uniform-1k',
    '--rounds',
    '1',
    '--seconds',
    '0.001',
  );
  t.is(status, 0, stderr);
  t.regex(stdout, /^\| ipv4-downlink-uniform-1k \| pipeline .* 64( \| +[\d.]+){4} \|/m);
  t.is(stdout.match(/ (met|missed) \|$/gm).length, 3);
});

test('bench:turn refuses a filter that fits no case', (t) => {
  const { status, stderr } = runCommand('--filter', 'zipf');
  t.is(status, 2);
  t.regex(stderr, /no case has .zipf. in its name/);
});

test('a target is judged by the ratio of the printed figures, and by the size of the table', (t) => {
  const mpps = { classification: 10.04, turn: 4.96, dpdk: 4.04 };
  const rowsFor = (filters) =>
    formatTargets([{ case: { name: 'case', filters }, mpps }])
      .split('\n')
      .slice(2)
      .map((row) => row.split(/ *\| */).slice(3, -1));
  t.deepEqual(rowsFor(1000), [
    ['5.0 / 10.0', '0.50', '0.50', 'met'],
    ['5.0 / 4.0', '1.25', '1.30', 'missed'],
  ]);
  t.deepEqual(rowsFor(1_000_000), [['5.0 / 4.0', '1.25', '1.00', 'met']]);
});
