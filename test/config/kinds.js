// The five kinds of file that users write, each with a sample that has nearly every key.
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { readConfigurationFile as readGgsnFile } from '../../dist/ggsn/config/file.js';
import { readScenarioFile } from '../../dist/lab/scenario/scenario-file.js';
import { readConfigurationFile as readPdfFile } from '../../dist/pdf/config/file.js';
import { readPolicyFile } from '../../dist/policy/policy.js';
import { readMicrotestFile } from '../../dist/tools/check/microtest-file.js';
import { temporaryDirectory } from '../support/files.js';

const READERS = {
  policy: readPolicyFile,
  ggsn: readGgsnFile,
  pdf: readPdfFile,
  microtests: readMicrotestFile,
  scenario: readScenarioFile,
};

export const KINDS = Object.keys(READERS);

const samplePath = (kind) => new URL(`samples/${kind}.yaml`, import.meta.url);

export const sampleText = (kind) => readFileSync(samplePath(kind), 'utf8');

export const sampleOf = (kind) => parse(sampleText(kind));

export const schemaOf = (kind) => JSON.parse(readFileSync(`schemas/${kind}.json`, 'utf8'));

/** Gives a function that saves its argument and returns, as plain data, what the product reads from it. */
export function readerOf(t, kind) {
  const directory = temporaryDirectory(t);
  copyFileSync(samplePath('policy'), join(directory, 'policy.yaml'));
  return (content) => {
    const file = join(directory, 'file');
    writeFileSync(file, content);
    const plain = (_, value) => (value instanceof Map ? [...value] : value);
    return JSON.parse(JSON.stringify(READERS[kind](file), plain));
  };
}

/** For every key at every depth, its path and a copy of `value` in which an `x` is added to it. */
export function misspellings(value) {
  if (typeof value !== 'object') return [];
  return Object.entries(value).flatMap(([key, child]) => {
    const put = (copy) => (Array.isArray(value) ? value.with(Number(key), copy) : { ...value, [key]: copy });
    const below = misspellings(child).map(({ path, copy }) => ({ path: [key, ...path], copy: put(copy) }));
    if (Array.isArray(value)) return below;
    const { [key]: _, ...others } = value;
    return [{ path: [key], copy: { ...others, [`${key}x`]: child } }, ...below];
  });
}
