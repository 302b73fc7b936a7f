// The program behind `npm run generate`. Under the directory that it is given, it writes the files that are
// derived from the source: the JSON Schemas for editors, and the table's layout for the addon.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { toJsonSchema } from '../config/json-schema.js';
import { layoutHeader } from '../engine/layout-header.js';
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

function write(file: string, text: string): void {
  const path = join(process.argv[2], file);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

for (const [name, schema] of Object.entries(SCHEMAS)) write(`schemas/${name}.json`, JSON.stringify(schema));
write('native/layout_constants.h', layoutHeader());
