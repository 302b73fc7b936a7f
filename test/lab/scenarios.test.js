import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { run, SHIPPED } from './scenario-runs.js';

for (const name of readdirSync(SHIPPED)) {
  for (const family of [4, 6]) {
    test(`${name} passes over IPv${family}`, async (t) => {
      const { hasPassed, verdict, output } = await run(join(SHIPPED, name), { family });
      t.deepEqual({ hasPassed, verdict }, { hasPassed: true, verdict: 'Passed.' }, output);
    });
  }
}
