import { temporaryDirectory } from '../support/files.js';
import { inNamespace } from '../support/namespace.js';
import { testNeeding } from '../support/needs.js';
import { packetCounts } from '../support/traffic.js';

const SCENARIOS = import.meta.resolve('./sgsnemu-scenarios.js');
const test = testNeeding('addon', 'namespaces', 'sgsnemu', 'stdbuf');

const PINGS = 5;
const FAMILIES = {
  IPv4: { pool: '10.45.0.0/24', host: '198.51.100.7', flags: [] },
  IPv6: { pool: 'fd45::/56', host: '2001:db8:ffff::7', flags: ['--pdp-type', 'v6'] },
};

for (const [family, port] of [
  ['IPv4', 'the TUN'],
  ['IPv6', 'the TUN'],
  ['IPv4', 'AF_XDP'],
  ['IPv6', 'AF_XDP'],
]) {
  test(`sgsnemu attaches over ${family}, pings through ${port} with no loss and detaches`, async (t) => {
    const scenario = {
      ...FAMILIES[family],
      xdp: port === 'AF_XDP',
      directory: temporaryDirectory(t),
      count: PINGS,
    };
    const { stdout, status, log } = await inNamespace(SCENARIOS, 'attach', scenario);
    t.regex(stdout, /Received echo response/);
    t.regex(stdout, new RegExp(`${PINGS} packets transmitted.* ${PINGS} packets received, 0% packet loss`));
    t.regex(stdout, /Received delete PDP context response. Cause value: 128/);
    const { counters } = log.find(({ msg }) => msg === 'stopped');
    t.is(packetCounts(counters.uplink).forwarded, PINGS);
    t.is(packetCounts(counters.downlink).forwarded, PINGS);
    t.is(status, 0);
  });
}
