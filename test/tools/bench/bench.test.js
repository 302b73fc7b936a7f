import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { buildIpPacket } from '../../../dist/net/packet-builder.js';
import { encodeGtp, G_PDU } from '../../../dist/protocols/gtp/header.js';
import { runCli } from '../../support/cli.js';
import { temporaryDirectory } from '../../support/files.js';
import { testNeeding } from '../../support/needs.js';
import { text2pcap } from '../../support/tshark.js';

const BRIEFLY = ['bench', '--seconds', '0.02'];
const SMALL = ['--filters', '200', '--packets', '1000'];

const POLICY = `
ues:
  - address: 10.45.0.2
    contexts:
      - name: voice
        teid: 2
        gates:
          - { filter: permit out 17 from any to assigned 5000, status: open }
          - { filter: permit out 17 from any to assigned 5002, status: closed }
          - { filter: permit in 17 from assigned to any 6000, status: open }
`;

const udp = (source, destination, destinationPort, payload) =>
  buildIpPacket({ source, destination, protocol: 17, sourcePort: 2152, destinationPort, payload });
const tunnelled = (teid, packet) =>
  udp('192.0.2.10', '192.0.2.1', 2152, encodeGtp({ type: G_PDU, teid }, packet));

const FORWARDED = [
  udp('198.51.100.7', '10.45.0.2', 5000),
  udp('198.51.100.8', '10.45.0.2', 5000, Buffer.alloc(1400)),
  tunnelled(2, udp('10.45.0.2', '198.51.100.7', 6000)),
];
const DROPPED = [
  udp('198.51.100.7', '10.45.0.2', 5002),
  udp('198.51.100.7', '10.45.0.2', 5004),
  tunnelled(2, udp('10.45.0.3', '198.51.100.7', 6000)),
  tunnelled(9, udp('10.45.0.2', '198.51.100.7', 6000)),
];
const ECHO_REQUEST = udp('192.0.2.10', '192.0.2.1', 2152, encodeGtp({ type: 1, teid: 0 }, Buffer.alloc(0)));

function bench(t, args, options) {
  const { status, stdout, stderr } = runCli([...BRIEFLY, '--json', ...args], options);
  t.is(status, 0, stderr);
  return JSON.parse(stdout);
}

function refuses(t, args, message, options) {
  const { status, stdout, stderr } = runCli([...BRIEFLY, ...args], options);
  t.deepEqual({ status, stdout }, { status: 2, stdout: '' });
  t.regex(stderr, message);
  t.notRegex(stderr, /\n\s+at /);
}

function ownWorkload(t, policy, capture) {
  const directory = temporaryDirectory(t);
  writeFileSync(join(directory, 'policy.yaml'), policy);
  writeFileSync(join(directory, 'capture.pcap'), capture);
  return ['--policy', join(directory, 'policy.yaml'), '--capture', join(directory, 'capture.pcap')];
}

for (const [engine, needs] of Object.entries({ native: ['addon'], ts: [], reference: [] })) {
  const workerCounts = engine === 'reference' ? [1] : [1, 2];
  for (const workers of workerCounts) {
    const flags = ['--engine', engine, '--workers', String(workers)];

    testNeeding(...needs)(`${flags.join(' ')} forwards eight in ten of the built-in packets`, (t) => {
      const result = bench(t, [...flags, ...SMALL]);
      t.like(result, { engine, workers, ues: 50, filters: 200 });
      t.like(result, { packets: 1000, forwarded: 800, dropped: 200, skipped: 0 });
      for (const name of ['mpps', 'tableBytes', 'compileMs']) t.true(result[name] > 0, name);
      t.true(result.seconds >= 0.02);
    });

    testNeeding('text2pcap', ...needs)(`${flags.join(' ')} counts one pass over a capture`, (t) => {
      const files = ownWorkload(t, POLICY, text2pcap([...FORWARDED, ECHO_REQUEST, ...DROPPED]));
      const result = bench(t, [...flags, ...files]);
      t.like(result, { filters: 3, packets: 7, forwarded: FORWARDED.length, dropped: DROPPED.length });
    });
  }
}

for (const [engine, workers, ...needs] of [
  ['native', 2, 'addon'],
  ['ts', 1],
  ['reference', 1],
]) {
  testNeeding('text2pcap', ...needs)(
    `--full takes a capture from frame to frame on the ${engine} engine`,
    (t) => {
      const files = ownWorkload(t, POLICY, text2pcap([...FORWARDED, ...DROPPED]));
      const result = bench(t, [
        '--full',
        '--engine',
        engine,
        '--workers',
        `${workers}`,
        '--batch',
        '30',
        ...files,
      ]);
      t.like(result, { timed: 'whole-turn', engine, workers, batchSize: 30 });
      t.like(result, { packets: 7, forwarded: FORWARDED.length, dropped: DROPPED.length });
      t.true(result.mpps > 0 && Number.isFinite(result.mpps));
    },
  );
}

test('--gn-family 6 makes each uplink frame 20 octets longer, with or without a checksum', (t) => {
  const results = [[], ['--gn-family', '6'], ['--gn-family', '6', '--no-udp-checksum']].map((flags) =>
    bench(t, [...SMALL, '--full', '--direction', 'uplink', ...flags]),
  );
  for (const result of results) t.like(result, { forwarded: 800, dropped: 200 });
  t.deepEqual(
    results.map(({ meanOctets }) => Math.round(meanOctets - results[0].meanOctets)),
    [0, 20, 20],
  );
});

testNeeding('addon')('--kernel forces the vector code, of the native engine only', (t) => {
  t.like(bench(t, [...SMALL, '--kernel', 'portable']), {
    timed: 'classification',
    engine: 'native',
    kernel: 'portable',
    forwarded: 800,
  });
  refuses(t, [...SMALL, '--kernel', 'portable', '--engine', 'ts'], /kernel/);
});

test('the options for frames need --full, and a batch has a size that fits', (t) => {
  refuses(t, ['--gn-family', '6'], /need --full/);
  refuses(t, ['--no-udp-checksum'], /need --full/);
  refuses(t, ['--batch', '0'], /the size of a batch/);
});

test('the default is 25,000 UEs of four filters, with fewer packets for the reference engine', (t) => {
  t.like(bench(t, ['--engine', 'reference']), {
    ues: 25_000,
    filters: 100_000,
    forwarded: 800,
    dropped: 200,
  });
});

test('without the addon the TypeScript engine serves, and native is refused', (t) => {
  const options = { env: { SBLP_GATE_ADDON: 'off' } };
  t.like(bench(t, SMALL, options), { engine: 'ts', workers: 1 });
  refuses(t, ['--engine', 'native', ...SMALL], /needs the native addon/, options);
});

test('without --json it prints a summary', (t) => {
  const { stdout } = runCli([...BRIEFLY, ...SMALL, '--family', '6', '--direction', 'uplink']);
  t.regex(stdout, /^Policy +200 filters of 50 UEs$/m);
  t.regex(
    stdout,
    /^One pass +1,000 packets of [\d.]+ octets on average: 800 forwarded, 200 dropped, 0 skipped$/m,
  );
  t.regex(stdout, /^Rate +[\d.]+ million packets\/s/m);
});

for (const [line, message] of [
  ['--policy policy.yaml', /--policy and --capture go together/],
  ['--capture calls.pcap', /--policy and --capture go together/],
  ['--policy policy.yaml --capture calls.pcap --filters 8', /--filters.*cannot be used with.*--policy/],
  ['--filters 10', /each UE has 4 filters/],
  ['--packets 0', /the number of packets must be/],
  ['--family 5', /--family/],
  ['--seconds soon', /--seconds.*above 0/],
  ['--engine reference --workers 2', /the reference engine has only one worker/],
]) {
  test(`${line} is refused`, (t) => refuses(t, line.split(' '), message));
}

test('a bad policy or capture is named', (t) => {
  refuses(t, ownWorkload(t, POLICY.replace('5002', '70000'), ''), /policy\.yaml:9: .*a port must be/);
  refuses(t, ownWorkload(t, POLICY, 'This is a text, and no capture at all.'), /capture\.pcap: /);
});

testNeeding('text2pcap')('a capture with nothing to judge is refused', (t) => {
  refuses(t, ownWorkload(t, POLICY, text2pcap([ECHO_REQUEST])), /capture\.pcap: it holds no packet/);
});

testNeeding('text2pcap')('a capture that is cut off is measured, with a warning', (t) => {
  const files = ownWorkload(t, POLICY, text2pcap(FORWARDED).subarray(0, -1));
  const { stdout, stderr } = runCli([...BRIEFLY, '--json', ...files]);
  t.like(JSON.parse(stdout), { packets: 2, forwarded: 2 });
  t.regex(stderr, /capture\.pcap: .*cut off/);
});
