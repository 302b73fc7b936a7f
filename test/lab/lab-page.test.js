import { readFileSync } from 'node:fs';
import test from 'ava';
import { reserveLoopbackSubnet } from '../../dist/net/loopback.js';
import { temporaryDirectory } from '../support/files.js';
import { startProgram, startServer } from '../support/server.js';

for (const name of ['ggsn', 'pdf']) {
  test(`the manual's example with a ${name} prints what it says, and then ends`, async (t) => {
    const host = reserveLoopbackSubnet();
    const page = readFileSync(new URL('../../docs/library.md', import.meta.url), 'utf8').replace(
      /127\.0\.0\.(\d+)/g,
      (_, number) => host(number),
    );
    const examples = [...page.matchAll(/```sh\nsblp-gate ([^\n]*)\n```\s+```js\n(.*?)```/gs)];
    const [, command, code] = examples.find(([, each]) => each.startsWith(name));
    const server = await startServer(command.split(' '), { env: { XDG_STATE_HOME: temporaryDirectory(t) } });
    t.teardown(() => server.stop());
    const example = await startProgram(process.execPath, ['--input-type=module', '--eval', code]).ended;
    t.deepEqual(example, { status: 0, stdout: `${/console\.log.*; \/\/ (.*)/.exec(code)[1]}\n`, stderr: '' });
  });
}
