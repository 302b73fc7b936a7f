// `npm run fuzz`: a longer run of the targets, one after another. docs/dev/testing.md describes it.
import { randomInt } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { Argument, Command, InvalidArgumentError } from 'commander';
import { buildNative, NATIVE_TARGETS } from './native.js';
import { ParserFuzzer } from './parsers.js';
import { fuzzServers, SERVER_TARGETS } from './servers.js';
import { TARGETS } from './targets/index.js';

const DIRECTORY = fileURLToPath(new URL('../../build/fuzz', import.meta.url));
const NAMES = [...Object.keys(TARGETS), ...SERVER_TARGETS, ...Object.keys(NATIVE_TARGETS)];
const INPUTS_PER_SERVER = 400;

/** A parser is small. A server or a kernel has more code behind it, and gets more of the time. */
const shareOf = (name) => (name in TARGETS ? 1 : name === 'native-classify' ? 8 : 3);

function positive(text) {
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number from 1 to 999999999.');
}

async function runParser(name, { replay, ...plan }) {
  const fuzzer = new ParserFuzzer({ patience: 1 });
  const result = await fuzzer.run(name, replay ? { input: readFileSync(replay) } : plan);
  await fuzzer.close();
  if (result.finding === undefined || replay) return result;
  const file = `${DIRECTORY}/${name}-${plan.seed}`;
  writeFileSync(file, result.finding.input);
  return { ...result, finding: { ...result.finding, file } };
}

async function runServer(name, { seed: first, seconds }) {
  const deadline = performance.now() + seconds * 1000;
  let inputs = 0;
  for (let seed = first; seed === first || performance.now() < deadline; seed++) {
    const result = await fuzzServers([name], { seed, inputs: INPUTS_PER_SERVER });
    if (result.finding) return { inputs, finding: { ...result.finding, seed } };
    inputs += INPUTS_PER_SERVER;
  }
  return { inputs };
}

async function runNative(name, { replay, ...plan }) {
  const target = await buildNative(name, DIRECTORY, { optimises: true });
  return replay ? target.replay(replay) : target.fuzz(plan);
}

const command = new Command('npm run fuzz --')
  .addArgument(new Argument('[target...]', 'all, unless some are named').choices(NAMES))
  .option('--seconds <number>', 'for all the targets together', positive, 60)
  .option('--seed <number>', 'a new one each time, unless it is given', positive)
  .option('--replay <file>', "run one target on a finding's input")
  .parse();
const { seconds, seed = randomInt(1, 1e8), replay } = command.opts();
const names = command.args.length > 0 ? command.args : NAMES;
if (replay && (names.length > 1 || SERVER_TARGETS.includes(names[0])))
  command.error("error: --replay needs one target. A server's finding is repeated with --seed");

mkdirSync(DIRECTORY, { recursive: true });
if (!replay) console.log(`seed ${seed}`);
const shares = names.reduce((sum, name) => sum + shareOf(name), 0);
for (const name of names) {
  const run = name in TARGETS ? runParser : name in NATIVE_TARGETS ? runNative : runServer;
  const { inputs, finding } = await run(name, { seed, seconds: (seconds * shareOf(name)) / shares, replay });
  console.log(
    `${name.padEnd(16)} ${inputs.toLocaleString('en').padStart(11)} inputs  ${finding ? 'FINDING' : 'ok'}`,
  );
  if (finding === undefined) continue;
  process.exitCode = 1;
  const again = finding.seed ? `--seed ${finding.seed} --seconds 1` : `--replay ${finding.file ?? replay}`;
  console.log(`${finding.message}\nTo repeat it: npm run fuzz -- ${name} ${again}\n`);
}
