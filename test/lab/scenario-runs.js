import { join } from 'node:path';
import { SILENT } from '../../dist/base/log.js';
import { runScenario } from '../../dist/lab/scenario/run.js';
import { examplePath, savedFile } from '../support/files.js';

export const SHIPPED = examplePath('scenarios');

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
    log: SILENT,
    print: (line) => lines.push(line),
  };
  const lane = runs++ % MOST_AT_ONCE;
  const done = lanes[lane].then(() => runScenario(file, { ...defaults, ...options }));
  lanes[lane] = done.catch(() => {});
  return done.then((hasPassed) => ({ hasPassed, output: lines.join('\n'), verdict: lines.at(-1)?.trim() }));
}

/** A file whose steps start on line 4, after those of a shipped scenario. */
export function scenarioAfter(t, name, steps, tail = '') {
  const lines = steps.map((step) => `  - ${step}\n`).join('');
  return savedFile(t, 'own.yaml', `title: A test\nafter: ${shipped(name)}\nsteps:\n${lines}${tail}`);
}
