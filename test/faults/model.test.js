// SBLP_GATE_SEEDS=1-50 plays those seeds at length. A seed fixes the choices, but not the outcome of races.
import test from 'ava';
import { EVENT_NAMES } from './events.js';
import { FAULT_NAMES } from './faults.js';
import { Game } from './game.js';

const NAMES = [...EVENT_NAMES, ...FAULT_NAMES, 'on its bearer', 'on the primary', 'dropped'];
const MAX_ROUNDS = 5000;

function seedsOf(text) {
  const [, first, last = first] = /^([1-9]\d*)(?:-(\d+))?$/.exec(text) ?? [];
  if (!(Number(last) >= Number(first))) throw new Error('SBLP_GATE_SEEDS must be such as 7 or 1-50');
  return Array.from({ length: last - first + 1 }, (_, index) => Number(first) + index);
}

const { SBLP_GATE_SEEDS } = process.env;
const [seeds, rounds] = SBLP_GATE_SEEDS ? [seedsOf(SBLP_GATE_SEEDS), 1000] : [[29_207], 120];

for (const seed of seeds) {
  test.serial(
    `random calls and faults leave the packets and the state of the model (seed ${seed})`,
    async (t) => {
      const game = new Game(seed);
      const unplayed = () => NAMES.filter((name) => !game.tally[name]);
      t.timeout(600_000);
      try {
        await game.play((round) => round < rounds || (unplayed().length > 0 && round < MAX_ROUNDS));
      } catch (error) {
        t.log(game.story.slice(-150).join('\n'));
        throw error;
      }
      t.deepEqual(unplayed(), []);
      if (SBLP_GATE_SEEDS) t.log(JSON.stringify(game.tally));
    },
  );
}
