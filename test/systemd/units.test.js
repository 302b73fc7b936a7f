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
    // CAP_NET_ADMIN is 12 and CAP_NET_RAW is 13, in <linux/capability.h>.
    capabilities: (1 << 12) | (1 << 13),
    downlink: 'down',
    uplink: 'up',
    status: 0,
    state: ['restart-counter'],
  });
});
