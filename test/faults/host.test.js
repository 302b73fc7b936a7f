// Faults of the GGSN's machine, in mid-call.
import { temporaryDirectory } from '../support/files.js';
import { inNamespace } from '../support/namespace.js';
import { testNeeding } from '../support/needs.js';

const SCENARIOS = import.meta.resolve('./host-scenarios.js');
const test = testNeeding('addon', 'namespaces').serial;

const run = (t, name) => inNamespace(SCENARIOS, name, { directory: temporaryDirectory(t) });

test('a GGSN whose TUN is deleted tells the SGSN and the PDF before it ends', async (t) => {
  const { stderr, ...result } = await run(t, 'tunDeleted');
  t.regex(stderr, /the Gi port is gone/);
  t.deepEqual(result, {
    status: 1,
    sgsn: ['deleted-by-ggsn', 'deleted-by-ggsn'],
    af: 'abort',
  });
});

test('a read-only state directory disturbs no call, but a GGSN does not start with it', async (t) => {
  const { refusal, ...result } = await run(t, 'stateReadOnly');
  t.like(refusal, { status: 2, stdout: '' });
  t.regex(refusal.stderr, /cannot keep the restart counter in .*state.*read-only/);
  t.deepEqual(result, {
    running: ['closed', 'open'],
    files: [['restart-counter', '1\n']],
    restartCounter: 2,
    after: { sgsn: 'unknown-to-ggsn', af: ['abort', 'abort'], media: ['gone', 'gone'] },
  });
});
