import { once } from 'node:events';
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import test from 'ava';
import { PacketComments } from '../../dist/ggsn/trace/packet-comments.js';
import { TraceRing } from '../../dist/userplane/trace/ring.js';
import { imsiOf, setUp, toPort } from '../ggsn/network.js';
import { serveAdmin } from '../support/admin.js';
import { CLI } from '../support/cli.js';
import { testNeeding } from '../support/needs.js';
import { startProgram } from '../support/server.js';
import { until } from '../support/sockets.js';
import { context, filterOf, startStaticGgsn } from '../support/static-ggsn.js';
import { FAR_END, udpPacket } from '../support/traffic.js';
import { tshark } from '../support/tshark.js';

const [UE, OTHER] = ['10.45.0.2', '10.45.0.3'];
const VOICE = context('voice', 2, { 5000: 'open', 5002: 'closed' });
const VIDEO = context('video', 3, undefined, { tft: [{ precedence: 1, filter: filterOf(443) }] });
const UES = [
  { address: UE, contexts: [VOICE, VIDEO] },
  { address: OTHER, contexts: [context('other\n', 4)] },
];

/** Gives the response once the trace is running. Nothing reads it yet. */
async function startTrace(admin, query) {
  const sent = request(`http://${admin}/v1/trace?${query}`, { method: 'POST', agent: false }).end();
  const [response] = await once(sent, 'response');
  await once(response, 'readable');
  return response;
}

const commentsOf = (capture) => tshark(capture, ['frame.comment']).map((row) => row['frame.comment']);

/** A GGSN in this process with the static contexts, and the means to send each kind of packet once. */
async function setUpStatic(t) {
  const ggsn = await setUp(t, { workers: 2 });
  for (const { address, contexts } of UES)
    ggsn.engine.addUe(address, JSON.parse(JSON.stringify(contexts).replaceAll('SGSN', ggsn.sgsn.address)));
  const up = (teidData, source) => ggsn.up({ teidData }, udpPacket(source, 9, FAR_END[4], 9, 'uplink'));
  async function sendEach() {
    for (const port of [5000, 5002, 443, 80]) await ggsn.down(toPort(port));
    for (const ue of [OTHER, '10.45.0.99']) await ggsn.down(toPort(80, ue));
    for (const [teid, source] of [
      [2, UE],
      [3, UE],
      [3, '10.0.0.1'],
      [4, OTHER],
      [9, UE],
    ])
      await up(teid, source);
  }
  return { ...ggsn, sendEach, admin: await serveAdmin(t, ggsn) };
}

const EACH = [
  `forward, context "voice", gate 0 (${filterOf(5000)})`,
  `drop gate-closed, context "voice", gate 1 (${filterOf(5002)})`,
  `forward, context "video", TFT filter 0 (${filterOf(443)})`,
  'drop no-match',
  'forward, context "other\\u000a"',
  'drop unknown-ue',
  'drop no-match, context "voice"',
  'forward, context "video"',
  'drop spoofed, context "video"',
  'forward, context "other\\u000a"',
  'drop unknown-teid',
];

testNeeding('tshark').serial(
  'each packet comes with its verdict, and each criterion takes its own',
  async (t) => {
    const { admin, sendEach } = await setUpStatic(t);
    const trace = async (choices) => {
      const start = ([query, { length }]) => startTrace(admin.address, `${query}&count=${length}`);
      const responses = await Promise.all(Object.entries(choices).map(start));
      await sendEach();
      const captures = await Promise.all(responses.map((response) => buffer(response)));
      const comments = commentsOf(Buffer.concat(captures)).map((text) => text.replaceAll('\\\\', '\\'));
      t.deepEqual(
        comments,
        Object.values(choices)
          .flat()
          .map((index) => EACH[index]),
      );
      return captures;
    };
    const started = Date.now() / 1000;
    const [all] = await trace({
      'snapLength=36': [...EACH.keys()],
      [`address=${UE}`]: [0, 1, 2, 3, 6, 7, 8],
      'context=video': [2, 7, 8],
      'verdict=drop&direction=uplink': [6, 8, 10],
    });
    await trace({
      'verdict=gate-closed,spoofed': [1, 8],
      'teid=2': [0, 1, 6],
      'teid=9': [10],
      'address=10.45.0.99': [5],
    });

    const fields = [
      'frame.interface_name',
      'gtp.teid',
      'ip.dst',
      'udp.dstport',
      'frame.len',
      'frame.cap_len',
    ];
    const rows = tshark(all, [...fields, 'frame.time_epoch']).map(Object.values);
    t.deepEqual(rows[1].slice(0, -1), ['downlink', '', UE, '5002', '36', '36']);
    // 12 octets name the dissector, and the G-PDU has 8 + 20 + 8 + 6.
    t.deepEqual(rows[7].slice(0, -1), ['uplink', '0x00000003', FAR_END[4], '9', '54', '48']);
    t.true(rows.every((row) => row.at(-1) > started - 1 && row.at(-1) < Date.now() / 1000 + 1));
  },
);

testNeeding('tshark').serial('an IMSI is followed from before its first context', async (t) => {
  const ggsn = await setUp(t);
  const response = await startTrace((await serveAdmin(t, ggsn)).address, `imsi=${imsiOf(2)}&count=2`);
  for (const imsi of [imsiOf(1), imsiOf(2)]) {
    const created = await ggsn.sgsn.create({ imsi });
    await ggsn.up(created, udpPacket('10.0.0.1', 9, FAR_END[4], 9, 'spoofed'));
    await ggsn.down(toPort(80, created.ipv4));
  }
  const name = `context "${imsiOf(2)}/5"`;
  t.deepEqual(commentsOf(await buffer(response)), [`drop spoofed, ${name}`, `forward, ${name}`]);
});

testNeeding('tshark').serial(
  'a reader that reads nothing holds up nothing, and is told what it missed',
  async (t) => {
    const { admin, engine, down, logged } = await setUpStatic(t);
    const response = await startTrace(admin.address, 'buffer=65536&count=600');
    // Enough to fill the kernel's buffers at both ends of the connection.
    const large = udpPacket(FAR_END[4], 9, UE, 5000, Buffer.alloc(60_000));
    for (let sent = 0; sent < 400; sent++) t.is(await down(large), 102);
    await engine.context('voice').gates[0].close();
    let sent = 400;
    const capture = buffer(response);
    for (; !response.complete && sent < 5000; sent++) t.is(await down(toPort(5000)), 'gate-closed');

    const rows = tshark(await capture, ['frame.comment', 'frame.len']).map(Object.values);
    const missed = rows.reduce((sum, [comment]) => sum + Number(/; (\d+) missed/.exec(comment)?.[1] ?? 0), 0);
    const largeOnes = rows.filter(([, length]) => length > 60_000).length;
    t.is(rows.length, 600);
    t.true(largeOnes < 400 && largeOnes + missed >= 400 && rows.length + missed <= sent);
    t.deepEqual(
      logged.filter(({ level }) => level === 'error'),
      [],
    );
  },
);

test.serial('a ring counts what does not fit, and keeps the rest whole as it wraps', (t) => {
  const reader = new TraceRing();
  const writer = new TraceRing(reader.memory);
  const record = (rule) => ({
    direction: 'uplink',
    time: 0.5,
    code: 5,
    rule,
    serial: 3,
    tunnel: 2,
    wireLength: 65_000,
    bytes: new Uint8Array(50_001 + rule).fill(rule),
  });
  for (let round = 0; round < 3; round++) {
    const written = [...Array(100).keys()].filter(
      (rule) => writer.admits(50_001 + rule) && !writer.write(record(rule)),
    );
    for (const rule of written) {
      t.is(reader.takeMissed(), 0);
      const { bytes, ...fields } = reader.peek();
      t.deepEqual(
        { ...fields, bytes: Buffer.compare(bytes, record(rule).bytes) },
        { ...record(rule), bytes: 0 },
      );
      reader.pass();
    }
    t.true(written.length < 100);
    t.deepEqual([reader.peek(), reader.takeMissed()], [undefined, 100 - written.length]);
  }
});

test.serial("a comment never names a rule's successor", async (t) => {
  const { engine } = await setUpStatic(t);
  const voice = engine.context('voice');
  const rule = voice.rules.gates[0].number;
  const serial = engine.enforcer.memory.serials[rule];
  const record = { direction: 'downlink', code: 0, rule, serial, tunnel: voice.tunnel, bytes: toPort(5000) };
  await voice.replaceGates([{ filter: filterOf(5002) }]);
  await engine.context('video').replaceGates([{ filter: filterOf(1) }]);
  t.is(engine.ownerOf(rule).context.name, 'video');
  t.is(new PacketComments(engine).of(record), 'forward, context "voice", a rule since replaced');
});

test.serial('traces are few, end with their time or their client, and refuse bad criteria', async (t) => {
  const { admin } = await setUpStatic(t);
  const post = (query) => admin.call('POST', `/v1/trace?${query}`);
  const responses = await Promise.all([1, 2, 3, 4].map(() => startTrace(admin.address, '')));
  t.like(await post('duration=1ms'), {
    status: 409,
    body: { error: { message: '4 traces are running already' } },
  });
  for (const response of responses) response.destroy();
  await until(async () => (await post('duration=1ms')).status === 200);
  t.regex((await post('duration=1ms')).body, /its time was up/);
  for (const [query, message] of [
    ['verdict=closed', /"closed" is not one of forward, drop, skip, malformed/],
    ['imsi=1&teid=1', /only one of/],
    ['duration=25h', /24h at most/],
    ['count=0', /query\.count/],
  ])
    t.regex((await post(query)).body.error.message, message);
});

testNeeding('tshark').serial(
  'the command feeds a live tshark or a file, and outlasts a worker',
  async (t) => {
    const ggsn = await startStaticGgsn(t, UES, { hasFaults: true });
    const args = [CLI, 'trace', '--admin', ggsn.admin];
    const trace = (...flags) => startProgram(process.execPath, [...args, ...flags]);
    const file = join(ggsn.directory, 'trace.pcapng');
    const pipe = '"$@" --count 3 | tshark -l -n -i - -T fields -e gtp.teid -e frame.comment';
    const live = startProgram('sh', ['-c', pipe, 'sh', process.execPath, ...args]);
    const [saved, abandoned] = [trace('--write', file, '--verdict', 'gate-closed'), trace('--imsi', '1')];
    await ggsn.untilLogged(/a trace started/, 3);
    await ggsn.down(UE, 5000);
    await until(() => live.stdout.includes('forward'));
    await ggsn.down(UE, 5000, 'DIE');
    await ggsn.untilLogged(/worker started/, 2);
    await ggsn.up(3, UE);
    await until(() => live.stdout.includes('video'));
    const { size } = statSync(file);
    await ggsn.down(UE, 5002);
    const { stdout, stderr } = await live.ended;
    t.is(stdout, `\t${EACH[0]}\n0x00000003\t${EACH[7]}\n\t${EACH[1]}\n`);
    t.regex(stderr, /3 packets traced, 0 missed: it reached its count/);

    await until(() => existsSync(file) && statSync(file).size > size);
    t.like(await saved.stop('SIGINT'), {
      status: 0,
      stderr: 'sblp-gate: 1 packets traced, 0 missed: it was interrupted\n',
    });
    t.deepEqual(commentsOf(file), [EACH[1]]);
    await ggsn.untilLogged(/a trace ended/, 2);
    t.like(ggsn.logged(/a trace ended/)[1], { why: 'its reader left' });

    writeFileSync(file, 'kept');
    const refused = await trace('--write', file, '--snap-length', '0').ended;
    t.deepEqual([refused.status, readFileSync(file, 'utf8')], [2, 'kept']);
    t.regex(refused.stderr, /^sblp-gate: --snap-length: /);

    t.like(await ggsn.server.stop(), { status: 0 });
    t.like(await abandoned.ended, { status: 1 });
    t.regex(abandoned.stderr, /the connection to .* was lost/);
  },
);
