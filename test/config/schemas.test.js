import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import Ajv from 'ajv';
import test from 'ava';
import { parse } from 'yaml';
import { temporaryDirectory } from '../support/files.js';
import { KINDS, misspellings, readerOf, sampleOf, sampleText, schemaOf } from './kinds.js';

const ajv = new Ajv({ allowUnionTypes: true });
const validators = Object.fromEntries(KINDS.map((kind) => [kind, ajv.compile(schemaOf(kind))]));

function errorsOf(kind, value) {
  return validators[kind](value) ? [] : validators[kind].errors;
}

test('the shipped schemas are up to date', (t) => {
  const directory = temporaryDirectory(t);
  execFileSync(process.execPath, ['dist/cli/generate.js', directory]);
  t.deepEqual(readdirSync('schemas'), readdirSync(join(directory, 'schemas')));
  for (const kind of KINDS) {
    const fresh = JSON.parse(readFileSync(join(directory, `schemas/${kind}.json`), 'utf8'));
    t.deepEqual(schemaOf(kind), fresh, 'run "npm run generate"');
  }
});

test('every key has a description', (t) => {
  const undescribed = (part) => [
    ...Object.keys(part.properties ?? {}).filter((key) => !part.properties[key].description),
    ...Object.values(part).flatMap((child) => (typeof child === 'object' ? undescribed(child) : [])),
  ];
  for (const kind of KINDS) t.deepEqual(undescribed(schemaOf(kind)), [], kind);
});

test('every example names its schema, and ajv finds that it conforms', (t) => {
  const named = new Set();
  for (const name of readdirSync('examples', { recursive: true }).filter((name) => name.endsWith('.yaml'))) {
    const file = join('examples', name);
    const text = readFileSync(file, 'utf8');
    const [, path = ''] = /^# yaml-language-server: \$schema=(.*)/.exec(text) ?? [];
    const kind = KINDS.find((kind) => join(dirname(file), path) === `schemas/${kind}.json`);
    if (t.truthy(kind, `${file} names no schema`)) t.deepEqual(errorsOf(kind, parse(text)), [], file);
    named.add(kind);
  }
  t.is(named.size, KINDS.length);
});

test('ajv takes each sample, and refuses it if any key is misspelt', (t) => {
  for (const kind of KINDS) {
    t.deepEqual(errorsOf(kind, { $schema: 'any.json', ...sampleOf(kind) }), [], kind);
    for (const { path, copy } of misspellings(sampleOf(kind)))
      t.false(validators[kind](copy), path.join('.'));
  }
});

const MISTAKES = [
  ['policy', 'teid: 4294967295', 'teid: 4294967296'],
  ['policy', 'teid: 101', 'teid: one'],
  ['policy', 'precedence: 10, ', ''],
  ['policy', 'status: open', 'status: opened'],
  ['policy', 'uplink: 64000', 'uplink: 64kB/s'],
  ['policy', /gates: .*/, 'gates:'],
  ['policy', /address: .*/, 'address: []'],
  ['ggsn', '"001010000000001"', '1010000000001'],
  ['ggsn', 'police: false', 'police: maybe'],
  ['ggsn', 'streaming: AF41', 'streaming: AF51'],
  ['pdf', 'keepAlive: 60s', 'keepAlive: 60'],
  ['pdf', 'qosClass: A', 'qosClass: G'],
  ['microtests', 'reason: no-match', 'reason: closed'],
  ['microtests', 'wait: 60s', '{ wait: 60s, count: 2 }'],
  ['scenario', /title: .*/, ''],
  ['scenario', 'by: ggsn', 'count: 2'],
  ['scenario', 'stop: pdf', 'within: 3s'],
];

test('ajv and the product both refuse typical mistakes', (t) => {
  for (const [kind, right, wrong] of MISTAKES) {
    const text = sampleText(kind).replace(right, wrong);
    t.false(validators[kind](parse(text)), wrong);
    t.throws(() => readerOf(t, kind)(text), { name: 'InputError' }, wrong);
  }
});
