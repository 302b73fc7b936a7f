// The program behind `npm run schemas`. It writes the JSON Schemas for editors into the directory that it is given.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ggsnFile } from '../ggsn/configuration-schema.js';
import { scenarioFile } from '../lab/scenario/scenario-file.js';
import { microtestFile } from '../offline/check/microtest-file.js';
import { pdfFile } from '../pdf/configuration-schema.js';
import { toJsonSchema } from '../policy/json-schema.js';
import { policyFile } from '../policy/schema.js';

const SCHEMAS = {
  policy: toJsonSchema(policyFile, 'sblp-gate policy'),
  ggsn: toJsonSchema(ggsnFile, 'sblp-gate GGSN configuration'),
  pdf: toJsonSchema(pdfFile, 'sblp-gate PDF configuration'),
  microtests: toJsonSchema(microtestFile, 'sblp-gate microtests'),
  scenario: toJsonSchema(scenarioFile, 'sblp-gate scenario'),
};

for (const [name, schema] of Object.entries(SCHEMAS))
  writeFileSync(join(process.argv[2], `${name}.json`), JSON.stringify(schema));
