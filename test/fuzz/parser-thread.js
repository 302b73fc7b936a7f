// The thread in which a `ParserFuzzer` runs its targets.
import { parentPort, workerData } from 'node:worker_threads';
import { LONGEST_INPUT, Mutator } from './mutation.js';

const MAX_KEPT = 1000;

const { TARGETS } = await import(workerData.module);
const { progress, current } = workerData;

/** Shows the input to the watching thread first, in case it never returns. */
async function outcomeOf({ check, refusal }, input) {
  current.set(input);
  progress[1] = input.length;
  Atomics.add(progress, 0, 1);
  try {
    return await check(input);
  } catch (error) {
    if (refusal && error instanceof refusal) return error.message;
    throw error;
  }
}

/** An input that is refused for a new reason has reached new code, and so is mutated further. */
async function fuzz(target, { seed, inputs = Infinity, seconds = Infinity }) {
  const mutator = new Mutator(seed);
  const seeds = target.seeds();
  for (const bytes of seeds) mutator.learn(target.format, bytes);
  const kept = [...seeds];
  const reasons = new Set();
  const deadline = performance.now() + seconds * 1000;
  let [count, accepted] = [0, 0];
  for (; count < inputs && performance.now() < deadline; count++) {
    const input = mutator.mutate(target.format, mutator.pick(mutator.pick([seeds, seeds, kept])));
    const reason = (await outcomeOf(target, input))?.replace(/".*"|0x\w+|[\d.]+/gs, '');
    const isNew = reason === undefined ? ++accepted % 256 === 0 : !reasons.has(reason);
    if (reason !== undefined) reasons.add(reason);
    if (isNew && kept.length < MAX_KEPT && input.length < LONGEST_INPUT / 16) kept.push(input);
  }
  return { inputs: count, accepted, reasons: reasons.size };
}

parentPort.on('message', async ({ name, input, ...plan }) => {
  const target = TARGETS[name];
  if (input) await outcomeOf(target, Buffer.from(input));
  parentPort.postMessage(input ? { inputs: 1 } : await fuzz(target, plan));
});
