// Real packets, after signalling has set up their way.

import test from 'ava';
import { buildIpPacket } from '../../dist/net/packet-builder.js';
import { buildQos } from '../../dist/protocols/gtp/qos.js';
import { octets } from '../support/octets.js';
import { FAR_END, udpPacket } from '../support/traffic.js';
import { DUAL_ADDRESS_BEARER, portFilter, setUp, tft, toPort } from './network.js';

const UE = { 4: '10.45.0.2', 6: '2001:db8:0:1::2' };
const DUAL = { endUserAddress: { type: 'ipv4v6' }, commonFlags: DUAL_ADDRESS_BEARER };

async function fatesOf(down, ports) {
  const fates = [];
  for (const port of ports) fates.push(await down(toPort(port)));
  return fates;
}

test('each component takes the packets that it describes, and no others', async (t) => {
  const { sgsn, down } = await setUp(t);
  const primary = await sgsn.create(DUAL);
  await sgsn.createSecondary(primary, { tft: tft('create', portFilter(0, 1, 1)) });
  const packet = (family, more) =>
    buildIpPacket({
      source: FAR_END[family],
      destination: UE[family],
      protocol: 17,
      sourcePort: 9,
      destinationPort: 9,
      ...more,
    });
  const ipv6 = (start, end = '') => start + end.padStart(32 - start.length, '0');
  for (const [component, family, inside, outside] of [
    ['10 c6006400 ff00ff00', 4, { source: '198.7.100.7' }, { source: '198.51.101.7' }],
    ['11 0a2d0002 ffffffff', 4, {}, { source: FAR_END[6], destination: UE[6] }],
    [`20 ${ipv6('2001', '7')} ${ipv6('ffff', 'ffff')}`, 6, {}, { source: '2001:db8:ffff::8' }],
    [`21 ${ipv6('20010db88')} 21`, 6, {}, { source: '2001:db8:7fff::7' }],
    [`23 ${ipv6('20010db800000001', '2')} 80`, 6, {}, { destination: '2001:db8:0:1::3' }],
    ['30 06', 4, { protocol: 6 }, {}],
    ['30 3a', 6, { protocol: 58, extensionHeaders: [60] }, {}],
    ['40 138c', 4, { destinationPort: 5004 }, { sourcePort: 5004 }],
    ['41 138c 138d', 6, { destinationPort: 5005 }, { destinationPort: 5006 }],
    ['50 13c4', 6, { sourcePort: 5060 }, { destinationPort: 5060 }],
    ['51 13c4 13c5', 4, { sourcePort: 5060 }, { sourcePort: 5059 }],
    ['60 deadbeef', 4, { protocol: 50, spi: 0xdeadbeef }, { protocol: 50, spi: 0xdeadbeee }],
    ['70 b9 fc', 4, { tos: 0xba }, { tos: 0xbc }],
    ['70 b8 fc', 6, { tos: 0xb8 }, { tos: 0x38 }],
    ['80 fabcde', 6, { flowLabel: 0xabcde }, { flowLabel: 0xbbcde }],
    [
      '10 c6336407 ffffffff 30 11 40 138c',
      4,
      { destinationPort: 5004 },
      { protocol: 6, destinationPort: 5004 },
    ],
  ]) {
    t.like(
      await sgsn.update(primary, { nsapi: 6, tft: tft('replace', [0x10, 1, component]) }),
      { cause: 128 },
      component,
    );
    t.deepEqual([await down(packet(family, inside)), await down(packet(family, outside))], [6, 5], component);
  }
});

test('without a Gi port, uplink counts as not sent', async (t) => {
  const { sgsn, up } = await setUp(t, { apn: { gi: undefined } });
  t.is(await up(await sgsn.create(), udpPacket(UE[4], 9, FAR_END[4], 9, 'uplink')), 'send-failed');
});

test('any two components are accepted or refused with a cause of their own', async (t) => {
  const { sgsn } = await setUp(t);
  const primary = await sgsn.create(DUAL);
  const zeros = (count) => '00'.repeat(count);
  const components = [
    ...[`10${zeros(8)}`, '11 c0000201 ffffffff', `20${zeros(32)}`, `21${zeros(17)}`, `23${zeros(16)}80`],
    ...['3000', '3001', '302c', '3032', '3033', '303a', '3084', '30ff'],
    ...['400000', '410000ffff', '50ffff', '5100020001', '6000000000', '70ff00', '80000000'],
  ];
  const pairs = components.flatMap((one, at) => components.slice(0, at).map((other) => `${other} ${one}`));
  const cases = [...components, ...pairs];
  const responses = await Promise.all(
    cases.map((each) => sgsn.update(primary, { tft: tft('create', [0x30, 0, each]) })),
  );
  t.deepEqual(
    cases.filter((_, index) => ![128, 217, 218].includes(responses[index].cause)),
    [],
  );
});

test('precedence runs across the connection, and uplink filters take no downlink', async (t) => {
  const { sgsn, down } = await setUp(t);
  const primary = await sgsn.create();
  const add = (nsapi, ...filters) => sgsn.createSecondary(primary, { nsapi, tft: tft('create', ...filters) });
  await add(6, [0x10, 255, '41 0001 0004'], [0x01, 1, '40 0001']);
  await add(7, [0x30, 100, '41 0001 0003']);
  await add(8, portFilter(0, 50, 2));
  t.like(await add(9, [0x20, 0, '30 11']), { cause: 128 });
  t.deepEqual(await fatesOf(down, [1, 2, 3, 4, 5]), [6, 8, 7, 6, 5]);
  await sgsn.delete(primary, { nsapi: 8 });
  await sgsn.delete(primary, { nsapi: 5 });
  t.deepEqual(await fatesOf(down, [1, 2, 3, 4, 5]), [6, 7, 7, 6, 'no-match']);
});

test('every TFT operation acts on the next packet', async (t) => {
  const { sgsn, down } = await setUp(t);
  const primary = await sgsn.create();
  for (const [operation, change, passing] of [
    ['add to no TFT', tft('add', portFilter(0, 1, 1)), [1]],
    ['add', tft('add', portFilter(1, 2, 2)), [1, 2]],
    ['add over an identifier in use', tft('add', portFilter(1, 2, 3)), [1, 3]],
    ['replace', tft('replace', portFilter(0, 1, 2)), [2, 3]],
    ['replace what is absent', tft('replace', portFilter(9, 9, 4)), [2, 3, 4]],
    ['no TFT element', undefined, [2, 3, 4]],
    ['ignore', octets('00'), [2, 3, 4]],
    ['no operation', octets('d0 03 01 09'), [2, 3, 4]],
    ['delete filters, one of them absent', octets('a2 01 07'), [2, 4]],
    ['create over a TFT', tft('create', portFilter(5, 1, 1)), [1]],
    ['delete', tft('delete'), [1, 2, 3, 4]],
    ['delete no TFT', tft('delete'), [1, 2, 3, 4]],
  ]) {
    t.like(await sgsn.update(primary, { tft: change }), { cause: 128 }, operation);
    const expected = [1, 2, 3, 4].map((port) => (passing.includes(port) ? 5 : 'no-match'));
    t.deepEqual(await fatesOf(down, [1, 2, 3, 4]), expected, operation);
  }
});

test('traffic follows the UE to a new SGSN, with its gates and counters', async (t) => {
  const { sgsn, addSgsn, context, down, up } = await setUp(t);
  const primary = await sgsn.create();
  const secondary = await sgsn.createSecondary(primary, { tft: tft('create', portFilter(0, 1, 6)) });
  const { enforced } = context(6);
  await enforced.replaceGates([
    { filter: 'permit out udp from any to any 1', status: 'open' },
    { filter: 'permit out udp from any to any 2', status: 'closed' },
    { filter: 'permit in udp from any to any 1', status: 'open' },
  ]);
  const uplink = (port) => udpPacket(UE[4], 9, FAR_END[4], port, 'uplink');
  const fatesVia = async (peer) => [
    ...(await fatesOf((packet) => down(packet, { to: peer }), [1, 2, 3])),
    await up(secondary, uplink(1), peer),
    await up(secondary, uplink(2), peer),
  ];
  t.deepEqual(await fatesVia(sgsn), [6, 'gate-closed', 5, 'internet', 'no-match']);

  const next = await addSgsn();
  for (const [nsapi, { teidData, chargingId }] of [
    [5, primary],
    [6, secondary],
  ]) {
    const response = await next.update(primary, { nsapi, teidData: 100 + nsapi, teidControl: 0xc1 });
    t.like(response, { cause: 128, teid: 0xc1, teidData, chargingId });
  }
  t.deepEqual(await fatesVia(next), [106, 'gate-closed', 105, 'internet', 'no-match']);
  t.is(sgsn.user.received.length, 2);
  t.like(
    enforced.gates.map((gate) => gate.counters()),
    [{ forwarded: { packets: 2 } }, { dropped: { packets: 2 } }, { forwarded: { packets: 2 } }],
  );
  t.is(context(5).enforced.counters().downlink.forwarded.packets, 2);
});

test("the traffic class gives the uplink's DSCP, and an APN may do without policing", async (t) => {
  const { sgsn, up, farEnds } = await setUp(t, { apn: { dscp: { interactive1: 40 }, police: false } });
  const primary = await sgsn.create();
  for (const [trafficClass, handlingPriority, dscp] of [
    ['conversational', undefined, 46],
    ['streaming', undefined, 34],
    ['interactive', 1, 40],
    ['interactive', 2, 18],
    ['interactive', 3, 10],
    ['background', undefined, 0],
  ]) {
    await sgsn.update(primary, {
      qos: buildQos({ trafficClass, handlingPriority, maximumRate: { uplink: 0 } }),
    });
    t.is(await up(primary, udpPacket(UE[4], 9, FAR_END[4], 9, 'uplink', { tos: 0xfc })), 'internet');
    t.is(farEnds[0].received.at(-1)[1] >> 2, dscp);
  }
});
