import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { linkSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Writable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import test from 'ava';
import { GateEngine } from '../../dist/engine/engine.js';
import { classifyCapture } from '../../dist/tools/classify/classify.js';
import { Progress } from '../../dist/tools/classify/progress.js';
import { formats, saved } from '../capture/handmade.js';
import { CLI, runCli } from '../support/cli.js';
import { examplePath, temporaryDirectory, temporaryPath } from '../support/files.js';
import { testNeeding } from '../support/needs.js';
import { runWiresharkTool, tshark } from '../support/tshark.js';
import { brief, bytesOf, fragmentsOnGn, onGn, VOICE_DOWN, VOICE_UP } from './classify-traffic.js';

const withWireshark = testNeeding('tshark', 'editcap', 'mergecap');

const POLICY = examplePath('policy.yaml');
const CALL = examplePath('call.pcap');
const JSONL = ['classify', '--policy', POLICY, '--format', 'jsonl'];

const CALL_VERDICTS = [
  'skip not-ip',
  'skip gtp-signalling',
  'uplink forward internet',
  'downlink forward internet',
  'downlink forward voice 0',
  'downlink forward voice 0',
  'uplink drop gate-closed voice 1',
  'uplink drop no-match voice',
  'downlink forward video 0',
  'skip outer-fragment',
  'uplink forward internet',
  'uplink drop spoofed internet',
  'downlink drop unknown-ue',
];

const verdictsIn = (stdout) => stdout.split('\n').slice(0, -1).map(JSON.parse).map(brief);

/** A pcap with a frame every millisecond. */
function captureOf(frames, linkType = 101) {
  const { header, record } = formats('LE');
  const records = frames.map((frame, index) =>
    record(1.7e9 + Math.floor(index / 1e3), (index % 1e3) * 1e3, frame),
  );
  return Buffer.concat([header(linkType), ...records]);
}

test('prints one line of JSON for each frame', (t) => {
  const { status, stdout, stderr } = runCli([...JSONL, '--engine', 'ts', CALL]);
  t.deepEqual([status, stderr, verdictsIn(stdout)], [0, '', CALL_VERDICTS]);
  const lines = stdout.split('\n');
  t.is(lines[0], '{"frame":1,"verdict":"skip","reason":"not-ip"}');
  t.is(
    lines[6],
    '{"frame":7,"direction":"uplink","verdict":"drop","reason":"gate-closed","context":"voice","rule":1}',
  );
});

withWireshark('judges gzipped pcapng with a short snap length from standard input', (t) => {
  const input = gzipSync(runWiresharkTool('editcap', ['-F', 'pcapng', '-s', '96', CALL, '-']));
  t.deepEqual(verdictsIn(runCli([...JSONL, '-'], { input }).stdout), CALL_VERDICTS);
});

test('the table is the one in the manual', (t) => {
  const { stdout } = runCli(['classify', '--policy', POLICY, CALL]);
  t.regex(stdout, /Totals by verdict\n.*\n +forward +6\n[\s\S]* all +13\n/);
  t.regex(stdout, /Totals by gate\n.*\n +voice +0 +open +2 +0 .*\n +voice +1 +closed +0 +1 .*\n$/);
  const page = readFileSync(new URL('../../docs/tools.md', import.meta.url), 'utf8');
  const [, shown] = /\$ sblp-gate classify .*?\n(.*?)```/s.exec(page);
  for (const part of shown.split('…\n')) t.true(stdout.includes(part), part);
});

for (const engine of ['reference', 'ts', 'native']) {
  const title = `${engine}: fragments far apart get the same verdicts with any number of workers`;
  (engine === 'native' ? testNeeding('addon') : test)(title, (t) => {
    const filler = [bytesOf(VOICE_DOWN), onGn(`${VOICE_UP} teid 2`), onGn(`${VOICE_UP} teid 1`)];
    const fillerVerdicts = [
      'downlink forward voice 0',
      'uplink drop gate-closed voice 1',
      'uplink forward internet',
    ];
    const rounds = (line, verdict) =>
      Array.from({ length: 3000 }, (_, id) => [
        [bytesOf(`${line} fragment ${id}`), ...filler],
        [verdict, ...fillerVerdicts],
      ]);
    const all = [
      ...rounds(VOICE_DOWN, 'downlink forward voice 0'),
      ...rounds('udp 198.51.100.7 > 10.45.0.2 offset 8 last length 28', 'downlink forward voice 0'),
    ];
    const path = saved(t, captureOf(all.flatMap(([frames]) => frames)));
    const expected = all.flatMap(([, verdicts]) => verdicts);
    for (const workers of ['1', '3']) {
      const lines = runCli([...JSONL, '--engine', engine, '--workers', workers, path])
        .stdout.trimEnd()
        .split('\n')
        .map(JSON.parse);
      t.is(lines.length, expected.length);
      t.is(
        lines.find((line, index) => line.frame !== index + 1 || brief(line) !== expected[index]),
        undefined,
      );
    }
  });
}

test('--rates polices wire lengths on the time of the capture', (t) => {
  const { header, record } = formats('LE');
  const packet = bytesOf(`${VOICE_DOWN} length 110`);
  const records = Array.from({ length: 1001 }, (_, index) =>
    record(1.7e9 + Math.floor(index / 100), (index % 100) * 1e4, packet.subarray(0, 24), 110),
  );
  const input = Buffer.concat([header(101), ...records]);
  const forwarded = (...flags) =>
    runCli([...JSONL, ...flags, '-'], { input }).stdout.match(/"forward"/g).length;
  t.is(forwarded(), 1001);
  // Ten seconds of 44 kbit/s, and a burst of 3,000 octets.
  t.is(forwarded('--rates', '--workers', '2'), Math.floor((55_000 + 3000) / 110));
});

withWireshark('--write keeps the forwarded frames as they were', (t) => {
  const fields = ['frame.time_epoch', 'frame.len', 'frame.protocols', 'frame.md5_hash'];
  const args = ['-o', 'frame.generate_md5_hash:TRUE'];
  const expected = tshark(CALL, fields, { args, filter: 'frame.number in {3..6, 9..11}' });
  t.is(expected.length, 7);
  for (const name of ['out.pcap', 'out.pcapng']) {
    const path = temporaryPath(t, name);
    t.is(runCli([...JSONL, '--write', path, CALL]).status, 0);
    t.deepEqual(tshark(path, fields, { args }), expected);
  }
});

withWireshark('--write keeps the outer fragments of forwarded G-PDUs only, in their places', (t) => {
  const [open, closed, partial] = [1, 2, 1].map((teid, id) =>
    fragmentsOnGn(`${VOICE_UP} length 200 teid ${teid}`, id + 1),
  );
  const dropped = new Array(5000).fill(bytesOf(VOICE_UP));
  const frames = [
    open[2],
    partial[0],
    closed[0],
    bytesOf(VOICE_DOWN),
    open[0],
    ...dropped,
    closed[1],
    closed[2],
    open[1],
  ];
  const path = temporaryPath(t, 'out.pcapng');
  runCli([...JSONL, '--write', path, '-'], { input: captureOf(frames) });
  t.deepEqual(
    tshark(path, ['frame.time_relative', 'ip.len']).map((row) => [
      Number(row['frame.time_relative']),
      row['ip.len'],
    ]),
    [
      [0, '108'],
      [0.003, '28'],
      [0.004, '84'],
      [5.007, '84,200'],
    ],
  );
});

test('--write refuses its own inputs, under any name, and standard output', (t) => {
  const path = saved(t, readFileSync(CALL));
  const policy = saved(t, readFileSync(POLICY), 'policy.yaml');
  linkSync(path, `${path}.link`);
  for (const [output, message] of [
    [`${path}.link`, /also an input/],
    [policy, /also an input/],
    ['-', /file of its own/],
  ]) {
    const { status, stderr } = runCli(['classify', '--policy', policy, '--write', output, path]);
    t.is(status, 2);
    t.regex(stderr, message);
  }
  t.deepEqual(readFileSync(path), readFileSync(CALL));
});

test('a damaged capture is judged up to the damage, and writes nothing', (t) => {
  const path = saved(t, Buffer.concat([readFileSync(CALL), Buffer.alloc(16, 0xff)]));
  const { status, stdout, stderr } = runCli([...JSONL, '--write', `${path}.out`, path]);
  t.deepEqual([status, verdictsIn(stdout)], [2, CALL_VERDICTS]);
  t.regex(stderr, /capture: frame 14, offset \d+: a frame claims 4294967295 octets.*\n$/);
  t.deepEqual(readdirSync(dirname(path)), ['capture']);
});

test('a capture that is cut off is judged, with a warning', (t) => {
  const { status, stdout, stderr } = runCli([...JSONL, '-'], { input: readFileSync(CALL).subarray(0, -1) });
  t.deepEqual([status, verdictsIn(stdout)], [0, CALL_VERDICTS.slice(0, -1)]);
  t.regex(stderr, /warning: standard input: frame 13, .* cut off/);
});

test.serial('verdicts appear while the input is open, and an interrupt leaves no file', async (t) => {
  const directory = temporaryDirectory(t);
  const child = spawn(process.execPath, [CLI, ...JSONL, '--write', join(directory, 'out.pcap'), '-']);
  t.teardown(() => child.kill('SIGKILL'));
  child.stdin.write(readFileSync(CALL));
  await once(child.stdout, 'data');
  t.is(readdirSync(directory).length, 1);
  child.kill('SIGINT');
  t.deepEqual(await once(child, 'exit'), [130, null]);
  t.deepEqual(readdirSync(directory), []);
});

withWireshark('an unknown link type is skipped with a warning, unless there is no other', (t) => {
  const wireless = saved(t, captureOf([Buffer.alloc(30)], 105));
  const alone = runCli([...JSONL, wireless]);
  t.is(alone.status, 2);
  t.regex(alone.stderr, /capture: link type 105 is not supported/);
  const input = runWiresharkTool('mergecap', ['-a', '-w', '-', wireless, CALL]);
  const { status, stdout, stderr } = runCli([...JSONL, '-'], { input });
  t.deepEqual([status, verdictsIn(stdout)], [0, ['skip unknown-link-type', ...CALL_VERDICTS]]);
  t.regex(stderr, /warning: .* link type 105/);
});

async function classifyInto(t, write, { name = 'voice', format = 'jsonl', count = 1 }) {
  const engine = new GateEngine({ classifier: 'reference' });
  engine.addUe('10.45.0.2', [{ name, teid: 1, gates: [{ filter: 'permit out 17 from any to any' }] }]);
  const output = new Writable({ write, decodeStrings: false });
  const path = saved(t, captureOf(new Array(count).fill(bytesOf(VOICE_DOWN))));
  await classifyCapture(engine, path, { format, output, workers: 3, rates: false, say() {} });
}

test('names stay text in both formats', async (t) => {
  for (const format of ['table', 'jsonl']) {
    let text = '';
    const write = (piece, _, done) => {
      text += piece;
      done();
    };
    await classifyInto(t, write, { name: 'a\u001b[2J\u009b', format });
    t.true(text.includes('a\\u001b[2J\\u009b'));
    t.false(text.includes('\u001b') || text.includes('\u009b'));
  }
});

test('waits for a slow reader of its output', async (t) => {
  const backlogs = [];
  function write(piece, _, done) {
    setTimeout(() => {
      backlogs.push(this.writableLength - piece.length);
      done();
    }, 50);
  }
  await classifyInto(t, write, { count: 12_000 });
  t.true(backlogs.length >= 3);
  t.is(Math.max(...backlogs), 0);
});

test('progress is silent for two seconds, and then speaks every five', (t) => {
  let time = 0;
  const said = [];
  const progress = new Progress({ now: () => time }, (message) => said.push(message));
  for (time of [1999, 2000, 6999]) progress.reach(time);
  progress.fraction = 0.429;
  time = 7000;
  progress.reach(1e6);
  t.deepEqual(said, ['2,000 frames judged', '1,000,000 frames judged, 42% of the file']);
});
