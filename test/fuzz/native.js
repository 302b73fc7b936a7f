// Builds and runs the libFuzzer targets.
import { execFile } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { classifySeeds, memifSeeds, mergeSeeds, offloadSeeds, writeTables } from './native-inputs.js';

const run = promisify(execFile);
const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));

const FLAGS = [
  '-std=gnu++20',
  '-gline-tables-only',
  '-fsanitize=fuzzer,address,undefined',
  '-fno-sanitize-recover=all',
];

export const NATIVE_TARGETS = {
  'native-classify': {
    sources: [
      'native/classify.cc',
      ...['avx512', 'avx2', 'portable'].map((isa) => `../../native/classify/${isa}.cc`),
    ],
    seeds: classifySeeds,
  },
  'native-memif': { sources: ['native/memif.cc'], seeds: memifSeeds },
  'native-merge': { sources: ['native/merge.cc'], seeds: mergeSeeds },
  'native-offload': { sources: ['native/offload.cc'], seeds: offloadSeeds },
};

/** Everything is written to `directory`. A short run does not repay the time that optimising takes. */
export async function buildNative(
  name,
  directory,
  { optimises = false, headers = pathOf('../../native') } = {},
) {
  const { sources, seeds } = NATIVE_TARGETS[name];
  const [program, corpus, table] = [name, `${name}-corpus`, 'table'].map((each) => join(directory, each));
  mkdirSync(corpus, { recursive: true });
  for (const [index, seed] of seeds().entries()) writeFileSync(join(corpus, `seed-${index}`), seed);
  writeTables(table);
  await run('clang++', [
    ...FLAGS,
    optimises ? '-O1' : '-O0',
    '-I',
    headers,
    ...sources.map(pathOf),
    '-o',
    program,
  ]);

  async function start(...args) {
    const options = { env: { ...process.env, FUZZ_TABLE: table }, maxBuffer: 2 ** 26 };
    const common = ['-timeout=30', '-print_final_stats=1', `-artifact_prefix=${program}-`];
    const { stderr, code, signal } = await run(program, [...common, ...args], options).catch(
      (error) => error,
    );
    const inputs = Number(/number_of_executed_units: (\d+)/.exec(stderr)?.[1] ?? 0);
    if (!code && !signal) return { inputs };
    const message = stderr.replace(/^(#\d|INFO:|stat::).*\n/gm, '');
    return { inputs, finding: { message, file: /written to (.*)/.exec(stderr)?.[1] } };
  }

  return {
    fuzz: ({ seed, inputs = -1, seconds = 0 }) =>
      start(
        `-seed=${seed}`,
        `-runs=${inputs}`,
        `-max_total_time=${Math.ceil(seconds)}`,
        '-max_len=4096',
        corpus,
      ),
    replay: (file) => start(file),
  };
}
