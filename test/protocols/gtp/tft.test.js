import test from 'ava';
import { parseAddress } from '../../../dist/net/address.js';
import { maskAddress, parsePrefix } from '../../../dist/net/prefix.js';
import { decodeTft, encodeTft } from '../../../dist/protocols/gtp/tft.js';
import { dissect, message } from '../../support/gtp.js';
import { testNeeding } from '../../support/needs.js';
import { octets } from '../../support/octets.js';

const withTshark = testNeeding('tshark');

const masked = (address, mask) => maskAddress(parseAddress(address), parseAddress(mask).words);
const ports = (low, high = low) => ({ low, high });
const filter = (more) => ({ identifier: 0, direction: 'downlink', precedence: 1, ...more });

/** For each TFT, the fields that tshark finds in it, out of those named. */
function fieldsOf(tfts, names) {
  const requests = tfts.map((tft) =>
    message(18, 1, 1, `89 00${Buffer.of(tft.length, ...tft).toString('hex')}`),
  );
  const rows = dissect(
    requests,
    names.map((name) => `gsm_a.gm.sm.${name}`),
  );
  return rows.map((row) => row.filter(Boolean).join(' '));
}

withTshark('every component is written as tshark reads it, and read back', (t) => {
  const cases = [
    [{ remoteAddress: masked('192.0.2.0', '255.0.255.0') }, '16 192.0.2.0 255.0.255.0'],
    [{ localAddress: masked('10.45.0.2', '255.255.255.255') }, '17 10.45.0.2 255.255.255.255'],
    [{ remoteAddress: masked('2001::7', 'ffff::ffff') }, '32 2001::7 ffff::ffff'],
    [{ remoteAddress: parsePrefix('2001:db8::/33') }, '33 2001:db8:: 33'],
    [{ localAddress: parsePrefix('2001:db8:0:1::/64') }, '35 2001:db8:0:1:: 64'],
    [{ protocol: 17 }, '48 0x11'],
    [{ localPorts: ports(5004) }, '64 5004'],
    [{ localPorts: ports(5004, 5005) }, '65 5004 5005'],
    [{ remotePorts: ports(65_535) }, '80 65535'],
    [{ remotePorts: ports(40_000, 50_000) }, '81 40000 50000'],
    [{ spi: 0xdeadbeef }, '96 0xdeadbeef'],
    [{ tos: { value: 0xb8, mask: 0xfc } }, '112 0xb8 0xfc'],
    [{ flowLabel: 0xabcde }, '128 0x0abcde'],
  ];
  const tfts = cases.map(([components]) => encodeTft({ operation: 'create', filters: [filter(components)] }));
  const names = [
    'tft.packet_filter_component_type_id',
    ...['ip4_address', 'ip4_mask', 'ip6_address', 'ip6_mask', 'ip6_prefix_length'],
    ...['tft.protocol_header', 'tft.port', 'tft.port_low', 'tft.port_high', 'tft.security'],
    ...['tft.traffic_class', 'tft.traffic_mask', 'tft.flow_label_type'],
  ];
  t.deepEqual(
    fieldsOf(tfts, names),
    cases.map(([, fields]) => fields),
  );
  t.deepEqual(
    tfts.map((tft) => decodeTft(tft).filters),
    cases.map(([components]) => [filter(components)]),
  );
});

withTshark('every operation, direction and parameter is written as tshark reads it, and read back', (t) => {
  const one = (identifier, direction, precedence) =>
    filter({ identifier, direction, precedence, protocol: 6 });
  const binding = (token, ...flows) => ({
    token: Uint8Array.of(token),
    flows: flows.map(([component, flow]) => ({ component, flow })),
  });
  const cases = [
    [{ operation: 'ignore' }, '0 0 0'],
    [
      { operation: 'create', filters: [one(1, 'pre-release-7', 0), one(15, 'both', 255)] },
      '1 0 2 0,3 1,15 0x00,0xff',
    ],
    [{ operation: 'delete' }, '2 0 0'],
    [{ operation: 'add', filters: [one(2, 'downlink', 16)] }, '3 0 1 1 2 0x10'],
    [{ operation: 'replace', filters: [one(3, 'uplink', 17)] }, '4 0 1 2 3 0x11'],
    [{ operation: 'delete-filters', identifiers: [4, 9] }, '5 0 2 4,9'],
    [{ operation: 'none', referenced: [2, 3] }, '6 1 0 3'],
    [
      { operation: 'none', bindings: [binding(0xaa, [1, 2], [3, 4]), binding(0xbb, [256, 1])] },
      '6 1 0 1,2,2,1,2 aa,bb 0x0001,0x0003,0x0100 0x0002,0x0004,0x0001',
    ],
  ];
  const tfts = cases.map(([tft]) => encodeTft(tft));
  const names = [
    ...['op_code', 'e_bit', 'pkt_flt', 'pkt_flt_dir', 'pkt_flt_id', 'packet_evaluation_precedence'],
    ...['param_id', 'authorization_token_value', 'media_component_number_value', 'ip_flow_number'],
  ].map((name) => `tft.${name}`);
  t.deepEqual(
    fieldsOf(tfts, names),
    cases.map(([, fields]) => fields),
  );
  t.like(
    tfts.map(decodeTft),
    cases.map(([tft]) => tft),
  );
});

for (const [fault, hex, cause] of [
  ['no octets', '', 216],
  ['the reserved operation', 'e0', 216],
  ['"create" without filters', '20', 216],
  ['"delete filters" without identifiers', 'a0', 216],
  ['"delete" with a filter', '41 10 01 02 3011', 216],
  ['fewer filters than it says', '22 10 01 02 3011', 216],
  ['more filters than it says', '21 10 01 02 3011 11 02 02 3006', 216],
  ['a parameter that is cut short', 'd0 01 04 dead', 216],
  ['a short flow identifier', 'd0 01 01 aa 02 02 0001', 216],
  ['two tokens in a row', 'd0 01 01 aa 01 01 bb 02 04 00010001', 215],
  ['a flow identifier without a token', 'd0 02 04 00010001', 215],
  ['a repeated identifier', '22 10 01 02 3011 20 02 02 3006', 218],
  ['a filter without components', '21 10 01 00', 218],
  ['an Ethernet component', '21 10 01 03 870800', 218],
  ['a repeated component', '21 10 01 04 3011 3006', 218],
  ['both a port and a range', '21 10 01 08 40 0001 41 00010002', 218],
  ['a component that is cut short', '21 10 01 02 4013', 218],
  ['a prefix length of 129', `21 10 01 12 21 ${'00'.repeat(16)} 81`, 218],
]) {
  test(`a TFT with ${fault} gets cause ${cause}`, (t) => {
    t.is(t.throws(() => decodeTft(octets(hex))).cause, cause);
  });
}

test('unknown parameters are skipped, and binding information hides bad filters', (t) => {
  t.like(decodeTft(octets('31 10 01 02 3011 7f 02 abcd')), { filters: [{ protocol: 17 }] });
  const bound = decodeTft(octets('31 10 01 01 ff 01 01 aa 02 04 00010002'));
  t.like(bound, { filters: undefined, bindings: [{ flows: [{ component: 1, flow: 2 }] }] });
});

test('what no TFT can hold is refused, not cut', (t) => {
  const filters = Array.from({ length: 16 }, (_, identifier) => filter({ identifier, protocol: 6 }));
  t.throws(() => encodeTft({ operation: 'create', filters }), { message: /at most 15 filters/ });
  const scattered = filter({ localAddress: masked('2001::7', 'ffff::ffff') });
  t.throws(() => encodeTft({ operation: 'add', filters: [scattered] }), { message: /localAddress/ });
});
