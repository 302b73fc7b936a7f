import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import test from 'ava';
import { temporaryPath } from '../support/files.js';
import { testNeeding } from '../support/needs.js';
import { startCli } from '../support/server.js';
import { tshark } from '../support/tshark.js';
import { run, scenarioAfter, shipped } from './scenario-runs.js';

const lab = (...args) => startCli(['lab', ...args]).ended;

for (const [name, flags] of [
  ['call.pcap', []],
  ['call.pcapng', ['--ipv6']],
]) {
  testNeeding('tshark')(`Wireshark reads all four interfaces from ${name}`, async (t) => {
    const pcap = temporaryPath(t, name);
    const { status, stderr } = await lab(shipped('commit'), '--pcap', pcap, ...flags);
    t.deepEqual({ status, stderr }, { status: 0, stderr: '' });
    const fields = ['diameter.cmd.code', 'cops.op_code', 'gtp.message', 'udp.dstport', 'frame.protocols'];
    const faults = ['_ws.malformed', 'tcp.analysis.flags', 'rtp.p_type'];
    const frames = tshark(pcap, [...fields, ...faults], { args: ['-d', 'udp.port==50330,rtp'] });
    const column = (field) => frames.map((frame) => frame[field]).filter(Boolean);
    t.deepEqual([...column('_ws.malformed'), ...column('tcp.analysis.flags')], []);
    // Each as a request and an answer: CE, AA, RA, AA, ST, DP.
    t.is(column('diameter.cmd.code').join(), '257,257,265,265,258,258,265,265,275,275,282,282');
    // OPN, CAT, and REQ, DEC, RPT for the capabilities and for the bearer; then DEC, RPT for the gates.
    t.regex(column('cops.op_code').join(), /^6,7,1,2,3,1,2,3,2,3,/);
    t.is(column('gtp.message').filter((type) => type === '0x10').length, 2);
    // Five packets met closed gates and five open ones, so each side saw ten go in and five come out.
    const count = (ports) => column('udp.dstport').filter((each) => each === ports).length;
    t.deepEqual(['2152,49170', '49170', '50330', '2152,50330'].map(count), [10, 5, 10, 5]);
    t.is(column('rtp.p_type').filter((type) => type === '97').length, 30);
    const media = frames.find((frame) => frame['udp.dstport'] === '49170');
    t.is(media['frame.protocols'].includes('ipv6'), flags.length > 0);
  });
}

test('a failure ends with status 1, and the report is still written and says why', async (t) => {
  const file = scenarioAfter(t, 'commit', ['{ send: RTP, uplink: dropped }']);
  const { status, stdout } = await lab(file, '--report', `${file}.html`);
  t.is(status, 1);
  t.regex(stdout, /\|<-----\| {6}\| {2}AAR {2}audio enabled\n/);
  t.regex(stdout, /Failed: .*own\.yaml:4: steps\[0\]: expected "RTP" uplink to be dropped/);
  const page = readFileSync(`${file}.html`, 'utf8');
  t.regex(page, /verdict dropped">Failed: .*own\.yaml:4/);
  t.regex(page, /RTP uplink<\/b> <span class="passed">10 passed<\/span>\s<span class="dropped">5 dropped/);
  t.regex(page, /<pre>[^<]*permit out 17 from any to 10\.45\.0\.2 50330/);
  t.notRegex(page, /<script|<link|src=|href=|url\(/);
});

test('text from the file and from peers stays text, in the report and on the terminal', async (t) => {
  const hostile = '<img src=x>\\e[2J\\u202e';
  const steps = [
    `note: "${hostile}"`,
    `{ sip: INVITE, offer: "m=audio 5004 RTP/AVP 0\\ni=${hostile}" }`,
    `{ sip: "200 ${hostile}", dialogue: "${hostile}", answer: m=audio 5006 RTP/AVP 0 }`,
    `{ activate: "${hostile}", bind: 1.1 }`,
    `{ send: "${hostile}", uplink: passed }`,
    `{ aar: [{ number: 1, application-id: "${hostile}" }] }`,
    `{ check: "${hostile}", state: ended, within: 1ms }`,
  ];
  const flows = `flows: [{ name: "${hostile}", ue: 5004, far-end: 5006, context: "${hostile}" }]`;
  const file = scenarioAfter(t, 'attach', steps, `${flows}\ncall: { icid: "${hostile}" }\n`);
  const { output, verdict } = await run(file, { report: `${file}.html` });
  const page = readFileSync(`${file}.html`, 'utf8');
  t.regex(verdict, /steps\[6\]/);
  for (const text of [output, page]) t.false(text.includes('\x1b') || text.includes('\u202e'));
  t.true(output.includes('<img src=x>\\u001b[2J\\u202e'));
  t.true(page.includes('i=&#60;img src=x&#62;\\u001b[2J'));
  t.false(page.includes('<img'));
});

test('a bad file ends with status 2 before anything runs', async (t) => {
  const file = scenarioAfter(t, 'attach', ['sip: BYE']);
  const { status, stdout, stderr } = await lab(file, '--pcap', `${file}.pcap`);
  t.deepEqual({ status, stdout }, { status: 2, stdout: '' });
  t.regex(stderr, /^sblp-gate: .*own\.yaml:4: steps\[0\]: a call starts with an INVITE/);
  t.false(existsSync(`${file}.pcap`));
});

test('an output that cannot be written, or would destroy another file, is refused first', async (t) => {
  const file = scenarioAfter(t, 'attach', ['never: REQ']);
  const refused = (outputs, message) => t.throwsAsync(run(file, outputs), { name: 'InputError', message });
  await refused({ report: file }, /uses that file for something else/);
  await refused({ pcap: `${file}.out`, report: `${file}.out` }, /uses that file for something else/);
  await refused({ pcap: `${file}.out`, report: join(dirname(file), 'no/where') }, /no\/where: no such file/);
  t.deepEqual(readdirSync(dirname(file)), ['own.yaml']);
});
