// Create, Update and Delete from the SGSN, as tshark reads the responses.

import test from 'ava';
import { parseAddress } from '../../dist/net/address.js';
import { buildQos, readQos } from '../../dist/protocols/gtp/qos.js';
import { dissect, Type, word } from '../support/gtp.js';
import { bothWays } from '../support/media.js';
import { testNeeding } from '../support/needs.js';
import { octets } from '../support/octets.js';
import { DUAL_ADDRESS_BEARER, imsiOf, pools, portFilter, setUp, tft, toPort } from './network.js';

const withTshark = testNeeding('tshark');
const NO_QOS_NEGOTIATION = 0x10;

const addresses = (...texts) => texts.map((text) => parseAddress(text));
const onPort = (port, precedence = 1) => tft('create', portFilter(0, precedence, port));

/** For each response, the fields that tshark finds in it, out of those named. */
function fieldsOf(responses, names, prefix = 'gtp.') {
  const rows = dissect(
    responses.map(({ datagram }) => datagram),
    names.map((name) => prefix + name),
  );
  return rows.map((row) => Object.fromEntries(row.flatMap((text, at) => (text ? [[names[at], text]] : []))));
}

withTshark('each response holds what TS 29.060 asks of it, and no more', async (t) => {
  const { sgsn, host, context } = await setUp(t);
  const dual = { endUserAddress: { type: 'ipv4v6' }, commonFlags: DUAL_ADDRESS_BEARER };
  const primary = await sgsn.create(dual);
  const responses = [
    primary,
    await sgsn.createSecondary(primary, { tft: onPort(5004) }),
    await sgsn.update(primary, { nsapi: 6, teidControl: 0xc1, qos: octets('02 23921f 3396 4080 7429 2010') }),
  ];
  const accepted = (nsapi) => ({
    cause: '128',
    recovery: '7',
    teid_data: `0x${word(context(nsapi).enforced.teid)}`,
    chrg_id: `0x${word(context(nsapi).chargingId)}`,
    gsn_ipv4: `${host(1)},${host(1)}`,
    qos_traf_class: '3',
    qos_max_dl: '8640',
  });
  const expected = [
    {
      ...{ message: '0x11', teid: '0x000000c0', seq_number: '0x0001', reorder: '0', ...accepted(5) },
      teid_cp: `0x${word(context().connection.teid)}`,
      ...{ user_addr_pdp_type: '0x8d', user_ipv4: '10.45.0.2', user_ipv6: '2001:db8:0:1::2' },
    },
    { message: '0x11', teid: '0x000000c0', seq_number: '0x0002', reorder: '0', ...accepted(6) },
    {
      message: '0x13',
      teid: '0x000000c1',
      seq_number: '0x0003',
      ...accepted(6),
      qos_traf_class: '1',
      qos_max_dl: '576',
    },
    { message: '0x11', teid: '0x000000c0', seq_number: '0x0004', cause: '219', recovery: '7' },
    { message: '0x15', teid: '0x000000c1', seq_number: '0x0005', cause: '128' },
    { message: '0x15', teid: '0x00000000', seq_number: '0x0006', cause: '192' },
    { message: '0x02', teid: '0x00000000', seq_number: '0x0007', recovery: '7' },
  ];
  t.not(context(5).chargingId, context(6).chargingId);
  responses.push(
    await sgsn.create({ imsi: imsiOf(2), apn: 'other' }),
    await sgsn.delete(primary, { teardown: true }),
    await sgsn.delete(primary, { teardown: true }),
    await sgsn.ask(Type.echo, 0),
  );
  t.deepEqual(fieldsOf(responses, Object.keys(expected[0])), expected);
});

withTshark('the PCO answers what was asked', async (t) => {
  const apn = {
    dns: addresses('192.0.2.53', '192.0.2.54', '2001:db8::53'),
    pcscf: addresses('192.0.2.60', '2001:db8::60'),
    mtu: 1400,
  };
  const { sgsn } = await setUp(t, {
    apns: [apn, { name: 'bare', pools: pools('10.46.0.0/24'), imsSignalling: false }],
  });
  const ask = (items, apn = 'internet') => sgsn.create({ apn, pco: octets(`80 ${items}`) });
  const ipcp = (options) => `8021 10 01 2a 0010 ${options}`;
  const containers = [
    await ask('000d00 000300 000c00 000100 001000 000200 000500 ff0001aa'),
    await ask('000d00 000c00 000200 001000', 'bare'),
    await ask('000a00'),
  ];
  const names = ['_pid', '.dns.ipv4', '.dns.ipv6', '.pcscf.ipv4', '.pcscf.ipv6', '.ipv4_link_mtu_size'];
  t.deepEqual(fieldsOf(containers, names, 'gsm_a.gm.sm.pco').map(Object.values), [
    [
      '0x000d,0x000d,0x0003,0x000c,0x0001,0x0010,0x0002',
      ...['192.0.2.53,192.0.2.54', '2001:db8::53', '192.0.2.60', '2001:db8::60', '1400'],
    ],
    ['0x0010', '1500'],
    [],
  ]);

  const ppp = [
    await ask(ipcp('8106 00000000 8306 00000000')),
    await ask(ipcp('8106 c0000235 8206 00000000')),
    await ask('c023 08 01 2b 0008 01 61 01 62'),
    await ask('c223 06 01 2c 0006 01aa c223 06 02 2c 0006 01bb'),
  ];
  const dns = ['ipcp.opt.pri_dns_address', 'ipcp.opt.sec_dns_address'];
  const codes = ['ppp', 'pap', 'chap'].flatMap((protocol) => [`${protocol}.code`, `${protocol}.identifier`]);
  t.deepEqual(fieldsOf(ppp, [...codes, ...dns], ''), [
    { 'ppp.code': '3', 'ppp.identifier': '42', [dns[0]]: '192.0.2.53', [dns[1]]: '192.0.2.54' },
    { 'ppp.code': '2,4', 'ppp.identifier': '42,42', [dns[0]]: '192.0.2.53' },
    { 'pap.code': '2', 'pap.identifier': '43' },
    { 'chap.code': '3', 'chap.identifier': '44' },
  ]);
});

withTshark('without a PDF, binding information is refused with rejection code 4', async (t) => {
  const { sgsn } = await setUp(t);
  const refusal = await sgsn.createSecondary(await sgsn.create(), {
    tft: octets('d0 01 01 aa 02 04 00010001'),
  });
  t.deepEqual(dissect([refusal.datagram], ['gtp.cause', 'gsm_a.gm.sm.pco.reject_code']), [['209', '0x04']]);
});

test('a profile of any length comes back as it went', async (t) => {
  const { sgsn } = await setUp(t);
  const longest = octets('02 23921f 3396 fefe 7429 fefe 00 fafa fafa f6f6 0101 abcd');
  for (let length = 4; length <= longest.length; length++) {
    const qos = longest.subarray(0, length);
    t.like(await sgsn.create({ qos }), { cause: 128, qos });
  }
});

test("the APN's maximum lowers a rate, unless the SGSN forbids that", async (t) => {
  const { sgsn, state } = await setUp(t, { apn: { maxRate: { uplink: 64e3, downlink: 20e6 } } });
  const qos = buildQos({
    trafficClass: 'streaming',
    maximumRate: bothWays(300e6),
    guaranteedRate: bothWays(128e3),
  });
  const primary = await sgsn.create({ qos });
  t.is(primary.qos.length, qos.length);
  t.like(readQos(primary.qos), {
    maximumRate: { uplink: 64e3, downlink: 20e6 },
    guaranteedRate: { uplink: 64e3, downlink: 128e3 },
  });
  t.deepEqual((await sgsn.update(primary, { qos })).qos, primary.qos);
  const before = state();
  const fixed = { commonFlags: NO_QOS_NEGOTIATION, pco: octets('80 001000') };
  t.like(await sgsn.update(primary, { ...fixed, qos }), { cause: 199 });
  t.deepEqual(state(), before);
  t.like(await sgsn.update(primary, { ...fixed, qos: primary.qos }), { cause: 128, pco: undefined });
});

test('a maximum bit rate of 0 stops traffic until the radio is back', async (t) => {
  const { sgsn, down } = await setUp(t);
  const at = (rate) => ({ qos: buildQos({ trafficClass: 'conversational', maximumRate: bothWays(rate) }) });
  const primary = await sgsn.create(at(64e3));
  t.like(await sgsn.update(primary, at(0)), { cause: 128 });
  t.is(await down(toPort(1)), 'over-rate');
  await sgsn.update(primary, at(64e3));
  t.is(await down(toPort(1)), 5);
});

test('the other contexts outlive the first, and Teardown Ind ends them all', async (t) => {
  const { sgsn, down, names } = await setUp(t);
  const primary = await sgsn.create();
  await sgsn.createSecondary(primary, { tft: onPort(6) });
  t.like(await sgsn.delete(primary, { teardown: false }), { cause: 128 });
  t.deepEqual([await down(toPort(6)), await down(toPort(7))], [6, 'no-match']);
  t.like(await sgsn.createSecondary(primary, { nsapi: 7 }), { cause: 210, teid: 0 });
  t.like(await sgsn.createSecondary(primary, { nsapi: 7, linkedNsapi: 6 }), { cause: 128 });
  t.is(await down(toPort(7)), 7);
  t.like(await sgsn.delete(primary, { nsapi: 7, teardown: true }), { cause: 128 });
  t.deepEqual([names(), await down(toPort(6))], [[], 'unknown-ue']);
});

test('a new session replaces the connection that had its IMSI and NSAPI, and tells nobody', async (t) => {
  const { sgsn, names, down } = await setUp(t);
  const old = await sgsn.create();
  await sgsn.createSecondary(old, { tft: onPort(6) });
  await sgsn.create({ nsapi: 9 });
  const fresh = await sgsn.create({ nsapi: 6, teidData: 66 });
  t.deepEqual(names(), [`${imsiOf(1)}/9`, `${imsiOf(1)}/6`]);
  t.deepEqual([await down(toPort(1, old.ipv4)), await down(toPort(1, fresh.ipv4))], ['unknown-ue', 66]);
  await sgsn.flush();
  t.deepEqual(sgsn.received(Type.delete), []);
});

test('a response waits for the workers, and a repeat meanwhile is dropped', async (t) => {
  const { sgsn, engine, names } = await setUp(t);
  let release;
  const held = new Promise((resolve) => {
    release = resolve;
  });
  engine.settled = () => held;
  const request = sgsn.build(Type.create, 0, sgsn.primary());
  await sgsn.send(request);
  await sgsn.send(request);
  await sgsn.ask(Type.echo, 0);
  t.deepEqual([names().length, sgsn.received(Type.create + 1).length], [1, 0]);
  release();
  await sgsn.flush();
  t.is(sgsn.received(Type.create + 1).length, 1);
});
