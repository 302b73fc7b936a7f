// Each folder here is a release, named after its commit: its public names, copies of its example files, what
// its commands printed for them, and a state directory that it wrote. None of those files may ever change.
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import test from 'ava';
import { run } from '../lab/scenario-runs.js';
import { runCli } from '../support/cli.js';
import { temporaryDirectory } from '../support/files.js';
import { inNamespace } from '../support/namespace.js';
import { testNeeding } from '../support/needs.js';
import { surfaceOf } from './surface.js';

const HERE = fileURLToPath(new URL('.', import.meta.url));
const RELEASES = readdirSync(HERE).filter((name) => /^[0-9a-f]{7}$/.test(name));
const serverTest = testNeeding('addon', 'namespaces').serial;

const linesOf = (text) => text.trimEnd().split('\n');

for (const release of RELEASES) {
  const pathOf = (name) => join(HERE, release, name);
  const frozenLines = (name) => linesOf(readFileSync(pathOf(name), 'utf8'));

  serverTest(`every export, flag, route and metric of ${release} is still there`, async (t) => {
    const present = new Set(await surfaceOf(join(HERE, '../..')));
    t.deepEqual(
      frozenLines('surface.txt').filter((line) => !present.has(line)),
      [],
    );
  });

  serverTest(`the servers start on the configuration files and the state of ${release}`, async (t) => {
    const stateDirectory = temporaryDirectory(t);
    cpSync(pathOf('state'), stateDirectory, { recursive: true });
    const files = readdirSync(pathOf('examples'), { recursive: true })
      .filter((name) => /(^|\/)(ggsn|pdf)\d?\.yaml$/.test(name) && !name.startsWith('scenarios'))
      .map((name) => pathOf(`examples/${name}`));
    const module = import.meta.resolve('./server-scenarios.js');
    for (const { file, status, stdout, stderr } of await inNamespace(module, 'startEach', {
      files,
      stateDirectory,
    }))
      t.deepEqual([status, stdout.split(' ')[0]], [0, 'ready'], `${file}: ${stderr}`);
    const counterIn = (directory) => Number(readFileSync(join(directory, 'restart-counter'), 'utf8'));
    const starts = files.filter((file) => /ggsn\d?\.yaml$/.test(file)).length;
    t.is(counterIn(stateDirectory), counterIn(pathOf('state')) + starts);
  });

  test.serial(`the microtests of ${release} pass`, (t) => {
    const { status, stdout, stderr } = runCli(['check', pathOf('examples/packet-rules.yaml')]);
    t.is(status, 0, stdout + stderr);
  });

  for (const [command, ...operands] of [
    ['classify', '--policy', pathOf('examples/policy.yaml'), pathOf('examples/call.pcap')],
    ['decode', pathOf('examples/signalling.pcap')],
  ]) {
    test.serial(`${command} prints every field that ${release} printed for its example`, (t) => {
      const printed = linesOf(runCli([command, '--format', 'jsonl', ...operands]).stdout);
      const frozen = frozenLines(`${command}.jsonl`);
      t.is(printed.length, frozen.length);
      for (const [index, line] of frozen.entries()) t.like(JSON.parse(printed[index]), JSON.parse(line));
    });
  }

  for (const name of readdirSync(pathOf('examples/scenarios'))) {
    test(`the scenario ${name} of ${release} passes`, async (t) => {
      const { hasPassed, output } = await run(pathOf(`examples/scenarios/${name}`));
      t.true(hasPassed, output);
    });
  }
}
