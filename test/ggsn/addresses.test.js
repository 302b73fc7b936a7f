import test from 'ava';
import { parseAddress } from '../../dist/net/address.js';
import { FAR_END, udpPacket } from '../support/traffic.js';
import { DUAL_ADDRESS_BEARER, imsiOf, pools, setUp, staticAddress, toPort } from './network.js';

const DUAL = { endUserAddress: { type: 'ipv4v6' }, commonFlags: DUAL_ADDRESS_BEARER };

test("one subscriber's static IPv6 address does not cost the others their IPv4", async (t) => {
  const apn = { pools: pools('10.45.0.0/24'), static: [staticAddress('2001:db8:7::', imsiOf(2))] };
  const { sgsn } = await setUp(t, { apn });
  t.like(await sgsn.create(DUAL), { cause: 129, ipv4: '10.45.0.2', ipv6: undefined });
  t.like(await sgsn.create({ ...DUAL, imsi: imsiOf(2) }), { cause: 128, ipv6: '2001:db8:7::2' });
  t.like(await sgsn.create({ imsi: imsiOf(3), endUserAddress: { type: 'ipv6' } }), { cause: 220 });
});

test('IPv4v6 is cut to one family by the APN, or for want of the dual address bearer flag', async (t) => {
  const { sgsn, down } = await setUp(t, { apns: [{}, { name: 'ims', pools: pools('2001:db8:46::/48') }] });
  t.like(await sgsn.create({ ...DUAL, apn: 'ims' }), {
    cause: 129,
    ipv4: undefined,
    ipv6: '2001:db8:46:1::2',
  });
  t.like(await sgsn.create({ ...DUAL, commonFlags: 0 }), { cause: 130, ipv4: '10.45.0.2', ipv6: undefined });
  t.like(await sgsn.create({ apn: 'ims' }), { cause: 220 });
  t.like(await sgsn.create(DUAL), { cause: 128, ipv4: '10.45.0.3', ipv6: '2001:db8:0:1::2' });
  const fates = [];
  for (const ue of ['10.45.0.3', '2001:db8:0:1:a:b:c:d', '2001:db8:0:2::2'])
    fates.push(await down(toPort(1, ue)));
  t.deepEqual(fates, [5, 5, 'unknown-ue']);
});

test('empty pools give cause 211, and recover', async (t) => {
  const apn = { pools: pools('10.45.0.0/29', '10.46.0.0/30'), static: [staticAddress('10.45.0.4/31')] };
  const { sgsn } = await setUp(t, { apn });
  const create = (number) => sgsn.create({ imsi: imsiOf(number) });
  const responses = [];
  for (const number of [1, 2, 3, 4, 5]) responses.push(await create(number));
  t.deepEqual(
    responses.map(({ ipv4, cause }) => ipv4 ?? cause),
    ['10.45.0.2', '10.45.0.3', '10.45.0.6', '10.46.0.2', 211],
  );
  t.like(
    await create(1),
    { cause: 128, ipv4: '10.45.0.2' },
    'a new session may take the address that it frees',
  );
  await sgsn.delete(responses[1], { teardown: true });
  t.like([await create(5), await create(6)], [{ ipv4: '10.45.0.3' }, { cause: 211 }]);
});

test('a request that gets only one of its two addresses keeps neither', async (t) => {
  const { sgsn } = await setUp(t, { apn: { pools: pools('10.45.0.0/30', '2001:db8::/63') } });
  await sgsn.create({ endUserAddress: { type: 'ipv6' } });
  t.like(await sgsn.create({ ...DUAL, nsapi: 6 }), { cause: 211 });
  t.like(await sgsn.create({ nsapi: 6 }), { cause: 128, ipv4: '10.45.0.2' });
});

test('a static address goes to its subscriber, or to whoever asks first', async (t) => {
  const apn = { static: [staticAddress('10.45.0.2', imsiOf(1)), staticAddress('10.47.0.0/24')] };
  const { sgsn, down } = await setUp(t, { apn });
  const ask = (number, address) =>
    sgsn.create({
      imsi: imsiOf(number),
      teidData: number,
      endUserAddress: { type: 'ipv4', ipv4: parseAddress(address) },
    });
  t.like(await ask(2, '10.45.0.2'), { cause: 220 });
  t.like(await sgsn.create({ imsi: imsiOf(2) }), { ipv4: '10.45.0.3' });
  t.like(await sgsn.create(), { ipv4: '10.45.0.2' });
  t.like(await ask(1, '10.45.0.2'), { cause: 128, endUserAddress: { type: 'ipv4' }, ipv4: undefined });
  const holder = await ask(3, '10.47.0.9');
  t.like([await ask(4, '10.47.0.9'), await ask(4, '10.48.0.9')], [{ cause: 220 }, { cause: 220 }]);
  t.is(await down(toPort(1, '10.47.0.9')), 3);
  await sgsn.delete(holder, { teardown: true });
  await ask(4, '10.47.0.9');
  t.is(await down(toPort(1, '10.47.0.9')), 4);
});

test('APNs are found by name, and their Gi ports keep apart', async (t) => {
  const apns = [
    {},
    { name: 'IMS', pools: pools('10.46.0.0/24') },
    { name: '*', pools: pools('10.47.0.0/24') },
  ];
  const { sgsn, up, down } = await setUp(t, { apns });
  for (const [index, [apn, ue, exit]] of [
    ['Internet.mnc001.mcc001.gprs', '10.45.0.2', 'internet'],
    ['ims', '10.46.0.2', 'IMS'],
    ['anything', '10.47.0.2', '*'],
  ].entries()) {
    const context = await sgsn.create({ apn, nsapi: 5 + index });
    t.is(context.ipv4, ue);
    t.is(await up(context, udpPacket(ue, 9, FAR_END[4], 9, 'uplink')), exit);
    for (const from of apns.keys())
      t.is(await down(toPort(1, ue), { from }), from === index ? 5 + index : 'unknown-ue');
  }
});

test('an address of zeros asks for a dynamic one, in each PDP type', async (t) => {
  const { sgsn } = await setUp(t, { apn: { static: [staticAddress('10.47.0.0/24')] } });
  const ask = (type, ipv4, ipv6) =>
    sgsn.create({
      ...DUAL,
      endUserAddress: { type, ipv4: ipv4 && parseAddress(ipv4), ipv6: ipv6 && parseAddress(ipv6) },
    });
  t.like(await ask('ipv4', '0.0.0.0'), { cause: 128, ipv4: '10.45.0.2', ipv6: undefined });
  t.like(await ask('ipv6', undefined, '::'), { cause: 128, ipv4: undefined, ipv6: '2001:db8:0:1::2' });
  t.like(await ask('ipv4v6', '0.0.0.0', '::'), { cause: 128, ipv4: '10.45.0.3', ipv6: '2001:db8:0:2::2' });
  t.like(await ask('ipv4v6', '10.47.0.9', '::'), { cause: 128, ipv4: undefined, ipv6: '2001:db8:0:3::2' });
  t.like(
    await ask('ipv6', undefined, '::5'),
    { cause: 128, ipv6: '2001:db8:0:4::2' },
    'only the prefix counts',
  );
});
