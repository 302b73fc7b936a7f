import { parseAddress } from '../../dist/net/address.js';
import { covers, parsePrefix } from '../../dist/net/prefix.js';
import { temporaryDirectory } from '../support/files.js';
import { inNamespace } from '../support/namespace.js';
import { testNeeding } from '../support/needs.js';

const SCENARIOS = import.meta.resolve('./osmo-ggsn-scenarios.js');
const test = testNeeding('namespaces', 'osmo-ggsn').serial;

const play = (t, name, options) =>
  inNamespace(SCENARIOS, name, { directory: temporaryDirectory(t), type: 'ipv4', ...options });

/** Its TUN takes the first address of each pool. */
const GI = { ipv4: '10.45.0.0', ipv6: 'fd45::' };

for (const question of ['dns', 'dns-by-ipcp']) {
  test(`our SGSN attaches to osmo-ggsn over IPv4, asks for ${question} and pings`, async (t) => {
    const hosts = [GI.ipv4, GI.ipv4, GI.ipv4];
    const result = await play(t, 'attach', { hosts, ask: [question] });
    t.regex(result.ipv4, /^10\.45\.0\.\d+$/);
    t.like(result, { ipv6: undefined, answered: hosts, ending: 'deactivated' });
    t.deepEqual(result.dns, ['10.53.0.1', '10.53.0.2']);
  });
}

test('our SGSN attaches to osmo-ggsn over IPv6, solicits its router and pings', async (t) => {
  const hosts = [GI.ipv6, GI.ipv6, GI.ipv6];
  const result = await play(t, 'attach', { type: 'ipv6', hosts, ask: ['dns'] });
  t.like(result, { ipv4: undefined, dns: ['fd53::1'], answered: hosts, ending: 'deactivated' });
  t.is(result.advertisement.router, 'fe80::1');
  t.regex(result.advertisement.prefix, /^fd45:0:0:[\da-f]{1,2}::\/64$/);
  t.true(covers(parsePrefix(result.advertisement.prefix), parseAddress(result.ipv6)));
});

test('our SGSN attaches to osmo-ggsn over IPv4v6 and pings in both families', async (t) => {
  const hosts = [GI.ipv4, GI.ipv6];
  t.deepEqual((await play(t, 'attach', { type: 'ipv4v6', hosts })).answered, hosts);
});

test('osmo-ggsn accepts a modification, and follows a UE to another of our SGSNs', async (t) => {
  const [updateResponse, gPdu] = [19, 255];
  t.deepEqual(await play(t, 'modifyAndMove'), [updateResponse, gPdu]);
});

test("osmo-ggsn's refusals come with their causes", async (t) => {
  t.deepEqual(await play(t, 'refusals'), { apn: 219, type: 220, contexts: 0 });
});

for (const [type, hosts] of Object.entries({ ipv4: [GI.ipv4], ipv6: [GI.ipv6], ipv4v6: Object.values(GI) })) {
  const commandTest = testNeeding('addon', 'namespaces', 'osmo-ggsn', 'ping').serial;
  commandTest(
    `the sgsn command finds an ${type} APN of osmo-ggsn, and carries fragmented pings`,
    async (t) => {
      const { pings, status, stderr } = await play(t, 'pingThroughCommand', { type, hosts });
      t.is(status, 0, stderr);
      t.deepEqual(
        pings.map((output) => /3008 bytes from (\S+):/.exec(output)[1]),
        hosts,
      );
    },
  );
}
