import { execFileSync, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { temporaryDirectory } from '../support/files.js';
import { testNeeding } from '../support/needs.js';

execFileSync('npx', ['tsc', '-p', 'bench']);
const { compare, spreadOf } = await import('../../bench/dist/compare.js');
const { timeContexts } = await import('../../bench/dist/contexts.js');
const { contextRows } = await import('../../bench/dist/tables.js');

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
  return spawnSync(process.execPath, ['bench/dist/main.js', ...flags], {
    env: { ...process.env, ...env },
    encoding: 'utf8',
    timeout: 120_000,
  });
}

function sideOf(name, answers, turns = []) {
  return { name, compileMs: 0, answers: async () => answers, measure: async () => turns.push(name) };
}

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

test('a bad rule or an unknown case is refused', (t) => {
  const badRule = runSuite(t, [RULES[0], 'permit all'], ['--filter', 'tiny']);
  t.is(badRule.status, 2);
  t.regex(badRule.stderr, /tiny:2: "permit all" is not a ClassBench rule/);
  const unknownCase = runSuite(t, RULES, ['--filter', 'huge']);
  t.is(unknownCase.status, 2);
  t.regex(unknownCase.stderr, /"huge" is in none of ipv4-1k, /);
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
