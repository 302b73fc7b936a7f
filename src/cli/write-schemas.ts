// The program behind `npm run schemas`. It writes the JSON Schemas for editors into the directory that it is given.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toJsonSchema } from '../config/json-schema.js';
import { ggsnFile } from '../ggsn/config/schema.js';
import { scenarioFile } from '../lab/scenario/scenario-file.js';
import { pdfFile } from '../pdf/config/schema.js';
import { policyFile } from '../policy/schema.js';
import { microtestFile } from '../tools/check/microtest-file.js';

const SCHEMAS = {
  policy: toJsonSchema(policyFile, 'sblp-gate policy'),
  ggsn: toJsonSchema(ggsnFile, 'sblp-gate GGSN configuration'),
  pdf: toJsonSchema(pdfFile, 'sblp-gate PDF configuration'),
  microtests: toJsonSchema(microtestFile, 'sblp-gate microtests'),
  scenario: toJsonSchema(scenarioFile, 'sblp-gate scenario'),
};

for (const [name, schema] of Object.entries(SCHEMAS))
  writeFileSync(join(process.argv[2], `${name}.json`), JSON.stringify(schema));
