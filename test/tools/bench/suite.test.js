import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { spreadOf } from '../../../bench/dist/rounds.js';
import { CALL_CASES } from '../../../bench/dist/suite/cases.js';
import { compare } from '../../../bench/dist/suite/compare.js';
import { timeContexts } from '../../../bench/dist/suite/contexts.js';
import { engineSide } from '../../../bench/dist/suite/engine-side.js';
import { Peers } from '../../../bench/dist/suite/peer.js';
import { ruleSetOf } from '../../../bench/dist/suite/peer-rules.js';
import { RTE_ACL } from '../../../bench/dist/suite/rte-acl.js';
import { RTE_HASH } from '../../../bench/dist/suite/rte-hash.js';
import { contextRows } from '../../../bench/dist/suite/tables.js';
import { judgeTargets, partsForTargets } from '../../../bench/dist/suite/targets.js';
import { timeThreads } from '../../../bench/dist/suite/threads.js';
import { callWorkload } from '../../../dist/tools/bench/calls.js';
import { compilePolicy } from '../../../dist/tools/bench/workload.js';
import { temporaryDirectory, temporaryPath } from '../../support/files.js';
import { testNeeding } from '../../support/needs.js';

const testWithDpdk = testNeeding('dpdk');

/** The second and third narrow ports without naming a protocol that has them. Some packets match nothing. */
const RULES = [
  '@192.0.2.0/25\t198.51.100.7/32\t0 : 65535\t80 : 80\t0x06/0xFF\t0x0000/0x0000\t',
  '@192.0.2.0/24\t198.51.100.0/24\t0 : 1023\t0 : 2047\t0x00/0x00\t0x0000/0x0000\t',
  '@0.0.0.0/0\t203.0.113.0/24\t2048 : 2048\t0 : 65535\t0x01/0xFF\t0x0000/0x0000\t',
  '@192.0.2.0/24\t0.0.0.0/0\t0 : 65535\t0 : 65535\t0x00/0x00\t0x0000/0x0000\t',
];

function runSuite(t, rules, args, env) {
  const directory = temporaryDirectory(t);
  writeFileSync(join(directory, 'tiny'), rules.join('\n'));
  const flags = ['--classbench', directory, '--rounds', '1', '--seconds', '0.01', ...args];
  return spawnSync(process.execPath, ['bench/dist/suite/main.js', ...flags], {
    env: { ...process.env, ...env },
    encoding: 'utf8',
    timeout: 120_000,
  });
}

function sideOf(name, answers, turns = []) {
  return { name, compileMs: 0, answers: async () => answers, measure: async () => turns.push(name) };
}

/** Each peer's heap is cut down, because filling it takes most of the time. */
function small(peer) {
  return { ...peer, heapBytes: () => 2 ** 24 };
}

function startPeers(t, workload, buildSeconds = 60) {
  const peers = new Peers(ruleSetOf(workload), workload.traces[0], { seconds: 0, buildSeconds });
  t.teardown(() => peers.close());
  return peers;
}

/** A result in which the native engine and rte_acl have these rates, round by round. */
function resultOf(one, ours, theirs) {
  const standings = [
    { kind: 'native', mpps: ours, compileMs: 30 },
    { kind: 'rte_acl', mpps: theirs, compileMs: 20 },
  ];
  return { case: one, standings, filters: 10, tableBytes: 640 };
}

function findingOf(what, cases, results) {
  return judgeTargets(cases, results).find((finding) => finding.what.includes(what));
}

testWithDpdk(
  'both peers agree with the engine in each family and direction, strangers included',
  async (t) => {
    for (const { family, direction } of CALL_CASES.filter(({ name }) => name.endsWith('uniform-1k'))) {
      const { policy, traces } = callWorkload({ filters: 400, family, direction, packets: 3001 });
      const ues = policy.ues.slice(10);
      // With their TEIDs exchanged, these two spoof each other's address.
      const [one, other] = ues.map(({ contexts }) => contexts[0]);
      [one.teid, other.teid] = [other.teid, one.teid];
      const expected = await engineSide('ts', compilePolicy({ ues }, {}), traces).answers();
      t.true(expected.includes(0) && new Set(expected).size > 300);

      const peers = startPeers(t, { policy: { ues }, traces });
      const scans = RTE_HASH.algorithms.map((algorithm) => ({ ...RTE_HASH, algorithms: [algorithm] }));
      const orders = Object.entries(RTE_ACL.layouts).map(([name, of]) => ({
        ...RTE_ACL,
        layouts: { [name]: of },
      }));
      for (const peer of [...scans, ...orders]) {
        const side = await peers.start(small(peer));
        t.deepEqual(await side.answers(), expected, `IPv${family} ${direction}, ${side.name}`);
      }
    }
  },
);

testWithDpdk('a peer that lacks the time or the memory to build is left out, with the reason', async (t) => {
  const workload = callWorkload({ filters: 48_000, family: 4, direction: 'downlink', packets: 10 });
  const [hurried, cramped] = [startPeers(t, workload, 0), startPeers(t, workload)];
  t.is(await hurried.start(small(RTE_ACL)), undefined);
  t.is(hurried.remarks[0], 'rte_acl (destination first) was not built within 0 s');
  t.is(await cramped.start({ ...RTE_ACL, heapBytes: () => 0 }), undefined);
  t.regex(cramped.remarks[1], /^rte_acl \(source first\) ran out of memory/);
});

test('changes beside a worker leave the policy and every answer as they were', async (t) => {
  const workload = callWorkload({ filters: 400, family: 6, direction: 'uplink', packets: 1000 });
  const compiled = compilePolicy(workload.policy, {});
  const { answers } = engineSide('ts', compiled, workload.traces);
  const before = await answers();
  const rates = await timeThreads(compiled.engine, workload, { rounds: 2, seconds: 0.01 });
  t.deepEqual(
    Object.values(rates).map(({ length }) => length),
    [2, 2, 2, 2],
  );
  t.like(compiled.engine.usage(), { contexts: 100, filters: 400 });
  t.deepEqual(await answers(), before);
});

test('the results go to JSON and to a chart', (t) => {
  const [json, chart] = ['results.json', 'rates.svg'].map((name) => temporaryPath(t, name));
  const only = ['--filter', 'ipv4-uplink-zipf-1k', '--engine', 'ts', '--no-peer', '--no-threads'];
  const { status, stdout, stderr } = runSuite(t, RULES, [...only, '--json', json, '--chart', chart]);
  t.is(status, 0, stderr);
  t.regex(stdout, /^\| Two workers \/ one .* not measured \|$/m);
  t.like(JSON.parse(readFileSync(json, 'utf8')).rates, [{ filters: 1000, standings: [{ kind: 'ts' }] }]);
  const svg = readFileSync(chart, 'utf8');
  t.regex(svg, />IPv4 uplink, Zipf traffic</);
  t.is(svg.match(/<circle cx="\d+" cy="\d+"/g).length, 1);
});

test('a target is judged by its worst case, and is met only once all that it needs has run', (t) => {
  const [down, up, , , skewed] = CALL_CASES.filter(({ filters }) => filters === 1000);
  const judge = (...results) => findingOf('IPv4, 1,000 filters', CALL_CASES, results);
  const good = [resultOf(down, [40], [10]), resultOf(up, [15, 30, 90], [10, 20, 10])];
  t.like(judge(), { status: 'not measured' });
  t.like(judge(good[0]), { status: 'incomplete', measured: 4 });
  t.like(judge(...good), { status: 'met', measured: 1.5, worst: up.name });
  t.like(judge(...good, resultOf(skewed, [14], [10])), { status: 'missed', worst: skewed.name });
});

test('ClassBench is judged by the geometric mean, the worst set and the compile time', (t) => {
  const sets = [{ name: 'a' }, { name: 'b' }];
  const results = [resultOf(sets[0], [40], [10]), resultOf(sets[1], [10], [40])];
  t.like(findingOf('geometric mean', sets, results), { status: 'met', measured: 1 });
  t.like(findingOf('`rte_acl`, every set', sets, results), { status: 'missed', measured: 0.25, worst: 'b' });
  t.like(findingOf('compile time', sets, results), { status: 'missed', measured: 1.5 });
});

test('what --targets runs is enough to judge every target', (t) => {
  const cases = [...CALL_CASES, { name: 'set' }];
  const [rate, pair] = [[1], { large: [1], small: [1] }];
  const results = cases.flatMap((one) => {
    const parts = partsForTargets(one);
    const ifRun = (part, figures) => (parts.includes(part) ? figures : undefined);
    const threads = { oneWorker: rate, twoWorkers: rate, disturbed: rate, changesPerSecond: rate };
    const result = {
      ...resultOf(one),
      standings: parts.map((kind) => ({ kind, mpps: rate, compileMs: 1 })),
      threads: ifRun('threads', threads),
      scaling: ifRun('scaling', pair),
      installing: ifRun('installing', pair),
    };
    return parts.length > 0 ? [result] : [];
  });
  const undecided = judgeTargets(cases, results).filter(({ status }) => !['met', 'missed'].includes(status));
  t.deepEqual(undecided, []);
});

testWithDpdk('rte_acl gives every packet the answer that the engines give', (t) => {
  const { status, stdout, stderr } = runSuite(t, RULES, ['--filter', 'tiny']);
  t.is(status, 0, stderr);
  t.regex(stdout, /^\| tiny +\| ts +\|/m);
  t.regex(stdout, /^\| tiny +\| rte_acl \(/m);
});

test('without DPDK the suite says how to install it, and runs our side', (t) => {
  const hidden = { PKG_CONFIG_LIBDIR: temporaryDirectory(t), PKG_CONFIG_PATH: '' };
  const { status, stdout, stderr } = runSuite(t, RULES, ['--filter', 'tiny'], hidden);
  t.is(status, 0, stderr);
  t.regex(stderr, /apt-get install libdpdk-dev/);
  t.regex(stdout, /^\| tiny +\| ts +\|/m);
  t.notRegex(stdout, /rte_acl \(/);
});

test('changes are timed', (t) => {
  const { status, stdout, stderr } = runSuite(t, RULES, ['--filter', 'updates-1k']);
  t.is(status, 0, stderr);
  t.is(stdout.match(/^\| updates-1k /gm).length, 3);
});

test('contexts are brought up and taken down twice, in a GGSN of their own', async (t) => {
  const result = await timeContexts({ contexts: 2000, warmUps: 0, rest: 0 });
  const counts = result.rounds.map(({ costs, rested, emptied }) => [
    costs.length,
    rested.contexts,
    emptied.contexts,
  ]);
  t.deepEqual(counts, Array(2).fill([2, 2000, 0]));
  t.notRegex(contextRows('small', result).join(), /NaN|undefined/);
});

test('a bad rule, an unknown case or a file that cannot be written is refused', (t) => {
  const badRule = runSuite(t, [RULES[0], 'permit all'], ['--filter', 'tiny']);
  t.is(badRule.status, 2);
  t.regex(badRule.stderr, /tiny:2: "permit all" is not a ClassBench rule/);
  const unknownCase = runSuite(t, RULES, ['--filter', 'huge']);
  t.is(unknownCase.status, 2);
  t.regex(unknownCase.stderr, /"huge" is in none of ipv4-downlink-uniform-1k, /);
  const nowhere = runSuite(t, RULES, ['--json', join(temporaryDirectory(t), 'absent', 'results.json')]);
  t.like(nowhere, { status: 2, stdout: '' });
  t.regex(nowhere.stderr, /ENOENT.*results\.json/);
});

test('one different or missing answer fails a comparison', async (t) => {
  const against = (answers) => compare([sideOf('ours', [1, 0, 3]), sideOf('peer', answers)], { rounds: 1 });
  await t.throwsAsync(against([1, 2, 3]), { message: /packet 1 differ: ours says 0, peer says 2/ });
  await t.throwsAsync(against([1, 0]), { message: /packet 2 differ/ });
});

test('after warming up, the sides take turns at going first', async (t) => {
  const turns = [];
  const [ours] = await compare([sideOf('a', [], turns), sideOf('b', [], turns)], { rounds: 3 });
  t.is(turns.join(''), 'ababbaab');
  t.deepEqual(ours.mpps, [3, 6, 7]);
});

test('a spread has the median, the lowest and the highest', (t) => {
  t.deepEqual(spreadOf([10, 2, 9]), { median: 9, lowest: 2, highest: 10 });
  t.is(spreadOf([10, 2, 9, 4]).median, 6.5);
});
