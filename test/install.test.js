import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, existsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import test from 'ava';
import { temporaryDirectory } from './support/files.js';

const PROJECT = fileURLToPath(new URL('..', import.meta.url));

test('with no compiler the install succeeds and the TypeScript engine serves', (t) => {
  const cwd = temporaryDirectory(t);
  for (const name of ['package.json', 'binding.gyp', 'native', 'dist'])
    cpSync(join(PROJECT, name), join(cwd, name), { recursive: true });
  symlinkSync(join(PROJECT, 'node_modules'), join(cwd, 'node_modules'));
  // With a `nodedir`, node-gyp looks for no headers on the network.
  const env = {
    ...process.env,
    CXX: 'no-such-compiler',
    npm_config_nodedir: join(process.execPath, '../..'),
  };
  const install = spawnSync('npm', ['run', 'install'], { cwd, env, encoding: 'utf8' });
  t.is(install.status, 0);
  t.regex(install.stderr, /the addon did not build/);
  t.false(existsSync(join(cwd, 'build/Release/sblp_gate.node')));

  const args = [
    'dist/cli/main.js',
    'bench',
    '--filters',
    '40',
    '--packets',
    '100',
    '--seconds',
    '0.01',
    '--json',
  ];
  t.like(JSON.parse(execFileSync(process.execPath, args, { cwd, stdio: 'pipe' })), {
    engine: 'ts',
    forwarded: 80,
  });
});
