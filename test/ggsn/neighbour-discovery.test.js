import test from 'ava';
import { addressBytes, parseAddress } from '../../dist/net/address.js';
import { buildIpPacket } from '../../dist/net/packet-builder.js';
import { dissect, USER } from '../support/gtp.js';
import { testNeeding } from '../support/needs.js';
import { octets } from '../support/octets.js';
import { until } from '../support/sockets.js';
import { gPdu } from '../support/traffic.js';
import { pools, setUp, staticAddress } from './network.js';

const IPV6 = { endUserAddress: { type: 'ipv6' } };

const solicitation = (icmpType, source, more) =>
  buildIpPacket({ source, destination: 'ff02::2', protocol: 58, hopLimit: 255, icmpType, ...more });
const forNeighbour = (source, target) =>
  solicitation(135, source, { destination: 'ff02::1:ff00:1', payload: addressBytes(parseAddress(target)) });

testNeeding('tshark')(
  'advertisements follow activation and solicitations, as tshark reads them',
  async (t) => {
    const { sgsn, clock } = await setUp(t, { apn: { mtu: 1400 } });
    const { teidData } = await sgsn.create(IPV6);
    await clock.advance(250);
    await until(() => sgsn.user.received.length === 1);
    for (const packet of [
      solicitation(133, 'fe80::2', { hopLimit: 254 }),
      forNeighbour('::', 'fe80::2'),
      forNeighbour('fe80::2', 'fe80::3'),
      solicitation(133, 'fe80::2'),
      solicitation(133, '::'),
      forNeighbour('fe80::2', 'fe80::1'),
    ]) {
      await sgsn.sendUser(gPdu(teidData, packet));
    }
    await until(() => sgsn.user.received.length >= 4);
    const common = ['gtp.teid', 'ipv6.src', 'ipv6.hlim', 'icmpv6.checksum.status', 'ipv6.dst', 'icmpv6.type'];
    const router = [
      'nd.ra.flag.m',
      'nd.ra.router_lifetime',
      'opt.prefix',
      'opt.prefix.length',
      'opt.prefix.flag',
      'opt.mtu',
    ];
    const neighbour = ['nd.na.flag.r', 'nd.na.flag.s', 'nd.na.target_address'];
    const fields = [...common, ...[...router, ...neighbour].map((name) => `icmpv6.${name}`)];
    const advertised = '134 0 64800 2001:db8:0:1:: 64 0x40 1400';
    t.deepEqual(
      dissect(sgsn.user.received, fields, USER).map((row) => row.filter(Boolean).join(' ')),
      [
        `ff02::1 ${advertised}`,
        `fe80::2 ${advertised}`,
        `ff02::1 ${advertised}`,
        'fe80::2 136 1 1 fe80::1',
      ].map((rest) => `0x00000005 fe80::1 255 1 ${rest}`),
    );
  },
);

testNeeding('tshark')(
  "the router answers solicitations and pings from the UE's global addresses",
  async (t) => {
    const { sgsn, farEnds } = await setUp(t);
    const { teidData, ipv6 } = await sgsn.create(IPV6);
    const temporary = '2001:db8:0:1:a:b:c:d';
    const echo = { destination: 'fe80::1', hopLimit: 64, icmpRest: 0xabcd0007, payload: octets('c0ffee') };
    for (const packet of [
      solicitation(133, ipv6),
      forNeighbour(temporary, 'fe80::1'),
      solicitation(128, '::', echo),
      solicitation(128, 'fe80::2', echo),
      solicitation(128, temporary, echo),
    ]) {
      await sgsn.sendUser(gPdu(teidData, packet));
    }
    await until(() => sgsn.user.received.length >= 4);
    const icmp = ['checksum.status', 'type', 'echo.identifier', 'echo.sequence_number'];
    const fields = ['ipv6.src', 'ipv6.dst', ...icmp.map((name) => `icmpv6.${name}`), 'data.data'];
    t.deepEqual(
      dissect(sgsn.user.received, fields, USER).map((row) => row.filter(Boolean).join(' ')),
      [
        `fe80::1 ${ipv6} 1 134`,
        `fe80::1 ${temporary} 1 136`,
        'fe80::1 fe80::2 1 129 0xabcd 7 c0ffee',
        `fe80::1 ${temporary} 1 129 0xabcd 7 c0ffee`,
      ],
    );
    t.deepEqual(farEnds[0].received, []);
  },
);

test("a solicited advertisement is osmo-ggsn's, octet for octet", async (t) => {
  const apn = { pools: pools(), static: [staticAddress('2001:db8:0:101::')] };
  const { sgsn } = await setUp(t, { apn });
  const endUserAddress = { type: 'ipv6', ipv6: parseAddress('2001:db8:0:101::1') };
  const { teidData } = await sgsn.create({ endUserAddress });
  await sgsn.sendUser(gPdu(teidData, solicitation(133, 'fe80::2001:db8:0:101')));
  await until(() => sgsn.user.received.length > 0);
  const captured = octets(
    '6000000000303aff fe800000000000000000000000000001 fe8000000000000020010db800000101' +
      '86009eb84000fd200000000000000000 03044040ffffffffffffffff00000000 20010db8000001010000000000000000',
  );
  t.deepEqual(sgsn.user.received, [gPdu(5, captured)]);
});

test('advertisements repeat every 4.5 to 6 hours, until the connection ends', async (t) => {
  const HOUR = 3_600_000;
  const { sgsn, clock } = await setUp(t, { gtp: { echoInterval: 100 * HOUR } });
  const primary = await sgsn.create(IPV6);
  /** The answer to a solicitation comes after every advertisement that was due. */
  async function advertisementsAfter(milliseconds) {
    await clock.advance(milliseconds);
    const start = sgsn.user.received.length;
    await sgsn.sendUser(gPdu(primary.teidData, forNeighbour('fe80::2', 'fe80::1')));
    await until(() => sgsn.user.received.slice(start).some((datagram) => datagram[48] === 136));
    return sgsn.user.received.filter((datagram) => datagram[48] === 134).length;
  }
  t.is(await advertisementsAfter(4.5 * HOUR), 1);
  t.is(await advertisementsAfter(1.5 * HOUR + 250), 2);
  await sgsn.delete(primary, { teardown: true });
  await clock.advance(30_000);
  t.is(clock.pending, 0);
});
