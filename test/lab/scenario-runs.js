import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { pino } from 'pino';
import { runScenario } from '../../dist/lab/scenario/run.js';
import { temporaryDirectory } from '../support/files.js';

export const SHIPPED = fileURLToPath(new URL('../../examples/scenarios', import.meta.url));

export const shipped = (name) => join(SHIPPED, `${name}.yaml`);

const MOST_AT_ONCE = 4;
const lanes = new Array(MOST_AT_ONCE).fill(Promise.resolve());
let runs = 0;

/** What `lab` does, in this process. Only a few run at a time, since each has a GGSN with its worker. */
export function run(file, options = {}) {
  const lines = [];
  const defaults = {
    family: 4,
    apn: 'ims',
    log: pino({ enabled: false }),
    print: (line) => lines.push(line),
  };
  const lane = runs++ % MOST_AT_ONCE;
  const done = lanes[lane].then(() => runScenario(file, { ...defaults, ...options }));
  lanes[lane] = done.catch(() => {});
  return done.then((hasPassed) => ({ hasPassed, output: lines.join('\n'), verdict: lines.at(-1)?.trim() }));
}

/** A file whose steps start on line 4, after those of a shipped scenario. */
export function scenarioAfter(t, name, steps, tail = '') {
  const file = join(temporaryDirectory(t), 'own.yaml');
  const lines = steps.map((step) => `  - ${step}\n`).join('');
  writeFileSync(file, `title: A test\nafter: ${shipped(name)}\nsteps:\n${lines}${tail}`);
  return file;
}
