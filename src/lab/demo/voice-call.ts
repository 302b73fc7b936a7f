import { fileURLToPath } from 'node:url';
import { pino } from 'pino';
import { tableLines } from '../../base/text.js';
import type { EngineName } from '../../engine/api.js';
import { type Burst, countArrived, streamNameOf } from '../record/entries.js';
import { ladderHead, ladderLine } from '../record/ladder.js';
import { Recording } from '../record/recording.js';
import { readScenarioFile } from '../scenario/scenario-file.js';
import { playScenario } from '../scenario/step-runner.js';
import type { Placement } from '../testbed/plan.js';
import { makePlan } from '../testbed/plan.js';
import { startTestbed } from '../testbed/testbed.js';

/** The Gi port of the demo's GGSN, with a description for the user. */
export interface DemoGi {
  readonly description: string;
  readonly placement: Placement;
}

const VOICE_CALL = fileURLToPath(new URL('../../../examples/scenarios/voice-call.yaml', import.meta.url));

/** Runs the voice-call scenario, prints its ladder diagram, and returns whether it passed. */
export async function playCall(gi: DemoGi, engine: EngineName): Promise<boolean> {
  const scenario = readScenarioFile(VOICE_CALL);
  const log = pino({ level: 'error' }, process.stderr);
  const recording = new Recording().on('entry', (entry) => console.log(ladderLine(entry)));
  const options = { timers: scenario.timers, engine, log, tap: recording.tap };
  const testbed = await startTestbed(makePlan(gi.placement), options);
  const kernel = testbed.ggsn?.engine.kernel;
  console.log(
    `A PDF and a GGSN are running, the GGSN on the ${engine} engine${kernel ? ` (${kernel})` : ''}.`,
  );
  console.log(`Gq, Go and Gn are on loopback. Gi is ${gi.description}.\n\n${ladderHead()}`);

  const played = playScenario(scenario, testbed, recording, { family: 4, apn: 'ims', log });
  const { failure } = await played.finally(testbed.stop);
  console.log(`\n${arrivalTable(recording).join('\n')}\n`);
  console.log(
    failure === undefined
      ? 'Every packet passed while its gate was open, and none while it was closed.'
      : `That is not what should have happened: ${failure}`,
  );
  return failure === undefined;
}

/** A table of the packets that arrived under each heading, for each flow and direction. */
function arrivalTable({ entries }: Recording): string[] {
  const phases = [{ name: '', bursts: [] as Burst[] }];
  for (const entry of entries) {
    if (entry.kind === 'heading') phases.push({ name: entry.text, bursts: [] });
    if (entry.kind === 'burst') phases[phases.length - 1].bursts.push(entry);
  }
  const lanes = [...new Set(phases.flatMap(({ bursts }) => bursts.map(streamNameOf)))];
  const cellOf = (bursts: readonly Burst[]) => {
    const sum = (count: (burst: Burst) => number) => bursts.reduce((total, burst) => total + count(burst), 0);
    return `${sum(countArrived)} of ${sum(({ probes }) => probes.length)}`;
  };
  const rows = phases
    .filter(({ bursts }) => bursts.length > 0)
    .map(({ name, bursts }) => [
      name,
      ...lanes.map((lane) => cellOf(bursts.filter((each) => streamNameOf(each) === lane))),
    ]);
  return tableLines([['Packets that arrived', ...lanes], ...rows]);
}
