import { temporaryDirectory } from '../support/files.js';
import { inNamespace } from '../support/namespace.js';
import { testNeeding } from '../support/needs.js';

const SCENARIOS = import.meta.resolve('./namespace-scenarios.js');
const test = testNeeding('addon', 'namespaces');

const run = (t, name, options) =>
  inNamespace(SCENARIOS, name, { directory: temporaryDirectory(t), ...options });
const sorted = (payloads) => payloads.toSorted(Buffer.compare);

test('the example serves its static addresses, and SIGTERM takes contexts and routes away', async (t) => {
  const { status, ends, during, after } = await run(t, 'example');
  t.deepEqual(
    ends,
    ['10.45.255.10', '10.47.0.9', '2001:db8:46:1::2'].map((address) => [address, 'deleted-by-ggsn']),
  );
  t.regex(during, /^10\.47\.0\.0\/24 dev gi0/m);
  t.regex(during, /^2001:db8:46::\/48 dev ims0/m);
  t.notRegex(after, /^(10\.|2001:)/m);
  t.is(status, 0);
});

for (const gnFamily of [4, 6]) {
  test(`full-size packets cross an IPv${gnFamily} Gn of MTU 1,500 both ways`, async (t) => {
    const { sent, arrived, counts } = await run(t, 'fullSize', { gnFamily });
    t.deepEqual(sorted(arrived.downlink), sorted(sent.downlink));
    t.deepEqual(sorted(arrived.uplink), sorted(sent.uplink));
    t.like(counts, Array(2).fill({ forwarded: 16, 'send-failed': undefined }));
  });
}

test("a packet above the APN's MTU is answered with ICMP and counted, and then arrives in fragments", async (t) => {
  const { results, counted } = await run(t, 'tooBig', { gnFamily: 4 });
  t.deepEqual(results, [
    { mtu: '1400', lengths: [20 + 1376, 20 + 104] },
    { mtu: '1400', lengths: [48 + 1352, 48 + 108] },
  ]);
  t.regex(counted, /IpFragFails +1 /);
  t.regex(counted, /Icmp6OutPktTooBigs +1 /);
});
