// The `lab` command: runs a scenario file against a PDF and a GGSN.
//
// This file is the whole run in outline. scenario-file.ts reads a file with step-schema.ts and
// value-schemas.ts. step-runner.ts then hands each step to af-steps.ts, bearer-steps.ts, traffic-steps.ts or
// message-expectations.ts, and output-files.ts writes the capture and the report.

import { printable } from '../../base/text.js';
import type { EngineName } from '../../engine/api.js';
import { formatAddress, formatEndpoint } from '../../net/address.js';
import { ladderHead, ladderLine } from '../record/ladder.js';
import { Recording } from '../record/recording.js';
import { makePlan, type Placement, type Plan } from '../testbed/plan.js';
import { LAB_FQDN } from '../testbed/servers.js';
import { startTestbed } from '../testbed/testbed.js';
import { checkOutputs, type Outputs, writeOutputs } from './output-files.js';
import { readScenarioFile } from './scenario-file.js';
import { checkPlayable, type Outcome, type PlayOptions, playScenario } from './step-runner.js';

export interface RunOptions extends Placement, PlayOptions, Outputs {
  readonly engine?: EngineName;
  readonly realm?: string;
  print(line: string): void;
}

/** Reads, runs and reports one scenario file. Returns whether the scenario passed. */
export async function runScenario(file: string, options: RunOptions): Promise<boolean> {
  const { print, family, engine, realm, log, signal } = options;
  const scenario = readScenarioFile(file);
  const { title, timers } = scenario;
  const plan = makePlan(options);
  checkPlayable(scenario, plan);
  checkOutputs(options, scenario.files);

  const setting = [describeServers(plan), `The UE and its media are on IPv${family}.`];
  for (const line of [printable(title), ...setting, '']) print(line);
  const recording = new Recording().on('entry', (entry) => print(ladderLine(entry)));
  const testbed = await startTestbed(plan, { timers, engine, realm, log, signal, tap: recording.tap });
  print(ladderHead());
  const outcome = await playScenario(scenario, testbed, recording, options).finally(testbed.stop);
  const [verdict, hasPassed] = [verdictOf(outcome), outcome.failure === undefined];
  print(`\n${printable(verdict)}`);
  writeOutputs(options, recording, { title, setting, verdict, hasPassed });
  return hasPassed;
}

function describeServers({ startsGgsn, startsPdf, gn, gq }: Plan): string {
  const ggsn = `${startsGgsn ? "the lab's own" : 'a running one'} at ${formatAddress(gn)}`;
  const pdf = `${startsPdf ? `the lab's own, ${LAB_FQDN},` : 'a running one'} at ${formatEndpoint(gq)}`;
  return `The GGSN is ${ggsn}, and the PDF ${pdf}.`;
}

function verdictOf({ failure, uncheckedGoMessages }: Outcome): string {
  if (failure !== undefined) return `Failed: ${failure}`;
  if (uncheckedGoMessages === 0) return 'Passed.';
  return `Passed, but Go cannot be seen between two running servers. Messages not checked: ${uncheckedGoMessages}.`;
}
