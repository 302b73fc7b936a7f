import { join } from 'node:path';
import test from 'ava';
import fc from 'fast-check';
import { readDocument } from '../../dist/config/document.js';
import { flag, integer, keyword, list, mapping, oneOrMore, text } from '../../dist/config/fields.js';
import { parseJson } from '../../dist/config/json-tree.js';
import { parseYaml } from '../../dist/config/yaml-tree.js';
import { savedFile, temporaryDirectory } from '../support/files.js';

const schema = mapping({
  items: list(
    mapping({
      name: text,
      maxCount: integer('a count', 0, 255).optional(),
      status: keyword(['open', 'closed']).optional(),
      enabled: flag.optional(),
      tags: oneOrMore(text).optional(),
    }),
  ),
});

function read(t, content) {
  const file = savedFile(t, 'file', content);
  return readDocument(file, schema).content;
}

const YAML = 'items:\n  - name: Голос é\n    maxCount: 16\n    status: open\n';
const CONTENT = { items: [{ name: 'Голос é', maxCount: 16, status: 'open' }] };
const JSON_TEXT = JSON.stringify(CONTENT, null, '\t');

const SPELLINGS = {
  YAML,
  JSON: JSON_TEXT,
  'a byte-order mark': `\ufeff${JSON_TEXT}`,
  'UTF-16LE': Buffer.from(`\ufeff${YAML}`, 'utf16le'),
  'UTF-16BE': Buffer.from(`\ufeff${YAML}`, 'utf16le').swap16(),
  'UTF-16 without a mark': Buffer.from(JSON_TEXT, 'utf16le'),
  CRLF: YAML.replaceAll('\n', '\r\n'),
  CR: YAML.replaceAll('\n', '\r'),
  'no-break spaces': YAML.replaceAll(' ', '\u00a0'),
  'other letter case': YAML.replace('items', 'ITEMS')
    .replace('maxCount', 'max_count')
    .replace('open', 'Open'),
  'stray spaces': JSON_TEXT.replace('"open"', '" open "').replace('"name"', '"name "'),
  'a quoted number': JSON_TEXT.replace('16', '"16"'),
  'a hexadecimal number': YAML.replace('16', '0x10'),
  'a number with a leading zero': YAML.replace('16', '016'),
  'a trailing comma': JSON_TEXT.replace('"open"', '"open",'),
  'a merge key': YAML.replace('status: open', '<<: { status: open }'),
};

for (const [name, content] of Object.entries(SPELLINGS)) {
  test(`reads ${name}`, (t) => {
    t.deepEqual(read(t, content), CONTENT);
  });
}

test('text stays as it was written', (t) => {
  const tags = ['007', '1e3', '0x10', '1.10', 'no', 'true'];
  t.deepEqual(read(t, `items: [{ name: 001010, tags: [${tags}] }]`).items, [{ name: '001010', tags }]);
});

test('a single item stands for a list, and a flag has several words', (t) => {
  t.deepEqual(read(t, 'items: [{ name: a, tags: b, enabled: Yes }, { name: c, enabled: false }]').items, [
    { name: 'a', tags: ['b'], enabled: true },
    { name: 'c', enabled: false },
  ]);
});

test('an anchor may be used a thousand times', (t) => {
  t.is(read(t, `items:\n- &item { name: a }\n${'- *item\n'.repeat(1000)}`).items.length, 1001);
});

const LARGE = `{"items": [\n${'{"name": "a \\" [,{"},\n'.repeat(50_000)}`;

const ERRORS = {
  'a misspelt key': [`${YAML}    tgas: a`, ':5: items[0].tgas: unknown key: did you mean "tags"?'],
  'a misspelt required key': ['items:\n- nmae: a', ':2: items[0].nmae: unknown key: did you mean "name"?'],
  'a foreign key': ['__proto__: a', ':1: __proto__: unknown key: use one of items'],
  'a misspelt keyword': [
    YAML.replace('open', 'close'),
    ':4: items[0].status: "close" is not known here: did you mean "closed"?',
  ],
  'a missing key': ['items:\n- name: a\n- status: open', ':3: items[1].name: it is missing'],
  'a bare list': ['\nitems:\n', ':2: items: it has no value: expected a list ([] if it is empty)'],
  'a list for text': ['items:\n- name: [a]', ':2: items[0].name: expected text, found a list'],
  'a bad number under a respelt key': [
    'Items:\n- name: a\n  MAX-COUNT: 256',
    ':3: items[0].maxCount: a count must be a whole number from 0 to 255, not 256',
  ],
  'a bad value in JSON': [
    JSON_TEXT.replace('16', '1.5'),
    ':5: items[0].maxCount: a count must be a number, not "1.5"',
  ],
  'a bad value in large JSON': [
    `${LARGE}{"name": null}]}`,
    ':50002: items[50000].name: it has no value: expected text',
  ],
  'a repeated key': [`${YAML}    status: closed`, ':5: the key "status" is given twice'],
  'a repeated key in JSON': ['{"items": [],\n"items": []}', ':2: the key "items" is given twice'],
  'a repeated key in large JSON': [
    `${LARGE}{"name": "a", "name": "b"}]}`,
    ':50002: the key "name" is given twice',
  ],
  'a key repeated in another case': [
    `${YAML}    Status: closed`,
    ':5: items[0].Status: the key "status" is given twice',
  ],
  'an unknown alias': [
    'items:\n- *item',
    ':2: no anchor comes before this alias; a value that starts with *, |, > or ! must be in quotes',
  ],
  'a second document': [
    `${YAML}---\n${YAML}`,
    ':5: a second YAML document starts here, and a file holds only one',
  ],
  'a legacy code page': [
    Buffer.from('items:\n- name: é', 'latin1'),
    ':2: this line is not in UTF-8: save the file as UTF-8',
  ],
  'a capture': [Buffer.from('d4c3b2a102000400', 'hex'), ': it is not text in UTF-8 or UTF-16'],
  'an empty file': ['# nothing\n', ': it is empty'],
};

for (const [name, [content, expected]] of Object.entries(ERRORS)) {
  test(`names the place and the cause of ${name}`, (t) => {
    const { message } = t.throws(() => read(t, content), { name: 'InputError' });
    t.is(message.replace(/^.*?\/file/, ''), expected);
  });
}

test('names the line of bad syntax', (t) => {
  t.throws(() => read(t, 'items:\n\t- name: a'), { name: 'InputError', message: /file:2: Tabs/ });
  t.throws(() => read(t, `${LARGE}{"name" "a"}]}`), { name: 'InputError', message: /file:50002: / });
});

test('advises quotes where YAML takes an IPv6 address for a key', (t) => {
  t.throws(() => read(t, 'items:\n- name: 2001:db8::'), { message: /file:2: .*a value needs quotes/ });
  t.throws(() => read(t, 'items:\n- name: a\n  tags: [2001:db8::]'), {
    message: /file:3: .*a value needs quotes/,
  });
});

test('names a file that cannot be read', (t) => {
  const directory = temporaryDirectory(t);
  t.throws(() => readDocument(directory, schema), { name: 'InputError', message: /it is a directory/ });
  t.throws(() => readDocument(join(directory, 'none'), schema), { message: /none: there is no such file/ });
});

test('finds a value in JSON where the YAML library finds it', (t) => {
  const pathsIn = (value) =>
    Object.entries(typeof value === 'object' ? (value ?? {}) : {}).flatMap(([key, child]) => {
      const step = Array.isArray(value) ? Number(key) : key;
      return [[step], ...pathsIn(child).map((path) => [step, ...path])];
    });
  const key = fc.string({ unit: fc.constantFrom(...'ab"\\{}[],:') });
  const property = fc.property(fc.object({ key, values: [key, fc.integer()], maxDepth: 3 }), (value) => {
    const json = JSON.stringify(value, null, 1);
    const [ours, theirs] = [parseJson(json), parseYaml(json)];
    return pathsIn(value).every((path) => ours.offsetOf(path) === theirs.offsetOf(path));
  });
  t.notThrows(() => fc.assert(property, { seed: 1 }));
});

test('a syntax error does not repeat an unquoted value, which may be a secret', (t) => {
  for (const value of ['*hush', '|hush', '>hush', '!a!hush now']) {
    t.regex(parseYaml(`key: ${value}\n`).syntaxError, /^(?!.*hush).*must be in quotes/);
  }
});
