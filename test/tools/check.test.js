import { spawnSync } from 'node:child_process';
import { copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { readMicrotestFile } from '../../dist/tools/check/microtest-file.js';
import { runCli } from '../support/cli.js';
import { temporaryDirectory } from '../support/files.js';
import { testNeeding } from '../support/needs.js';

const RULES = 'examples/packet-rules.yaml';
const VOICE = 'udp 198.51.100.7:49170 > 10.45.0.2:50330';
const UPLINK = 'udp 10.45.0.2:50330 > 198.51.100.7:49170 teid 2';
const NO_ADDON = { env: { SBLP_GATE_ADDON: 'off' } };

/** A file on the example policy, with one entry to a line, from line 3. */
function microtests(t, ...entries) {
  const directory = temporaryDirectory(t);
  const file = join(directory, 'cases.yaml');
  copyFileSync('examples/policy.yaml', join(directory, 'policy.yaml'));
  writeFileSync(
    file,
    `policy: policy.yaml\ncases:\n${entries.map((entry) => `- ${JSON.stringify(entry)}\n`).join('')}`,
  );
  return file;
}

const voiceCase = (expect, more) => ({ name: 'voice', packet: VOICE, expect, ...more });

testNeeding('addon')('every packet rule holds on all three engines', (t) => {
  const { status, stdout, stderr } = runCli(['check', RULES]);
  t.regex(stdout, /\n[1-9]\d+ passed, 0 failed, on native, ts, reference\n$/);
  t.deepEqual({ status, stderr }, { status: 0, stderr: '' });
});

test('without the addon, the other two engines are checked and it says so', (t) => {
  const { status, stdout, stderr } = runCli(['check', RULES], NO_ADDON);
  t.regex(stdout, /\n[1-9]\d+ passed, 0 failed, on ts, reference\n$/);
  t.regex(stderr, /the native engine is not checked/);
  t.is(status, 0);
});

test('without the addon, --engine native fails', (t) => {
  const { status, stdout, stderr } = runCli(['check', '--engine', 'native', RULES], NO_ADDON);
  t.regex(stderr, /needs the native addon/);
  t.deepEqual({ status, stdout }, { status: 2, stdout: '' });
});

test('a failure shows the place, what was expected, what came and why', (t) => {
  const forwarded = voiceCase({ verdict: 'forward' });
  const file = microtests(t, forwarded, { close: { context: 'voice' } }, forwarded);
  const { status, stdout } = runCli(['check', file], NO_ADDON);
  t.regex(stdout, /ok {4}voice\n {2}FAIL {2}voice\n +at +\S+cases\.yaml:5, on ts, reference\n/);
  t.regex(stdout, /expected +forward\n +got +drop, gate-closed, context voice, rule 0\n +because .*udp/);
  t.regex(stdout, /is closed\.\n\n1 passed, 1 failed/);
  t.is(status, 1);
});

test('each field of an expectation can fail a case', (t) => {
  const wrong = [{ verdict: 'drop' }, { context: 'video' }, { rule: 1 }, { rule: 'none' }];
  const file = microtests(
    t,
    ...wrong.map((expect) => voiceCase(expect)),
    voiceCase({ reason: 'no-match' }, { packet: UPLINK }),
    { open: { context: 'voice', gate: 1 } },
    voiceCase({ dscp: 'AF41' }, { packet: UPLINK, police: true }),
    voiceCase({ verdict: 'forward' }, { police: true, count: 1000 }),
  );
  const { stdout } = runCli(['check', '--engine', 'ts', file]);
  t.regex(stdout, /\n0 passed, 7 failed, on ts\n$/);
  t.regex(stdout, /expected +dscp 34\n +got +forward, context voice, rule 1, dscp 46\n/);
  t.regex(stdout, /got +drop, over-rate, context voice, rule 0 \(packet \d+ of 1000\)/);
});

test('each file starts afresh, and a bad one stops the run before any output', (t) => {
  const file = microtests(t, voiceCase({ verdict: 'forward' }), { close: { context: 'voice' } });
  t.regex(runCli(['check', file, file]).stdout, /\n2 passed, 0 failed/);
  const { status, stdout, stderr } = runCli(['check', file, 'none.yaml']);
  t.regex(stderr, /sblp-gate: none\.yaml: there is no such file\n$/);
  t.deepEqual({ status, stdout }, { status: 2, stdout: '' });
});

function awkwardReport(t, format) {
  const name = 'é <a href="x">&amp; # TODO\nok 9 \u001b[2J';
  const file = microtests(t, voiceCase({ verdict: 'forward' }), voiceCase({ verdict: 'drop' }, { name }));
  const report = `${file}.${format}`;
  writeFileSync(report, runCli(['check', '--format', format, file]).stdout);
  return report;
}

testNeeding('prove')('prove reads the TAP, and a name cannot excuse a failure', (t) => {
  const { stdout } = spawnSync('prove', ['--norc', '--exec', 'cat', awkwardReport(t, 'tap')], {
    encoding: 'utf8',
  });
  t.regex(stdout, /Tests: 2 Failed: 1\)\n +Failed test: +2\n/);
  t.notRegex(stdout, /Parse errors/);
});

testNeeding('python3')("Python's XML parser reads the JUnit report, with names as text", (t) => {
  const script = `import json, sys, xml.etree.ElementTree as tree
root = tree.parse(sys.argv[1]).getroot()
print(json.dumps([root.attrib, [[case.get('name'), len(case.findall('failure'))] for case in root.iter('testcase')]]))`;
  const { stdout } = spawnSync('python3', ['-c', script, awkwardReport(t, 'junit')], { encoding: 'utf8' });
  t.deepEqual(JSON.parse(stdout), [
    { tests: '2', failures: '1' },
    [
      ['voice', 0],
      ['é <a href="x">&amp; # TODO\\u000aok 9 \\u001b[2J', 1],
    ],
  ]);
});

const ERRORS = {
  'a case without "expect"': [voiceCase(), /:4: cases\[1]: it expects nothing/],
  'an empty expectation': [voiceCase({}), /:4: cases\[1]\.expect: it expects nothing/],
  'a case without a name': [{ packet: VOICE, expect: { rule: 0 } }, /needs a "name"/],
  'a case without a packet': [{ name: 'voice', expect: { rule: 0 } }, /it needs one of packet/],
  'a bad packet': [voiceCase({ rule: 0 }, { packet: 'udp' }), /cases\[1]\.packet: packet "udp"/],
  'a reason of another verdict': [voiceCase({ verdict: 'forward', reason: 'spoofed' }), /verdict "drop"/],
  'a misspelt reason': [voiceCase({ reason: 'gate-close' }), /did you mean "gate-closed"/],
  'an unknown context': [voiceCase({ context: 'vioce' }), /expect\.context: the policy has no context/],
  'a rate without "police"': [voiceCase({ reason: 'over-rate' }), /only with "police: true"/],
  'a downlink DSCP': [voiceCase({ dscp: 46 }, { police: true }), /only uplink packets are marked/],
  'a step inside a case': [voiceCase({ rule: 0 }, { wait: '1s' }), /wait: it does not go with "packet"/],
  'an unknown gate': [{ open: { context: 'voice', gate: 2 } }, /:4: .*open\.gate: .* has gates 0 to 1/],
  'a context without gates': [{ close: { context: 'video' } }, /has no gates/],
};

for (const [name, [entry, message]] of Object.entries(ERRORS)) {
  test(`${name} is an error`, (t) => {
    const file = microtests(t, voiceCase({ verdict: 'forward' }), entry);
    t.throws(() => readMicrotestFile(file), { name: 'InputError', message });
  });
}

test('a file without a case is an error', (t) => {
  t.throws(() => readMicrotestFile(microtests(t, { wait: '1s' })), {
    message: /:2: cases: there is no case/,
  });
  t.throws(() => readMicrotestFile(microtests(t)), { message: /:2: cases: it has no value/ });
  t.throws(() => readMicrotestFile('examples/policy.yaml'), { message: /cases: it is missing/ });
});
