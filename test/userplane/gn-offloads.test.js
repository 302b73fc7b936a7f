import { inNamespace } from '../support/namespace.js';
import { testNeeding } from '../support/needs.js';

const SCENARIOS = import.meta.resolve('./wire-scenarios.js');
const test = testNeeding('addon', 'namespaces', 'python3').serial;

const lengths = [100, 1400, 1500, 548, 549, 1400];

for (const [title, path, segmented] of [
  ['on the link', { to: '192.0.2.2' }, [100, 1400, 548, 549]],
  ['behind a router', { to: '198.51.100.9' }, [100, 548]],
  ['on a path of known MTU', { to: '198.51.100.9', pathMtu: 1427 }, [100, 548, 549]],
]) {
  test(`G-PDUs to an SGSN ${title} have DF if they fit, and otherwise unique identifications`, async (t) => {
    const headers = await inNamespace(SCENARIOS, 'outerHeaders', { ...path, lengths });
    t.deepEqual(
      headers.map(({ length, dontFragment }) => [length, dontFragment]),
      lengths.flatMap((length) => Array(20).fill([length, segmented.includes(length)])),
    );
    const fragmentable = headers.filter(({ dontFragment }) => !dontFragment);
    t.is(new Set(fragmentable.map(({ identification }) => identification)).size, fragmentable.length);
  });
}

test('each context of a segmenting SGSN keeps its worker and its order, and all workers share the load', async (t) => {
  const [workers, teids, rounds] = [3, 60, 12];
  const received = await inNamespace(SCENARIOS, 'steered', { workers, teids, rounds });
  for (const own of received) {
    t.true(own.length > (teids * rounds) / workers / 2);
    for (const teid of new Set(own.map((datagram) => datagram.teid))) {
      const order = own.filter((datagram) => datagram.teid === teid).map(({ round }) => round);
      t.deepEqual(order, [...Array(rounds).keys()]);
    }
  }
});

test('GTP-U over IPv6 needs its checksum by default', async (t) => {
  const { uplink, checksum } = await inNamespace(SCENARIOS, 'zeroChecksums');
  t.deepEqual(uplink, ['with']);
  t.not(checksum, 0);
});

test('gtp.udpChecksum: false sends and accepts G-PDUs over IPv6 without a checksum', async (t) => {
  const result = await inNamespace(SCENARIOS, 'zeroChecksums', { udpChecksum: false });
  t.deepEqual(result, { uplink: ['without', 'with'], checksum: 0 });
});
