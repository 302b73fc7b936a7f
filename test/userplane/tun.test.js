import { inNamespace } from '../support/namespace.js';
import { testNeeding } from '../support/needs.js';
import { checkMixedTraffic, SCENARIOS, testGiPort } from './gi-checks.js';

testGiPort('tun');

for (const call of ['io_uring_setup', 'io_uring_enter']) {
  testNeeding('addon', 'namespaces', 'tshark', 'strace').serial(
    `forwards where ${call} is forbidden`,
    async (t) => {
      const wrapper = [
        'strace',
        '-f',
        '-o',
        '/dev/null',
        '--seccomp-bpf',
        `--trace=${call}`,
        `--inject=${call}:error=EPERM`,
      ];
      const result = await inNamespace(SCENARIOS, 'mixedTraffic', { workers: 2 }, { wrapper });
      checkMixedTraffic(t, result);
      if (call === 'io_uring_setup') t.deepEqual(result.methods, ['read and write', 'read and write']);
    },
  );
}
