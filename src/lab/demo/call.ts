import { fileURLToPath } from 'node:url';
import { pino } from 'pino';
import type { EngineName } from '../../engine/api.js';
import { ladderHead, ladderLine } from '../record/ladder.js';
import { Recording } from '../record/recording.js';
import { playScenario } from '../scenario/player.js';
import { readScenarioFile } from '../scenario/scenario-file.js';
import { makePlan } from '../testbed/plan.js';
import { startTestbed } from '../testbed/testbed.js';
import type { Stage } from './stages.js';
import { tally } from './tally.js';

const VOICE_CALL = fileURLToPath(new URL('../../../examples/scenarios/voice-call.yaml', import.meta.url));

/** Plays one voice call, prints what happened, and says whether that was right. */
export async function playCall(stage: Stage, engine: EngineName): Promise<boolean> {
  const scenario = readScenarioFile(VOICE_CALL);
  const log = pino({ level: 'error' }, process.stderr);
  const recording = new Recording().on('entry', (entry) => console.log(ladderLine(entry)));
  const options = { timers: scenario.timers, engine, log, tap: recording.tap };
  const testbed = await startTestbed(makePlan(stage.placement), options);
  const kernel = testbed.ggsn?.engine.kernel;
  console.log(
    `A PDF and a GGSN are running, the GGSN on the ${engine} engine${kernel ? ` (${kernel})` : ''}.`,
  );
  console.log(`Gq, Go and Gn are on loopback. Gi is ${stage.description}.\n\n${ladderHead()}`);

  const played = playScenario(scenario, testbed, recording, { family: 4, apn: 'ims', log });
  const { failure } = await played.finally(testbed.stop);
  console.log(`\n${tally(recording).join('\n')}\n`);
  console.log(
    failure === undefined
      ? 'Every packet passed while its gate was open, and none while it was closed.'
      : `That is not what should have happened: ${failure}`,
  );
  return failure === undefined;
}
