import { NoResponseError, RefusalError, startSgsn } from 'sblp-gate/lab';
import { dissect, word } from '../support/gtp.js';
import { testNeeding } from '../support/needs.js';
import { octets } from '../support/octets.js';
import { setUp } from './sgsn-peer.js';

const test = testNeeding('tshark').serial;

const VOICE = { precedence: 10, filter: 'permit out udp from 192.0.2.0/24 6000-6001 to assigned 5004' };
const TFT = 'gsm_a.gm.sm.tft';
const teid = (number) => `0x${word(number)}`;

test('a primary activation says who asks for what', async (t) => {
  const { host, sgsn, requests } = await setUp(t, { restartCounter: 7 });
  const ue = sgsn.addUe({ imsi: '001011234567890', msisdn: '99912345' });
  const context = await ue.activate({
    apn: 'ims.lab',
    ask: ['dns', 'dns-by-ipcp', 'pcscf', 'mtu'],
    imsSignalling: true,
  });
  const expected = {
    'gtp.teid': teid(0),
    'e212.imsi': '001011234567890',
    'e164.msisdn': '99912345',
    'gtp.recovery': '7',
    'gtp.nsapi': '5',
    'gtp.teid_data': teid(context.teids.downlink),
    'gtp.apn': 'ims.lab',
    'gtp.user_addr_pdp_type': '0x21',
    'gtp.gsn_ipv4': `${host(2)},${host(2)}`,
    'gsm_a.gm.sm.pco_pid': '0x000d,0x8021,0x000c,0x0010,0x0002',
    'ipcp.opt.pri_dns_address': '0.0.0.0',
  };
  t.deepEqual(dissect(requests, Object.keys(expected)), [Object.values(expected)]);
  t.like(context, { ipv4: '10.45.0.2', ipv6: undefined, cause: 128, chargingId: 1, teids: { uplink: 1 } });
});

test('the answers in the PCO are decoded', async (t) => {
  const { ue, script, created } = await setUp(t);
  const ipcp = '8021 10 03 01 0010 8106 0a350001 8306 0a350002';
  script.push(
    created({ pco: `84 002b 80 000d 04 0a350001 ${ipcp} 000c 04 0a3c0001 0010 02 0578 0002 00 ff` }),
  );
  t.deepEqual((await ue.activate()).configuration, {
    dns: ['10.53.0.1', '10.53.0.2'],
    pcscf: ['10.60.0.1'],
    mtu: 1400,
    imsSignalling: true,
  });
});

test('static addresses are asked for, and kept as far as the type granted allows', async (t) => {
  const { ue, script, created, requests } = await setUp(t);
  script.push(created({ cause: '81', address: '80 0002 f121' }));
  const context = await ue.activate({ ipv4: '10.45.9.9', ipv6: 'fd45::9' });
  t.like(context, { cause: 129, ipv4: '10.45.9.9', ipv6: undefined });
  const fields = [
    'gtp.user_addr_pdp_type',
    'gtp.user_ipv4',
    'gtp.user_ipv6',
    'gtp.cmn_flg.dual_addr_bearer_flg',
  ];
  t.deepEqual(dissect(requests, fields), [['0x8d', '10.45.9.9', 'fd45::9', '1']]);
});

test('a secondary activation carries its link, its filters and its binding information', async (t) => {
  const { ue, requests } = await setUp(t);
  const primary = await ue.activate();
  const flows = [
    { component: 1, flow: 2 },
    { component: 3, flow: 4 },
  ];
  const secondary = await primary.activateSecondary({
    qos: { trafficClass: 'conversational', guaranteedRate: { uplink: 24_000, downlink: 64_000 } },
    tft: [
      VOICE,
      { precedence: 11, filter: 'permit in tcp from any 80 to any' },
      { precedence: 12, filter: 'permit out ip from any to any', bidirectional: true },
    ],
    bindings: [{ token: octets('c0ffee'), flows }],
  });
  const expected = {
    'gtp.teid': teid(0xc0),
    'gtp.nsapi': '6,5',
    'e212.imsi': '',
    'gtp.teid_cp': '',
    'gtp.qos_traf_class': '1',
    'gtp.qos_guar_ul': '24',
    'gtp.qos_guar_dl': '64',
    [`${TFT}.op_code`]: '1',
    [`${TFT}.pkt_flt_dir`]: '1,2,3',
    [`${TFT}.packet_evaluation_precedence`]: '0x0a,0x0b,0x0c',
    [`${TFT}.packet_filter_component_type_id`]: '16,48,64,81,48,64,112',
    'gsm_a.gm.sm.ip4_address': '192.0.2.0',
    'gsm_a.gm.sm.ip4_mask': '255.255.255.0',
    [`${TFT}.port`]: '5004,80',
    [`${TFT}.port_low`]: '6000',
    [`${TFT}.port_high`]: '6001',
    [`${TFT}.authorization_token_value`]: 'c0ffee',
    [`${TFT}.media_component_number_value`]: '0x0001,0x0003',
    [`${TFT}.ip_flow_number`]: '0x0002,0x0004',
  };
  t.deepEqual(dissect(requests.slice(1), Object.keys(expected)), [Object.values(expected)]);
  t.like(secondary, { ipv4: primary.ipv4, chargingId: 2 });
  t.deepEqual(ue.contexts, [primary, secondary]);
});

test('a modification sends each TFT operation', async (t) => {
  const { ue, requests } = await setUp(t);
  const context = await ue.activate();
  const filters = [{ ...VOICE, identifier: 3 }];
  await context.modify({ tft: { operation: 'create', filters } });
  await context.modify({ tft: { operation: 'delete' } });
  await context.modify({ tft: { operation: 'add', filters } });
  await context.modify({ tft: { operation: 'replace', filters } });
  await context.modify({ tft: { operation: 'delete-filters', identifiers: [3, 4] } });
  await context.modify({ bindings: [{ token: octets('01'), flows: [{ component: 1, flow: 1 }] }] });
  const rows = dissect(requests.slice(1), [`${TFT}.op_code`, `${TFT}.pkt_flt`, `${TFT}.e_bit`]);
  t.deepEqual(rows.map(String), ['1,1,0', '2,0,0', '3,1,0', '4,1,0', '5,2,0', '6,0,1']);
});

test('a modification changes only the rates that it names, and the GGSN has the last word', async (t) => {
  const { ue, script, requests } = await setUp(t);
  const context = await ue.activate({ qos: { maximumRate: { uplink: 64_000, downlink: 128_000 } } });
  await context.modify({ qos: { maximumRate: { uplink: 0 } } });
  t.deepEqual(context.qos.maximumRate, { uplink: 0, downlink: 128_000 });
  script.push('01 80 87 000c 02 23921f 7396 20 30 742b ffff');
  await context.modify({ qos: { maximumRate: { uplink: 384_000 } } });
  t.deepEqual(context.qos.maximumRate, { uplink: 32_000, downlink: 48_000 });
  // tshark shows the code for 0 kbit/s, which is 255, as it is.
  const rows = dissect(requests, ['gtp.qos_max_ul', 'gtp.qos_max_dl']);
  t.deepEqual(rows.map(String), ['64,128', '255,128', '384,128']);
});

test('a refusal carries the cause and the policy rejection code, and changes nothing', async (t) => {
  const { ue, script } = await setUp(t);
  const context = await ue.activate();
  const { qos } = context;
  script.push('01 d1 84 0005 80 0004 01 06', '01 c7');
  const refusal = await t.throwsAsync(context.activateSecondary(), { instanceOf: RefusalError });
  t.like(refusal, { cause: 209, policyCode: 6 });
  t.is(
    refusal.message,
    'the GGSN refused with cause 209 (user authentication failed) and policy rejection code 6',
  );
  t.like(await t.throwsAsync(context.modify({ qos: { trafficClass: 'streaming' } })), {
    cause: 199,
    policyCode: undefined,
  });
  t.deepEqual(context.qos, qos);
  t.deepEqual(ue.contexts, [context]);
  t.is((await context.activateSecondary()).nsapi, 6);
});

test('a deactivation tears down when told to, or when it is the last', async (t) => {
  const { ue, requests } = await setUp(t);
  const first = await ue.activate();
  const [second, third] = [await first.activateSecondary(), await first.activateSecondary()];
  const other = await ue.activate();
  await first.deactivate();
  t.deepEqual(ue.contexts, [second, third, other]);
  await second.deactivate({ teardown: true });
  t.deepEqual(ue.contexts, [other]);
  await other.deactivate();
  t.deepEqual(dissect(requests.slice(4), ['gtp.nsapi', 'gtp.tear_ind']).map(String), ['5,', '6,1', '8,1']);
  await t.throwsAsync(third.modify({}), { message: 'the context with NSAPI 7 has ended: deactivated' });
});

test('a context ends if the GGSN does not know it, or if a new one takes its NSAPI', async (t) => {
  const { ue, script } = await setUp(t);
  const old = await ue.activate();
  const secondary = await old.activateSecondary();
  const newer = await ue.activate({ nsapi: 5 });
  t.deepEqual([old.ending, secondary.ending, newer.ending], ['abandoned', 'abandoned', undefined]);
  script.push('01 c0');
  await t.throwsAsync(newer.modify({}), { instanceOf: RefusalError });
  t.is(newer.ending, 'unknown-to-ggsn');
});

test('after a handover the new SGSN updates each context, and loses one that is refused', async (t) => {
  const { host, sgsn, ue, start, script, requests } = await setUp(t);
  const primary = await ue.activate();
  const secondary = await primary.activateSecondary();
  script.push('01 80', '01 c7');
  t.like(await t.throwsAsync(ue.handOver(await start(3))), { cause: 199 });
  sgsn.close();
  t.deepEqual([primary.ending, secondary.ending], [undefined, 'abandoned']);
  const addresses = `${host(3)},${host(3)}`;
  t.deepEqual(
    dissect(requests.slice(2), ['gtp.teid', 'e212.imsi', 'gtp.nsapi', 'gtp.gsn_ipv4', 'gtp.teid_data']),
    [
      [teid(0xc0), ue.imsi, '5', addresses, teid(primary.teids.downlink)],
      [teid(0xc0), ue.imsi, '6', addresses, teid(secondary.teids.downlink)],
    ],
  );
});

test('silence and a faulty response each leave no context', async (t) => {
  const silent = await setUp(t, { t3Response: 5, n3Requests: 2 });
  silent.script.push(null, null);
  await t.throwsAsync(silent.ue.activate(), { instanceOf: NoResponseError });
  const { ue, script } = await setUp(t);
  script.push('01 80');
  await t.throwsAsync(ue.activate(), { message: "the GGSN's response is faulty: it has no teidData" });
  t.deepEqual([...silent.ue.contexts, ...ue.contexts], []);
});

test('bad input is named, and nothing is sent', async (t) => {
  const { host, sgsn, ue, requests } = await setUp(t);
  const context = await ue.activate();
  const withFilter = (filter) => () => context.activateSecondary({ tft: [{ precedence: 1, filter }] });
  const cases = [
    [() => startSgsn({ address: host(2), ggsn: host(1) }), /another program is using it/],
    [() => startSgsn({ address: host(4), ggsn: '::1' }), /one address is IPv4 and the other IPv6/],
    [async () => sgsn.addUe({ imsi: '12a456' }), /an IMSI must have 6 to 15 digits/],
    [() => ue.activate({ pdpType: 'ipv6' }), /the key "pdpType" is not one of/],
    [() => ue.activate({ apn: 'a..b' }), /"a..b" is not an APN/],
    [() => ue.activate({ type: 'ipv6', ipv4: '10.45.0.9' }), /does not fit the PDP type ipv6/],
    [() => ue.activate({ ask: ['ntp'] }), /"ntp" is not one of dns/],
    [() => ue.activate({ qos: { trafficClass: 'gold' } }), /"gold" is not one of conversational/],
    [() => ue.handOver({}), /only to an SGSN from startSgsn/],
    [withFilter('permit out udp from any 1,3 to any'), /one port or one range/],
    [withFilter('permit out udp from assigned to any'), /only the end at the UE/],
    [() => context.modify({ tft: { operation: 'add', filters: [VOICE] } }), /needs an identifier/],
    [() => context.modify({ tft: [VOICE] }), /operation must be create/],
    [() => context.ping('fd00::1'), /no IPv6 address/],
  ];
  for (const [action, message] of cases) await t.throwsAsync(action, { name: 'InputError', message });
  t.is((await context.activateSecondary()).nsapi, 6);
  t.is(requests.length, 2);
});
