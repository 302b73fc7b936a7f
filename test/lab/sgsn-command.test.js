import { temporaryDirectory } from '../support/files.js';
import { inNamespace } from '../support/namespace.js';
import { testNeeding } from '../support/needs.js';

const SCENARIOS = import.meta.resolve('./sgsn-command-scenarios.js');
const test = testNeeding('addon', 'namespaces');

for (const family of [4, 6]) {
  test(`sgsn keeps a bearer for each IPv${family} medium, and sorts the uplink onto them`, async (t) => {
    const outcome = await inNamespace(SCENARIOS, 'media', { directory: temporaryDirectory(t), family });
    // Packets by NSAPI. 3,500 octets make three fragments.
    t.deepEqual(outcome.seen, {
      beforeCall: { 5: 1 },
      first: { 6: 1 },
      second: { 7: 1 },
      fragmented: { 7: 3 },
      other: { 5: 3 },
      moved: { 6: 1 },
      left: { 5: 1 },
      afterCall: { 5: 1 },
    });
    // b=AS and 5% for RTCP, rounded down to the steps of 64 kbit/s in TS 24.008 §10.5.6.5.
    t.deepEqual(outcome.rates, [1_024_000, 2_048_000]);
    t.deepEqual(outcome.nsapis, { afterRemoval: [5, 6], afterStop: [] });
    t.is(outcome.status, 0);
    t.notRegex(outcome.links, /ue0/);
  });
}

test('sgsn names the cause of a failure, and leaves no context behind', async (t) => {
  const outcomes = await inNamespace(SCENARIOS, 'faults', { directory: temporaryDirectory(t) });
  for (const [name, status, message] of [
    ['device', 2, /gn0: a device of another kind/],
    ['imsi', 2, /an IMSI must have 6 to 15 digits/],
    ['admin', 1, /cannot ask 192\.0\.2\.1:8082: nothing listens/],
    ['loop', 2, /the route to the GGSN leads into ue0/],
    ['deleted', 1, /the GGSN deleted the UE's primary context/],
  ]) {
    t.is(outcomes[name].status, status, name);
    t.regex(outcomes[name].stderr, message);
    t.falsy(outcomes[name].contexts, name);
  }
});
