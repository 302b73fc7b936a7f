import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryDirectory } from '../support/files.js';
import { testNeeding } from '../support/needs.js';
import { buildNative, NATIVE_TARGETS } from './native.js';

const test = testNeeding('libfuzzer');

const PLAN = { seed: 1, inputs: 3000 };

for (const name of Object.keys(NATIVE_TARGETS)) {
  test.serial(`libFuzzer finds nothing in ${name}`, async (t) => {
    const target = await buildNative(name, temporaryDirectory(t));
    const { inputs, finding } = await target.fuzz(PLAN);
    t.is(finding, undefined);
    t.true(inputs >= PLAN.inputs);
  });
}

test.serial(
  'libFuzzer finds a check of bounds that was taken out, with an input that repeats it',
  async (t) => {
    const directory = temporaryDirectory(t);
    const headers = join(directory, 'native');
    cpSync(new URL('../../native', import.meta.url), headers, { recursive: true });
    const file = join(headers, 'io/offload.h');
    writeFileSync(
      file,
      readFileSync(file, 'utf8').replace('std::min(packet_.size(), room)', 'packet_.size()'),
    );
    const target = await buildNative('native-offload', directory, { headers });
    const { finding } = await target.fuzz({ seed: 1, inputs: 200_000 });
    t.regex(finding.message, /AddressSanitizer: heap-buffer-overflow/);
    t.regex((await target.replay(finding.file)).finding.message, /heap-buffer-overflow/);
  },
);
