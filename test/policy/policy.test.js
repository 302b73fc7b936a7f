import test from 'ava';
import { parsePacket } from '../../dist/engine/packet-line.js';
import { createEngine } from '../../dist/index.js';
import { applyPolicy, readPolicyFile } from '../../dist/policy/policy.js';
import { savedFile } from '../support/files.js';

function load(t, text, engine = createEngine()) {
  const file = savedFile(t, 'policy.yaml', text);
  applyPolicy(engine, readPolicyFile(file));
  return engine;
}

/** What follows starts on line 7. */
const START = `ues:
  - address: 10.45.0.2
    contexts: [{ name: internet, teid: 1 }]
  - address: 10.45.0.3
    contexts:
      - name: voice
`;

const voice = (...lines) => START + lines.map((line) => `        ${line}\n`).join('');

const ANY = 'permit out ip from any to any';

test('the example has a context of each kind', (t) => {
  const engine = createEngine();
  applyPolicy(engine, readPolicyFile('examples/policy.yaml'));
  const judge = (line) => engine.judge(parsePacket(line));
  t.like(judge('udp 198.51.100.7:49170 > 10.45.0.2:50330'), {
    verdict: 'forward',
    context: 'voice',
    rule: 0,
  });
  t.like(judge('udp 10.45.0.2:50330 > 198.51.100.7:49171 teid 2'), { reason: 'gate-closed', rule: 1 });
  t.like(judge('tcp 203.0.113.5:443 > 10.45.0.2:9'), { verdict: 'forward', context: 'video' });
  t.like(judge('tcp [2001:db8:f::7]:443 > [2001:db8:0:1::9]:9'), { verdict: 'forward', context: 'internet' });
  t.deepEqual(engine.context('voice').peer, { address: '192.0.2.10', teid: 102 });
});

test('rates and DSCPs become numbers', (t) => {
  const file = savedFile(
    t,
    'policy.yaml',
    voice('teid: 0x10', 'rate: { uplink: 64k }', 'authorisedRate: { downlink: 1.5 Mbps }', 'dscp: af41'),
  );
  t.deepEqual(readPolicyFile(file).ues[1].contexts, [
    { name: 'voice', teid: 16, rate: { uplink: 64_000 }, authorisedRate: { downlink: 1_500_000 }, dscp: 34 },
  ]);
});

test('an empty list of gates passes nothing', (t) => {
  const engine = load(t, voice('teid: 2', 'gates: []'));
  t.is(engine.judge(parsePacket('udp 192.0.2.1:9 > 10.45.0.3:9')).reason, 'no-match');
  t.is(engine.judge(parsePacket('udp 10.45.0.3:9 > 192.0.2.1:9 teid 2')).reason, 'no-match');
});

const ERRORS = {
  'a bare "gates:"': [voice('teid: 2', 'gates:'), /:8: ues\[1]\.contexts\[0]\.gates: it has no value/],
  'a bare "tft:"': [voice('teid: 2', 'tft:'), /:8: ues\[1]\.contexts\[0]\.tft: it has no value/],
  'a misspelt "gates"': [
    voice('teid: 2', 'gate: []'),
    /:8: .*gate: unknown key: did you mean "rate" or "gates"/,
  ],
  'a port list that YAML splits': [
    voice('teid: 2', `gates: [{ filter: ${ANY} 80,443 }]`),
    /:8: .*gates\[0]\.443: unknown key: a value with a comma needs quotes/,
  ],
  'a bad filter': [
    voice('teid: 2', 'gates:', `  - filter: ${ANY}`, `  - filter: ${ANY} 65536`),
    /:10: ues\[1]\.contexts\[0]\.gates\[1]: filter ".*": a port must be/,
  ],
  'a bad peer': [
    voice('teid: 2', 'peer: { address: sgsn, teid: 1 }'),
    /:8: .*\.peer: "sgsn" is not an IP address/,
  ],
  'a rate in bytes': [voice('teid: 2', 'rate: { uplink: 8kB/s }'), /:8: .*\.rate\.uplink: .* bytes or bits/],
  'a repeated TEID': [voice('teid: 1'), /:[67]: ues\[1]\.contexts\[0].*TEID/],
  'a repeated name': [voice('teid: 2').replace('voice', 'internet'), /:6: ues\[1]\.contexts\[0].*"internet"/],
  'a repeated address': [voice('teid: 2').replace('0.3', '0.2'), /:4: ues\[1]\.address: 10\.45\.0\.2\/32/],
  'a repeated precedence': [
    voice('teid: 2', `tft: [&one { precedence: 7, filter: ${ANY} }, *one]`),
    /:\d: ues\[1].*precedence 7/,
  ],
  'two default contexts': [
    `${voice('teid: 2')}      - { name: other, teid: 3 }`,
    /:\d: ues\[1].*"voice" and "other".*one default context/,
  ],
};

for (const [name, [text, message]] of Object.entries(ERRORS)) {
  test(`${name} is an error with a place, and nothing is applied`, (t) => {
    const engine = createEngine();
    const error = t.throws(() => load(t, text, engine), { name: 'InputError', message });
    t.regex(error.message, /policy\.yaml:\d+: /);
    t.like(engine.usage(), { ues: 0, contexts: 0, filters: 0 });
    t.is(load(t, voice('teid: 2'), engine).usage().ues, 2);
  });
}

test('a policy made in code gets the path alone', (t) => {
  const policy = { ues: [{ address: ['10.45.0.256'], contexts: [] }] };
  t.throws(() => applyPolicy(createEngine(), policy), { message: /^ues\[0]\.address: "10\.45\.0\.256"/ });
});
