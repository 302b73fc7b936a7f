// SBLP_GATE_SEEDS=1-20 plays those seeds at length. A seed fixes the choices, but not the outcome of races.
// SBLP_GATE_ONLY is a regular expression, which chooses events and faults by their names.
import test from 'ava';
import { NAMES, NOT_BY_ADDRESS, Run } from './model/run.js';

const MAX_ROUNDS = 5000;

function seedsOf(text) {
  const [, first, last = first] = /^([1-9]\d*)(?:-(\d+))?$/.exec(text) ?? [];
  if (!(Number(last) >= Number(first))) throw new Error('SBLP_GATE_SEEDS must be such as 7 or 1-50');
  return Array.from({ length: last - first + 1 }, (_, index) => Number(first) + index);
}

const { SBLP_GATE_SEEDS, SBLP_GATE_ONLY = '' } = process.env;
const [seeds, rounds] = SBLP_GATE_SEEDS ? [seedsOf(SBLP_GATE_SEEDS), 1000] : [[29_207], 120];
const names = NAMES.filter((name) => new RegExp(SBLP_GATE_ONLY).test(name));
if (names.length === 0) throw new Error(`SBLP_GATE_ONLY matches none of these: ${NAMES.join('; ')}`);

async function play(t, run) {
  t.timeout(600_000);
  try {
    await run.play((round) => round < rounds || (run.unplayed.length > 0 && round < MAX_ROUNDS));
  } catch (error) {
    t.log(run.history.slice(-150).join('\n'));
    throw error;
  }
  t.deepEqual(run.unplayed, []);
  if (SBLP_GATE_SEEDS) t.log(JSON.stringify(run.tally));
}

for (const seed of seeds) {
  test.serial(`random calls and faults leave the packets and the state of the model (seed ${seed})`, (t) =>
    play(t, new Run(seed, names)),
  );

  test.serial(`the model holds with binding by address too (seed ${seed})`, (t) => {
    const playable = names.filter((name) => !NOT_BY_ADDRESS.includes(name));
    return play(t, new Run(seed, playable, { bindByAddress: true }));
  });
}
