import { failingCalls, inNamespace } from '../support/namespace.js';
import { testNeeding } from '../support/needs.js';
import { checkMixedTraffic, SCENARIOS, testGiPort } from './gi-checks.js';

testGiPort('tun');

for (const call of ['io_uring_setup', 'io_uring_enter']) {
  testNeeding('addon', 'namespaces', 'tshark', 'strace').serial(
    `forwards where ${call} is forbidden`,
    async (t) => {
      const forbidden = failingCalls({ [call]: 'EPERM' });
      const result = await inNamespace(SCENARIOS, 'mixedTraffic', { workers: 2 }, forbidden);
      checkMixedTraffic(t, result);
      if (call === 'io_uring_setup') t.deepEqual(result.methods, ['read and write', 'read and write']);
    },
  );
}
