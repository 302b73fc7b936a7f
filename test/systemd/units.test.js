import { spawnSync } from 'node:child_process';
import { examplePath } from '../support/files.js';
import { inNamespace } from '../support/namespace.js';
import { testNeeding } from '../support/needs.js';

const SCENARIOS = new URL('./unit-scenarios.js', import.meta.url).href;
const UNITS = ['ggsn', 'pdf'].map((role) => examplePath(`systemd/sblp-gate-${role}.service`));

testNeeding('systemd-analyze')('systemd finds no fault in the units', (t) => {
  const { status, stderr } = spawnSync('systemd-analyze', ['verify', '--recursive-errors=no', ...UNITS], {
    encoding: 'utf8',
  });
  t.deepEqual({ status, stderr }, { status: 0, stderr: '' });
});

testNeeding(
  'addon',
  'namespaces',
  'setpriv',
)("a GGSN forwards through a TUN and reloads with only its unit's capabilities", async (t) => {
  t.deepEqual(await inNamespace(SCENARIOS, 'runUnprivileged', { unit: UNITS[0] }), {
    uid: '65534',
    // CAP_NET_ADMIN, CAP_NET_RAW, CAP_IPC_LOCK and CAP_BPF, as <linux/capability.h> numbers them.
    capabilities: 2 ** 12 + 2 ** 13 + 2 ** 14 + 2 ** 39,
    downlink: 'down',
    uplink: 'up',
    status: 0,
    state: ['restart-counter'],
  });
});
