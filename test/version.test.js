import { createRequire } from 'node:module';
import test from 'ava';
import { runCli } from './support/cli.js';

const { version } = createRequire(import.meta.url)('../package.json');

test('--version works after a command too', (t) => {
  for (const command of [['ggsn'], ['bench', 'live']])
    t.like(runCli([...command, '--version']), { status: 0, stdout: `${version}\n` });
});
