import { readFileSync } from 'node:fs';
import test from 'ava';
import { temporaryDirectory } from '../support/files.js';
import { startProgram, startServer } from '../support/server.js';
import { loopbackCorner } from '../support/sockets.js';

test("the manual's example prints what it says, and then ends", async (t) => {
  const host = loopbackCorner();
  const page = readFileSync(new URL('../../docs/lab.md', import.meta.url), 'utf8').replace(
    /127\.0\.0\.(\d+)/g,
    (_, number) => host(number),
  );
  const [, command] = /```sh\nsblp-gate (.*)\n```/.exec(page);
  const [, code] = /```js\n(.*?)```/s.exec(page);
  const ggsn = await startServer([...command.split(' '), '--state-dir', temporaryDirectory(t)]);
  t.teardown(() => ggsn.stop());
  const example = await startProgram(process.execPath, ['--input-type=module', '--eval', code]).ended;
  t.deepEqual(example, { status: 0, stdout: `${/; \/\/ (.*)/.exec(code)[1]}\n`, stderr: '' });
});
