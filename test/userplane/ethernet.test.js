import { inNamespace } from '../support/namespace.js';
import { testNeeding } from '../support/needs.js';
import { tshark } from '../support/tshark.js';

const SCENARIOS = import.meta.resolve('./ethernet-scenarios.js');
const test = testNeeding('addon', 'namespaces', 'tshark', 'python3').serial;

const CHECKING = ['ip', 'udp'].flatMap((layer) => ['-o', `${layer}.check_checksum:TRUE`]);
const ETHERNET = 1;

const to = (...destinations) => destinations.map((destination) => ({ to: destination }));
const routes = (...texts) => texts.map((text) => `route add ${text}`);
const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** A Router Alert, which is copied into every fragment, and a Record Route, which is not. */
const OPTIONS = '940400000707040000000000';

/** All run against one GGSN, and each keeps the routes of those before it. */
const STEPS = {
  local: {
    commands: ['address add 198.18.0.1/24 dev lo', 'address add fd09::1/64 dev lo'],
    packets: [
      ...to('192.0.2.1', '198.18.0.1', '127.0.0.1', '0.0.0.0', '192.0.2.255', '239.1.1.1'),
      ...to('fd01::1', 'fd09::1', '::1', 'ff0e::1').map((packet) => ({ ...packet, destinationPort: 5001 })),
    ],
  },
  longestPrefix: {
    commands: routes(
      '203.0.113.0/24 via 192.0.2.3',
      '203.0.113.0/24 via 192.0.2.2 metric 9',
      '203.0.113.7 via 192.0.2.4',
      '203.0.113.8 via inet6 fd01::4',
      'fd02::/32 via fd01::3',
      'fd02::7 via fd01::4',
    ),
    packets: to(
      '203.0.112.1',
      '203.0.113.6',
      '203.0.113.7',
      '203.0.113.8',
      '203.0.113.9',
      '192.0.2.3',
      'fd03::1',
      'fd02::6',
      'fd02::7',
    ),
  },
  otherUe: { packets: to('10.45.0.3', '2001:db8:0:3::1') },
  multipath: {
    commands: routes(
      '100.64.0.0/16 nexthop via 192.0.2.3 weight 3 nexthop via 192.0.2.4',
      'fd04::/32 nexthop via fd01::3 weight 3 nexthop via fd01::4',
    ),
    packets: [
      ...many(200, (host) => ({ to: `100.64.0.${host >> 1}` })),
      ...many(200, (host) => ({ to: `fd04::${host >> 1}` })),
    ],
  },
  discarding: {
    commands: ['blackhole', 'prohibit', 'unreachable', 'throw'].flatMap((kind, index) =>
      routes(`${kind} 100.65.${index}.0/24`, `${kind} fd05:${index}::/32`),
    ),
    packets: [
      ...many(4, (index) => ({ to: `100.65.${index}.1` })),
      ...many(4, (index) => ({ to: `fd05:${index}::1` })),
    ],
  },
  thrown: { commands: routes('100.65.3.0/24 via 192.0.2.4 table default'), packets: to('100.65.3.1') },
  unresolved: { packets: to('192.0.2.9', 'fd01::9') },
  resolvedLater: {
    commands: ['192.0.2.9', 'fd01::9'].map(
      (host) => `neighbour replace ${host} lladdr 02:00:00:00:00:09 dev gi0`,
    ),
    packets: [{ to: '192.0.2.9', length: 200 }],
  },
  fragmented: {
    commands: ['link set gi0 mtu 1400', ...routes('100.66.0.0/16 via 192.0.2.2 mtu 576')],
    packets: [
      { to: '203.0.112.1', length: 1400 },
      { to: '203.0.112.1', length: 1401 },
      { to: '100.66.0.1', length: 1200, options: OPTIONS },
      { to: '100.66.0.1', length: 604, fragment: { identification: 7, offset: 800, more: true } },
    ],
  },
  tooBig: {
    commands: routes('fd06::/32 via fd01::2 mtu 1300'),
    packets: [
      { to: '203.0.112.1', length: 1401, dontFragment: true },
      { to: '100.66.0.1', length: 577, dontFragment: true },
      { to: 'fd03::1', length: 1401 },
      { to: 'fd06::1', length: 1301 },
    ],
  },
  errorAboutError: {
    packets: [
      { to: '100.65.1.1', protocol: 1, icmpType: 3 },
      { to: 'fd05:1::1', protocol: 58, icmpType: 1 },
      { to: '100.65.1.1', fragment: { identification: 7, offset: 800, more: false } },
    ],
  },
  flood: { packets: many(500, () => ({ to: '100.65.1.1' })) },
};

let run;

function uplink() {
  run ??= inNamespace(SCENARIOS, 'uplink', { steps: STEPS });
  return run;
}

const step = async (name) => (await uplink()).results[name];
const neighboursOf = ({ frames }) => frames.map((frame) => frame[5]);

/** The first value of each field, and so not those of the packet that an ICMP error quotes. */
function dissect(packets, fields, linkType) {
  const args = [...CHECKING, '-E', 'occurrence=f'];
  return tshark(packets, fields, { linkType, args }).map((row) =>
    Object.values(row).filter(Boolean).join(' '),
  );
}

function icmpOf({ replies }) {
  const fields = ['icmp', 'icmpv6'].flatMap((layer) =>
    ['type', 'code', 'mtu', 'checksum.status'].map((field) => `${layer}.${field}`),
  );
  return dissect(
    replies.map((reply) => reply.subarray(8)),
    ['ip.src', 'ipv6.src', 'frame.len', ...fields],
  );
}

test("a UE reaches none of the machine's addresses, and no broadcast or multicast one", async (t) => {
  t.deepEqual((await uplink()).local, []);
  t.like(await step('local'), { frames: { length: 0 }, replies: { length: 0 } });
});

test('the longest prefix with the least metric gives the next hop', async (t) => {
  t.deepEqual(neighboursOf(await step('longestPrefix')), [2, 3, 4, 4, 3, 3, 2, 3, 4]);
});

test("the pools' blackhole routes do not keep UEs from each other", async (t) => {
  t.deepEqual(neighboursOf(await step('otherUe')), [2, 2]);
});

test('a multipath route shares destinations by weight, and keeps each on one path', async (t) => {
  const neighbours = neighboursOf(await step('multipath'));
  t.true(neighbours.every((neighbour, index) => neighbour === neighbours[index ^ 1]));
  for (const family of [neighbours.slice(0, 200), neighbours.slice(200)]) {
    const [heavy, light] = [3, 4].map((number) => family.filter((neighbour) => neighbour === number).length);
    t.is(heavy + light, 200);
    t.true(heavy > 2 * light && light > 20, `${heavy} to ${light}`);
  }
});

test('blackhole, prohibit, unreachable and throw routes drop, and all but the first say so', async (t) => {
  const result = await step('discarding');
  t.like(result, { frames: { length: 0 }, failed: 8 });
  t.deepEqual(icmpOf(result), [
    ...[13, 1, 0].map((code) => `192.0.2.1 128 3 ${code} 1`),
    ...[1, 0, 0].map((code) => `fd01::1 148 1 ${code} 1`),
  ]);
  t.deepEqual(neighboursOf(await step('thrown')), [4]);
});

test('a packet for a silent neighbour is counted as failed, and does not leave later', async (t) => {
  t.like(await step('unresolved'), { frames: { length: 0 }, failed: 2 });
  t.deepEqual(
    (await step('resolvedLater')).frames.map(({ length }) => length),
    [214],
  );
});

test("IPv4 above the link's or the route's MTU is fragmented", async (t) => {
  const { frames, failed } = await step('fragmented');
  const fields = ['ip.len', 'ip.flags.mf', 'ip.frag_offset', 'ip.checksum.status', 'udp.checksum.status'];
  const rows = dissect(frames, fields, ETHERNET).map((row) => row.replace('True', '1').replace('False', '0'));
  t.deepEqual(rows, [
    '1400 0 0 1 1',
    ...['1396 1 0 1', '25 0 172 1 1'],
    ...['576 1 0 1', '576 1 68 1', '112 0 136 1 1'],
    ...['572 1 100 1', '44 1 169 1'],
  ]);
  const options = frames.slice(3, 5).map((frame) => frame.toString('hex', 34, 46));
  t.deepEqual(options, [OPTIONS, '940400000101010101010100']);
  t.is(failed, 0);
});

test('a packet that may not be fragmented is answered with the MTU, down its own context', async (t) => {
  const result = await step('tooBig');
  t.like(result, { frames: { length: 0 }, failed: 4 });
  t.deepEqual(icmpOf(result), [
    '192.0.2.1 576 3 4 1400 1',
    '192.0.2.1 576 3 4 576 1',
    'fd01::1 1280 2 0 1400 1',
    'fd01::1 1280 2 0 1300 1',
  ]);
  t.deepEqual(
    result.replies.map((reply) => reply.readUInt32BE(4)),
    [101, 101, 101, 101],
  );
});

test('no ICMP error answers another, a later fragment, or most of a flood', async (t) => {
  t.like(await step('errorAboutError'), { replies: { length: 0 }, failed: 3 });
  const { replies, failed } = await step('flood');
  t.is(failed, 500);
  t.true(replies.length > 0 && replies.length < 250);
});

test("G-PDUs above Gn's MTU leave as fragments that reassemble, and in their order", async (t) => {
  const frames = await inNamespace(SCENARIOS, 'tunnel', { lengths: [100, 1500, 4000, 200] });
  t.true(frames.every(({ length }) => length <= 1514));
  const rows = tshark(frames, ['gtp.length', 'udp.checksum.status'], {
    linkType: ETHERNET,
    filter: 'gtp',
    args: CHECKING,
  });
  const expected = ['100', '1500', '4000', '200'].map((length) => [length, '1,1']);
  t.deepEqual(rows.map(Object.values), [...expected, ...expected]);
});

test('a TUN GGSN gets the pools of a raw one that was killed', async (t) => {
  const { devices, status, routes } = await inNamespace(SCENARIOS, 'tunAfter', { isKilled: true });
  t.deepEqual([devices, status], [['tun0', 'tun0'], 0]);
  t.regex(routes, /blackhole 10\.45\.0\.0\/16/);
});

test("a TUN GGSN refuses to start behind someone else's discarding route, but not before one", async (t) => {
  const routes = ['blackhole 10.45.0.0/16 metric 500', 'prohibit 2001:db8::/48 metric 5'];
  const { stderr, status } = await inNamespace(SCENARIOS, 'tunAfter', { routes });
  t.regex(stderr, /a route discards the packets for 2001:db8::\/48; .*ip route delete/);
  t.is(status, 2);
});
