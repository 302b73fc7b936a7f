import test from 'ava';
import fc from 'fast-check';
import { parseAddress } from '../../../dist/net/address.js';
import { decodeElements, need } from '../../../dist/protocols/gtp/elements.js';
import { decodeGtp } from '../../../dist/protocols/gtp/header.js';
import { encodeMessage } from '../../../dist/protocols/gtp/message-types.js';
import { decodePco, encodePco } from '../../../dist/protocols/gtp/pco.js';
import { decodePpp } from '../../../dist/protocols/gtp/ppp.js';
import { readQos } from '../../../dist/protocols/gtp/qos.js';
import { decodeTft } from '../../../dist/protocols/gtp/tft.js';
import { dissect } from '../../support/gtp.js';
import { testNeeding } from '../../support/needs.js';
import { hexOf, octets } from '../../support/octets.js';

// Captured between sgsnemu and osmo-ggsn 1.9.0, but for the secondary request, which is laid out by hand.
const CREATE_REQUEST = octets(
  '3210006800000000080100000242000121436587f90e020f011000000001110000000114051a0800800002f121' +
    '83000908696e7465726e657484001580c0231101010011036d69670868656d6d656c69678500047f000001' +
    '8500047f000001860007916407123254f6870004000b921f',
);
const CREATE_RESPONSE = octets(
  '321100650000002100010000018008000e06100000000111000000017f00000001800006f121ac10de01' +
    '84002280802110020000108106c00002358306c0000236000d04c0000235000d04c0000236' +
    '8500047f0000028500047f00000287000d0223921f339640407429404001',
);
const SECONDARY_REQUEST = octets(
  '3210005200000001000200001000000012140614058500047f0000018500047f00000187000d0223921f339640407429404001' +
    '89002431010a0e10c0000201ffffffff30114013880104deadbeef020400010001020400010002',
);

const elementsOf = (datagram) => decodeElements(decodeGtp(datagram).payload).elements;

test("reads sgsnemu's Create Request", (t) => {
  t.like(decodeGtp(CREATE_REQUEST), { type: 16, teid: 0, sequence: 0x0801 });
  const elements = elementsOf(CREATE_REQUEST);
  t.like(elements, {
    imsi: '240010123456789',
    recovery: 2,
    selectionMode: 1,
    teidData: 1,
    teidControl: 1,
    nsapi: 5,
    linkedNsapi: undefined,
    endUserAddress: { type: 'ipv4', ipv4: undefined },
    apn: 'internet',
    gsnAddress: parseAddress('127.0.0.1'),
    userAddress: parseAddress('127.0.0.1'),
    msisdn: '46702123456',
    qos: octets('000b921f'),
  });
  const [pap] = decodePco(elements.pco);
  t.is(pap.id, 0xc023);
  t.deepEqual(decodePpp(pap.content), { code: 1, identifier: 1, data: Buffer.from('\x03mig\x08hemmelig') });
});

test("reads osmo-ggsn's Create Response, and writes it again", (t) => {
  const elements = elementsOf(CREATE_RESPONSE);
  t.like(elements, { cause: 128, chargingId: 1, endUserAddress: { ipv4: parseAddress('172.16.222.1') } });
  t.like(readQos(elements.qos), { trafficClass: 'conversational', guaranteedRate: { uplink: 64_000 } });
  const items = decodePco(elements.pco);
  t.like(items, [{ id: 0x8021 }, { id: 0x000d }, { id: 0x000d, content: Buffer.of(192, 0, 2, 54) }]);
  // osmo-ggsn leaves the spare bits of Reordering Required clear.
  t.is(
    hexOf(encodeMessage(17, 0x21, 1, { ...elements, pco: encodePco(items) })),
    hexOf(CREATE_RESPONSE).replace('01800800', '018008fe'),
  );
});

test('reads a secondary Create Request, and writes it again', (t) => {
  const elements = elementsOf(SECONDARY_REQUEST);
  t.like(elements, { teidData: 0x12, nsapi: 6, linkedNsapi: 5, imsi: undefined });
  const flows = [1, 2].map((flow) => ({ component: 1, flow }));
  t.deepEqual(decodeTft(elements.tft).bindings, [{ token: Uint8Array.of(0xde, 0xad, 0xbe, 0xef), flows }]);
  t.deepEqual(encodeMessage(16, 1, 2, elements), SECONDARY_REQUEST);
});

test('reads and writes the short messages', (t) => {
  const gsnAddress = parseAddress('127.0.0.2');
  for (const [vector, type, teid, sequence, elements] of [
    ['3202000600000000080000000e01', 2, 0, 0x0800, { recovery: 1 }],
    ['32140008000000010802000013ff1405', 20, 1, 0x0802, { teardown: true, nsapi: 5 }],
    ['3215000600000001080200000180', 21, 1, 0x0802, { cause: 128 }],
    ['320300040000000000000000', 3, 0, 0, {}],
    ['321a0010000000000000000010000009998500047f000002', 26, 0, 0, { teidData: 0x999, gsnAddress }],
  ]) {
    t.is(hexOf(encodeMessage(type, teid, sequence, elements)), vector);
    t.deepEqual(elementsOf(octets(vector)), elements);
  }
});

testNeeding('tshark')('tshark reads every element as it was meant', (t) => {
  const [ipv4, ipv6, gsnAddress] = ['10.45.0.2', '2001:db8:0:1::2', 'fd00::2'].map((text) =>
    parseAddress(text),
  );
  const elements = {
    imsi: '001010123456789',
    selectionMode: 2,
    teidData: 0xfedcba98,
    teidControl: 0x80000001,
    nsapi: 15,
    endUserAddress: { type: 'ipv4v6', ipv4, ipv6 },
    apn: 'ims.mnc001.mcc001.gprs',
    gsnAddress,
    msisdn: '15550100123',
    commonFlags: 0x80,
    ratType: 2,
    imei: '4901542032375181',
    directTunnelFlags: 1,
  };
  const expected = {
    'e212.imsi': '001010123456789',
    'gtp.sel_mode': '2',
    'gtp.teid_data': '0xfedcba98',
    'gtp.teid_cp': '0x80000001',
    'gtp.nsapi': '15',
    'gtp.user_ipv4': '10.45.0.2',
    'gtp.user_ipv6': '2001:db8:0:1::2',
    'gtp.apn': 'ims.mnc001.mcc001.gprs',
    'gtp.gsn_ipv6': 'fd00::2',
    'e164.msisdn': '15550100123',
    'gtp.cmn_flg.dual_addr_bearer_flg': '1',
    'gtp.ext_rat_type': '2',
    'gtp.ext_imeisv': '4901542032375181',
    'gtp.dti': '1',
  };
  const datagram = encodeMessage(16, 0, 1, elements);
  t.deepEqual(dissect([datagram], Object.keys(expected)), [Object.values(expected)]);
  t.deepEqual(elementsOf(datagram), elements);
});

test('a short IMSI is filled with ones', (t) => {
  const datagram = encodeMessage(16, 0, 1, { imsi: '00101012345678' });
  t.is(hexOf(datagram.subarray(12)), '0200010121436587ff');
  t.deepEqual(elementsOf(datagram), { imsi: '00101012345678' });
});

test('skips every element of a fixed size, unknown ones with a length, and unspecified repeats', (t) => {
  // biome-ignore format: a table
  const sizes = {
    3: 6, 4: 4, 5: 4, 9: 28, 11: 1, 12: 3, 13: 1, 18: 5, 21: 1,
    22: 9, 23: 1, 24: 1, 25: 2, 26: 2, 27: 2, 28: 2, 29: 1,
  };
  const fixed = Object.entries(sizes).map(([type, size]) => hexOf([type]) + '00'.repeat(size));
  const rest = '7f 00000001 7f 00000002 8d 01 c0 97 0002 01ff ee 0003 000000 ff 0002 0000';
  const { elements, fault } = decodeElements(octets(fixed.join('') + rest));
  t.is(fault, undefined);
  t.deepEqual(elements, { chargingId: 1, extensionHeaderTypes: Buffer.of(0xc0), ratType: 1 });
});

test('an unusable element keeps its place, and is told from a missing one', (t) => {
  const decoded = decodeElements(octets('85 0003 7f0000 85 0004 7f000001'));
  t.deepEqual(decoded.elements, { userAddress: parseAddress('127.0.0.1') });
  t.is(t.throws(() => need(decoded, 'gsnAddress')).cause, 201);
  t.is(t.throws(() => need(decoded, 'qos')).cause, 202);
});

test('a PCO is read up to the item that is cut short, and written up to 251 octets', (t) => {
  t.deepEqual(decodePco(octets('80 000d 00 0003 10 20')), [{ id: 0x000d, content: Buffer.of() }]);
  t.is(decodePpp(octets('01 00 0009 00')), undefined);
  t.is(encodePco(Array(20).fill({ id: 3, content: Buffer.alloc(16) })).length, 1 + 13 * 19);
  t.is(encodePco([]), undefined);
});

test('a damaged message is read or refused with a cause, and never throws anything else', (t) => {
  const damage = fc.array(fc.tuple(fc.nat(200), fc.nat(255)), { maxLength: 4 });
  const unbound = encodeMessage(18, 1, 1, { tft: octets('21 01 0a 0e 10c0000201ffffffff 3011 401388') });
  const vector = fc.constantFrom(CREATE_REQUEST, CREATE_RESPONSE, SECONDARY_REQUEST, unbound);
  const causes = new Set();
  const property = fc.property(vector, damage, (original, changes) => {
    const datagram = Buffer.from(original);
    for (const [offset, octet] of changes) datagram[offset % datagram.length] = octet;
    const { elements, fault } = decodeElements(decodeGtp(datagram).payload ?? Buffer.of());
    for (const { content } of decodePco(elements.pco)) decodePpp(content);
    if (elements.qos) readQos(elements.qos);
    try {
      if (fault) throw fault;
      if (elements.tft) decodeTft(elements.tft);
    } catch (error) {
      causes.add(error.cause);
    }
  });
  fc.assert(property, { seed: 29_060, numRuns: 10_000 });
  t.deepEqual([...causes].sort(), [193, 215, 216, 218]);
});
