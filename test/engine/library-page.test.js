import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import test from 'ava';

const ROOT = new URL('../../', import.meta.url);

test('the examples in docs/library.md run, and their assertions hold', (t) => {
  const page = readFileSync(new URL('docs/library.md', ROOT), 'utf8');
  const examples = [...page.matchAll(/^```js\n(.*?)^```$/gms)].map(([, code]) => code);
  t.true(examples.length > 0);
  const { status, stderr } = spawnSync(process.execPath, ['--input-type=module'], {
    cwd: ROOT,
    input: examples.join('\n'),
    encoding: 'utf8',
    timeout: 60_000,
  });
  t.is(status, 0, stderr);
});
