import test from 'ava';
import fc from 'fast-check';
import { parseEndpoint } from '../../../dist/net/address.js';
import { Framer } from '../../../dist/net/transport/framer.js';
import { decodeCops, encodeCops } from '../../../dist/protocols/cops/codec.js';
import { testNeeding } from '../../support/needs.js';
import { octets } from '../../support/octets.js';
import { text2pcap, tshark } from '../../support/tshark.js';
import { CAT, DRQ, frame, GO, KA, OPN, PEPID, TEAR } from './peers.js';

const handle = '00000002';
const HANDLE = '00080101 00000002';
const CONTEXT = '00080201 00080002';
const context = (messageType) => ({ requestType: 8, messageType });

/** A PRID and its EPD, for the flow identifier <1,1>. */
const INSTANCE = '00140101 060e2b06010401d12f01010401020101 000f0301 420101 4203010001 060100 00';
const data = octets(INSTANCE);

const EXAMPLES = [
  [OPN, { operation: 'OPN', pepId: 'ggsn1' }],
  [CAT, { operation: 'CAT', keepAliveSeconds: 30 }],
  [DRQ, TEAR],
  [KA, { operation: 'KA' }, 0],
  [
    octets('10028009 00000020 00080101 00000002 00080201 00080004 00080601 00020002'),
    {
      operation: 'DEC',
      handle,
      solicited: false,
      decisions: [{ context: context(4), command: 'remove', flags: 2 }],
    },
  ],
  [
    octets('11038009 00000018 00080101 00000002 00080c01 00010000'),
    { operation: 'RPT', handle, solicited: true, type: 'success', clientInformation: [] },
  ],
  [
    frame('10018009', `${HANDLE} ${CONTEXT} 00280902 ${INSTANCE}`),
    { operation: 'REQ', handle, context: context(2), clientInformation: [data] },
  ],
  [
    frame('11028009', `${HANDLE} ${CONTEXT} 00080601 00010000 00280605 ${INSTANCE}`),
    {
      operation: 'DEC',
      handle,
      solicited: true,
      decisions: [{ context: context(2), command: 'install', flags: 0, data }],
    },
  ],
  [frame('10058009', '00090101 0102030405 000000'), { operation: 'SSQ', handle: '0102030405' }],
  [frame('100a8009'), { operation: 'SSC' }],
  [frame('10060000', `${PEPID} 00081002 00000001`), { operation: 'OPN', pepId: 'ggsn1', startTls: true }, 0],
  [frame('10068009', '000c0b01 6767736e 00000000'), { operation: 'OPN', pepId: 'ggsn' }],
];

test('messages are written and read as RFC 2748 lays them out', (t) => {
  for (const [bytes, message, clientType = GO] of EXAMPLES) {
    t.deepEqual(encodeCops(clientType, message), bytes);
    t.deepEqual(decodeCops(bytes), { clientType, message });
  }
});

testNeeding('tshark')('tshark reads in each of the ten messages what was meant', (t) => {
  const install = { context: context(4), command: 'install', flags: 0, data };
  const error = (code, subCode = 0) => ({ code, subCode });
  const cases = [
    [
      { operation: 'REQ', handle, context: context(2), clientInformation: [data, data] },
      {
        op_code: '1',
        flags: '0x00',
        handle: '0x00000002',
        'context.r_type': '0x0008',
        'context.m_type': '0x0002',
        'epd.unsigned32': '1,65537,1,65537',
      },
    ],
    [
      {
        operation: 'DEC',
        handle,
        solicited: true,
        decisions: [install, { context: context(3), command: 'remove', flags: 2 }],
      },
      {
        op_code: '2',
        flags: '0x01',
        'context.m_type': '0x0004,0x0003',
        'decision.cmd': '1,2',
        'decision.flags': '0x0000,0x0002',
      },
    ],
    [
      { operation: 'DEC', handle, solicited: true, error: error(13, 0x6301), decisions: [] },
      { op_code: '2', error: '13', error_sub: '0x6301' },
    ],
    [
      { operation: 'RPT', handle, solicited: false, type: 'accounting', clientInformation: [data] },
      { op_code: '3', flags: '0x00', report_type: '3', 'epd.unsigned32': '1,65537' },
    ],
    [TEAR, { op_code: '4', reason: '4', client_type: '32777' }],
    [
      { operation: 'SSQ', handle },
      { op_code: '5', handle: '0x00000002' },
    ],
    [
      { operation: 'OPN', pepId: 'ggsn1', lastPdp: parseEndpoint('192.0.2.1:3288') },
      { op_code: '6', 'pepid.id': 'ggsn1', 'lastpdpaddr.ipv4': '192.0.2.1', 'pdp.tcp_port': '3288' },
    ],
    [
      { operation: 'CAT', keepAliveSeconds: 30, accountingSeconds: 600 },
      { op_code: '7', 'katimer.value': '30', 'accttimer.value': '600' },
    ],
    [
      { operation: 'CC', error: error(12), redirect: parseEndpoint('[2001:db8::7]:4000') },
      { op_code: '8', error: '12', 'pdprediraddr.ipv6': '2001:db8::7', 'pdp.tcp_port': '4000' },
    ],
    [
      { operation: 'KA' },
      { op_code: '9', msg_len: '32', 'integrity.key_id': '7', 'integrity.seq_num': '4294967295' },
      { keyId: 7, sequence: 0xffffffff, digest: Buffer.alloc(12) },
    ],
    [{ operation: 'SSC' }, { op_code: '10', handle: '' }],
  ];
  const messages = cases.map(([message, , integrity]) => encodeCops(GO, message, integrity));
  const fields = [...new Set(cases.flatMap(([, expected]) => Object.keys(expected)))].map(
    (name) => `cops.${name}`,
  );
  const rows = tshark(text2pcap(messages, { args: ['-T', '40000,3288'] }), [...fields, '_ws.expert']);
  for (const [index, [message, expected]] of cases.entries()) {
    const named = Object.entries(expected).map(([name, value]) => [`cops.${name}`, value]);
    t.like(rows[index], { ...Object.fromEntries(named), '_ws.expert': '' });
    t.deepEqual(decodeCops(messages[index]).message, message);
  }
});

test('a PEPID needs no fill, and objects that COPS-PR does not use are passed over', (t) => {
  t.is(decodeCops(frame('10068009', '00090b01 6767736e31 000000')).message.pepId, 'ggsn1');
  const unused = '000c0301 c0000201 00000001 00080901 01020304';
  const request = frame('10018009', `${HANDLE} ${CONTEXT} ${unused} 00280902 ${INSTANCE} 00080701 00010000`);
  t.deepEqual(decodeCops(request).message.clientInformation, [data]);
});

test('each fault has its error code and its cause', (t) => {
  for (const [bytes, code, cause] of [
    [octets('1009'), 3, /inside its header/],
    [frame('20090000'), 3, /version 2/],
    [frame('100b8009'), 3, /op code 11/],
    [octets('10090000 0000000c'), 3, /header says 12/],
    [frame('10048009', HANDLE), 7, /Reason object is missing/],
    [frame('10048009', `${HANDLE} 00030501`), 3, /does not fit/],
    [frame('10048009', `${HANDLE} 000c0501 00040000`), 3, /does not fit/],
    [frame('10058009', `${HANDLE} ${HANDLE}`), 3, /Handle object is out of place/],
    [frame('10028009', `${HANDLE} ${CONTEXT} 00080601 00030000`), 3, /Decision Flags object is unusable/],
    [frame('10038009', `${HANDLE} 00080c01 00000000`), 3, /Report-Type object is unusable/],
    [frame('10068009', '00080b01 1b5b3200'), 3, /PEPID object is unusable/],
    [frame('10090000', '00046301'), 13, /C-Num 99 and C-Type 1/],
  ]) {
    const { fault } = decodeCops(bytes);
    t.is(fault.code, code);
    t.regex(fault.message, cause);
  }
});

test('what cannot go on the wire is refused', (t) => {
  const request = {
    operation: 'REQ',
    handle,
    context: context(2),
    clientInformation: [Buffer.alloc(65_532)],
  };
  t.throws(() => encodeCops(GO, request), { message: /cannot hold 65532 octets/ });
  t.throws(() => encodeCops(GO, { operation: 'OPN', pepId: 'gé' }), { message: /not printable ASCII/ });
});

test('a damaged message gives a fault, or a message that can be written again', (t) => {
  const example = fc.constantFrom(...EXAMPLES.map(([bytes]) => bytes));
  const property = fc.property(example, fc.nat(), fc.nat(255), (original, place, octet) => {
    const bytes = Buffer.from(original);
    bytes[place % bytes.length] = octet;
    const { fault, clientType, message } = decodeCops(bytes);
    if (fault) t.true([3, 7, 13].includes(fault.code));
    else t.deepEqual(decodeCops(encodeCops(clientType, message)).message, message);
  });
  fc.assert(property, { seed: 2748, numRuns: 2000 });
});

test('the framer gives the same messages whatever the size of the pieces', (t) => {
  const messages = EXAMPLES.map(([bytes]) => bytes);
  const stream = Buffer.concat(messages);
  for (let size = 1; size <= stream.length; size++) {
    const framer = new Framer(8, (header) => header.readUInt32BE(4));
    const found = [];
    for (let at = 0; at < stream.length; at += size) {
      framer.push(Buffer.from(stream.subarray(at, at + size)));
      for (let message = framer.next(); message; message = framer.next()) found.push(message);
    }
    t.deepEqual(found, messages);
  }
});
