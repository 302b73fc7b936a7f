import test from 'ava';
import { parsePacket } from '../../dist/index.js';
import { CLASSIFIERS, fateOf, nameOf, open, smallEngine } from './engines.js';

const [IPV4, IPV6] = ['10.45.0.2', '2001:db8:0:1::2'];

const LINK_SCOPED = {
  [IPV4]: ['169.254.0.0', '169.254.255.255', '224.0.0.0', '224.0.0.255', '255.255.255.255'],
  [IPV6]: ['fe80::1', 'febf:ffff::1', 'ff01::1', 'ff02::fb', 'ff32::1'],
};
const WIDER = {
  [IPV4]: ['169.253.255.255', '169.255.0.0', '223.255.255.255', '224.0.1.0', '239.1.1.1'],
  [IPV6]: ['fe7f::1', 'fec0::1', 'ff03::1', 'ff05::2', 'ff3e::1'],
};

function engineWithUe(options) {
  const engine = smallEngine(options);
  engine.addUe(
    [IPV4, '2001:db8:0:1::/64'],
    [
      { name: 'internet', teid: 1 },
      { name: 'gated', teid: 2, gates: [open('permit in ip from any to any')] },
    ],
  );
  return engine;
}

/** The distinct fates of UDP, ICMP and a first fragment to each destination. */
function fatesOf(engine, destinations, teid) {
  const lines = Object.entries(destinations).flatMap(([source, list]) =>
    list.flatMap((destination) => {
      const end = (address) => (source === IPV6 ? `[${address}]:9` : `${address}:9`);
      const udp = `udp ${end(source)} > ${end(destination)}`;
      return [
        udp,
        `${udp} fragment 1`,
        `${source === IPV6 ? 'icmpv6' : 'icmp'} ${source} > ${destination} type 1`,
      ];
    }),
  );
  return [...new Set(lines.map((line) => fateOf(engine, `${line} teid ${teid}`)))];
}

for (const options of CLASSIFIERS) {
  const name = nameOf(options);

  test(`${name}: no context forwards to a link-scoped destination, whatever its gates`, (t) => {
    const engine = engineWithUe(options);
    t.deepEqual(
      [fatesOf(engine, LINK_SCOPED, 1), fatesOf(engine, LINK_SCOPED, 2)],
      [['no-match'], ['no-match']],
    );
    t.deepEqual([fatesOf(engine, WIDER, 1), fatesOf(engine, WIDER, 2)], [['internet'], ['gated']]);
  });

  test(`${name}: the router gets discovery and its pings from any address of the UE`, (t) => {
    const engine = engineWithUe(options);
    for (const [packet, fate] of [
      [`${IPV6} > ff02::2 type 133`, 'neighbour-discovery'],
      ['2001:db8:0:1:a:b:c:d > fe80::1 type 135', 'neighbour-discovery'],
      [`${IPV6} > 2001:db8:f::7 type 137`, 'neighbour-discovery'],
      [`${IPV6} > fe80::1 type 128`, 'neighbour-discovery'],
      ['fe80::2 > fe80::1 type 128', 'neighbour-discovery'],
      [`${IPV6} > fe80::3 type 128`, 'no-match'],
      [`${IPV6} > 2001:db8:f::7 type 128`, 'internet'],
      ['2001:db8:0:2::2 > ff02::2 type 133', 'spoofed'],
      ['2001:db8:0:2::2 > fe80::1 type 128', 'spoofed'],
    ])
      t.is(fateOf(engine, `icmpv6 ${packet} teid 1`), fate, packet);
  });
}

test('the explanation names the scope as the cause', (t) => {
  const { steps } = engineWithUe().explain(parsePacket(`udp ${IPV4}:9 > 224.0.0.251:5353 teid 1`));
  t.regex(steps.at(-1), /destination is link-scoped/);
});
