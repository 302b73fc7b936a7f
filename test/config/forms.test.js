import test from 'ava';
import { stringify } from 'yaml';
import { applyPolicy, createEngine, parsePacket } from '../../dist/index.js';
import { KINDS, misspellings, readerOf, sampleOf, sampleText } from './kinds.js';

function rewrite(value, change) {
  const { key = (same) => same, scalar = (same) => same, list = (same) => same } = change;
  if (Array.isArray(value)) return list(value.map((item) => rewrite(item, change)));
  if (typeof value !== 'object') return scalar(value);
  return Object.fromEntries(
    Object.entries(value).map(([name, child]) => [key(name), rewrite(child, change)]),
  );
}

const yaml = (change) => (_, sample) => stringify(rewrite(sample, change));
const json = (change) => (_, sample) => JSON.stringify(rewrite(sample, change), null, 2);
const values = (spellings) => yaml({ scalar: (value) => spellings[value] ?? value });
const keywords =
  /^(open|forward|no-match|ts|warn|streaming|impose|far-end|downlink|audio|enabled.*|passed|pdf)$/;

const FORMS = {
  JSON: json({}),
  'JSON that names its schema': (_, sample) => JSON.stringify({ $schema: '../any.json', ...sample }),
  'JSON with comments': (_, sample) =>
    `// Ours\n${json({})(_, sample).replace('\n', ' /* "a" */ // b: c\n')}`,
  'JSON with a trailing comma': (_, sample) => `${JSON.stringify(sample).slice(0, -1)},}`,
  'a byte-order mark': (text) => `\ufeff${text}`,
  'UTF-16 and CRLF': (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
  'no-break spaces': (text) => text.replaceAll(' ', '\u00a0'),
  'narrow and invisible spaces': (text) => text.replaceAll(': ', '\u200b:\u202f'),
  'decomposed accents in a name': (text) => text.replaceAll(/(?<=(context|modify): vid)é/g, 'e\u0301'),
  'keys in capitals': yaml({ key: (key) => key.toUpperCase() }),
  'keys with hyphens': yaml({ key: (key) => key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`) }),
  'keywords in capitals': yaml({ scalar: (value) => (keywords.test(value) ? value.toUpperCase() : value) }),
  'other letter case': values({ AF41: 'af41', B: 'b', INVITE: 'Invite', 'pdf.lab.test': 'PDF.Lab.Test.' }),
  'quotes and stray spaces': json({ key: (key) => ` ${key} `, scalar: (value) => ` ${value}\t` }),
  'no quotes round digits': (text) => text.replaceAll(/"(\d+(\.\d+)?)"/g, '$1'),
  'other words for flags': values({ true: 'Yes', false: 'OFF' }),
  hexadecimal: values({ 4294967295: '0xFFFFffff', 101: '0X65', 12: '0xc', 17: '0x11', 18: '0x12' }),
  'short rates': values({ 64000: '64k', 1500000: '1.5M', 3200: '3.2K' }),
  'rates with units': values({ 64000: '64 kbit/s', 1500000: '1.5 Mbps', 3200: '3200 bits/sec' }),
  'other durations': values({ '60s': '1 Minute', '3s': '3000ms', '20ms': '0.02 sec' }),
  'one rate for both directions': (text) => text.replaceAll('{ uplink: 64000, downlink: 64000 }', '64k'),
  'other dates': values({ '2090-01-31T12:00:00Z': '2090-01-31 13:00:00 +0100' }),
  'full-width keywords': values({ open: 'ｏｐｅｎ', warn: 'ｗａｒｎ' }),
  'lone items': yaml({
    list: (items) => (items.length === 1 && !Array.isArray(items[0]) ? items[0] : items),
  }),
};

for (const kind of KINDS) {
  test(`${kind}: every way of writing it reads the same`, (t) => {
    const [read, text, sample] = [readerOf(t, kind), sampleText(kind), sampleOf(kind)];
    const clean = read(text);
    for (const [name, write] of Object.entries(FORMS)) t.deepEqual(read(write(text, sample)), clean, name);
  });

  test(`${kind}: a misspelt key at any depth is refused, and the right one suggested`, (t) => {
    const read = readerOf(t, kind);
    for (const { path, copy } of misspellings(sampleOf(kind))) {
      const key = path.at(-1);
      const message = new RegExp(`file:1: \\S*${key}x: unknown key: did you mean .*"${key}"`);
      t.throws(() => read(JSON.stringify(copy)), { name: 'InputError', message }, path.join('.'));
    }
  });
}

test('the samples mean what they say', (t) => {
  const read = (kind) => readerOf(t, kind)(sampleText(kind));
  const rate = { uplink: 64_000, downlink: 64_000 };
  t.like(read('policy').ues[0].contexts[0], { name: 'vidéo 通話', teid: 2 ** 32 - 1, dscp: 34, rate });
  t.like(read('ggsn').apns[0], {
    static: [{ imsi: '001010000000001' }],
    maxRate: { downlink: 1_500_000 },
    localQos: { trafficClass: 'streaming', maxRate: rate },
  });
  t.like(read('pdf'), { policy: { maxBearerRate: 1_500_000 }, timers: { report: 20, retention: 60_000 } });
  t.like(read('microtests').steps[0], { count: 12, every: 20, police: true });
  t.deepEqual(read('scenario').steps[5].bind[1], { component: 1, flow: 10 });
});

const AMBIGUITIES = [
  ['policy', 'name: vidéo 通話', 'name: “voice”', /:4: “ is a typographic mark: use straight quotes/],
  ['policy', '- name', '– name', /:4: – is a typographic mark: use a plain -/],
  ['policy', 'uplink: 64000', 'uplink: 64kB/s', /:7: .*uplink: "64kB\/s" may mean bytes or bits/],
  ['policy', 'uplink: 64000', 'uplink: 64.000', /:7: .*must be a whole number/],
  ['policy', 'uplink: 64000', 'uplink: 64,000', /:7: .*a value with a comma/],
  ['ggsn', '"001010000000001"', '1010000000001', /:23: .*lost its leading zeros: write "001010000000001"/],
  ['ggsn', 'name: ims', 'name: vidéo', /:21: .*is not an APN: use letters/],
  ['ggsn', 'stateDir: état', 'stateDir: ~/state', /:4: stateDir: "~" is not expanded/],
  ['ggsn', /.*/s, '```yaml\n$&```\n', /:1: it is in a Markdown fence/],
  ['pdf', 'keepAlive: 60s', 'keepAlive: 60', /:7: go.keepAlive: "60" is not a duration/],
  ['pdf', /- (id: .*\s*qosClass): A/, '  $1: Z', /:26: .*qosClass: "Z" .*use one of A/],
  ['microtests', ':49170 >', ':49170–1 >', /:4: .*a dash that is not a plain "-"/],
];

test('what has two readings is refused, with its line and the cause', (t) => {
  for (const [kind, clean, written, message] of AMBIGUITIES)
    t.throws(() => readerOf(t, kind)(sampleText(kind).replace(clean, written)), { message });
});

test('a JSON number is refused where it would lose digits', (t) => {
  const read = (kind, clean, written) =>
    readerOf(t, kind)(JSON.stringify(sampleOf(kind)).replace(clean, written));
  t.throws(() => read('scenario', '"1.10"', '1.10'), { message: /bind\[1\]: it needs quotes/ });
  t.throws(() => read('pdf', '"Geheimniß"', '12345678901234567891'), { message: /secret: it needs quotes/ });
});

test('filters and their placeholders may be in capitals', (t) => {
  const capitals = (kind) => sampleText(kind).replace(/permit [^,\]}]*/g, (filter) => filter.toUpperCase());
  t.notThrows(() => readerOf(t, 'scenario')(capitals('scenario')));
  const engine = createEngine();
  applyPolicy(engine, { ues: readerOf(t, 'policy')(capitals('policy')).ues });
  t.is(engine.judge(parsePacket('udp 198.51.100.7:9 > 10.45.0.2:50330')).verdict, 'forward');
});

test('text in quotes may start with a typographic mark', (t) => {
  const text = sampleText('scenario').replace('Un appel vidéo', '"“Hold” – and back"');
  t.is(readerOf(t, 'scenario')(text).title, '“Hold” – and back');
});
