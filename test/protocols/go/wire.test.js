import test from 'ava';
import fc from 'fast-check';
import { parseAddress } from '../../../dist/net/address.js';
import { parseFilter } from '../../../dist/net/filter-parser.js';
import { decodeCops, encodeCops } from '../../../dist/protocols/cops/codec.js';
import { encodeDecision, readDecision } from '../../../dist/protocols/go/decisions.js';
import {
  encodeReport,
  readReport,
  tableFullError,
  unknownGateError,
} from '../../../dist/protocols/go/reports.js';
import { encodeRequest, readRequest } from '../../../dist/protocols/go/requests.js';
import { GO } from '../../../dist/tools/decode/go.js';
import { REPORTS } from '../../../dist/tools/decode/message-formats.js';
import { testNeeding } from '../../support/needs.js';
import { text2pcap, tshark } from '../../support/tshark.js';
import {
  AUTHORISATION_DECISION,
  AUTHORISATION_REQUEST,
  REMOVE_DECISION,
  SUCCESS_REPORT,
  TOKEN,
} from './examples.js';

const onWire = (message) => encodeCops(0x8009, message);
const request = (meant) => ({ meant, read: readRequest, bytes: onWire(encodeRequest('00000002', meant)) });
const report = (meant) => ({ meant, read: readReport, bytes: onWire(encodeReport('00000002', meant)) });

function decision(meant, solicited = true) {
  return { meant, read: readDecision, bytes: onWire(encodeDecision('00000002', meant, solicited)) };
}

function gate(id, text, open) {
  const filter = parseFilter(text);
  return { id, direction: filter.direction, filter, open };
}

/** Without the difference between an absent property and an undefined one. */
const plain = (value) => JSON.parse(JSON.stringify(value));

const flow = (component, flow) => ({ component, flow });
const UPLINK = gate(1, 'permit in 17 from any to 192.0.2.7 49170', false);
const DOWNLINK = gate(2 ** 32 - 1, 'permit out ip from 2001:db8::/64 7-9 to 2001:db8:1::2', true);

test('messages come out octet for octet as the standards lay them out', (t) => {
  const qos = { uplink: { qosClass: 'A', rate: 64_000 } };
  const icids = [Buffer.from('icid-1')];
  t.deepEqual(
    request({ kind: 'request', bindings: [{ token: TOKEN, flows: [flow(1, 1)] }] }).bytes,
    AUTHORISATION_REQUEST,
  );
  t.deepEqual(decision({ kind: 'authorise', qos, gates: [UPLINK], icids }).bytes, AUTHORISATION_DECISION);
  t.deepEqual(decision({ kind: 'revoke' }, false).bytes, REMOVE_DECISION);
  t.deepEqual(report({ kind: 'success', plain: true }).bytes, SUCCESS_REPORT);
});

// Each message, with what TS 29.207 §6.3.2 and Annex B say that it holds. G and F are the roots of the PIBs.
// biome-ignore format: a table
const MESSAGES = [
  [request({ kind: 'capabilities', description: 'gw', maxBindings: 4, maxFlows: 32, maxIcids: 5 }), {
    op_code: '1', 'context.r_type': '0x0008', 'context.m_type': '0x0001',
    'prid.instance_id': `${[1, 2, 3, 4, 5, 6, 7, 8, 9, 10].map((id) => `F.1.1.1.${id}`)},F.1.3.1.1,G.1.1.1.1,G.1.2.1.1`,
    'epd.unsigned32': '1,2,3,4,5,6,7,8,9,10,1,4294967295,4294967295,1,4,32,1,5',
    'epd.oid': 'G.2.1.1,G.4.2.1.1,G.4.2.2.1,G.4.2.3.1,G.4.2.4.1,G.4.2.5.1,G.4.2.6.1,G.4.2.7.1,F.3.1.1,F.3.2.1',
    'epd.octets': 'e0,c0,e0,e0,f8,f0,f0,f0,c0,fff0,6777',
  }],
  [decision({ kind: 'provision', enabled: false, maxBindings: 3 }), {
    op_code: '2', flags: '0x01', 'context.m_type': '0x0001', 'decision.cmd': '1',
    'prid.instance_id': 'G.2.1.1.1', 'epd.unsigned32': '1,3', 'epd.int': '2',
  }],
  [request({ kind: 'request', bindings: [
    { token: Uint8Array.of(0xaa), flows: [flow(1, 1), flow(1, 2)] },
    { token: Uint8Array.of(0xbb), flows: [flow(65535, 3)] },
  ] }), {
    op_code: '1', flags: '0x00', 'context.m_type': '0x0002',
    'prid.instance_id': 'G.3.1.1.1,G.4.1.1.1.1,G.4.1.2.1.1,G.4.1.2.1.2,G.4.1.1.1.2,G.4.1.2.1.3',
    'epd.unsigned32': '1,1,1,65537,2,65538,2,3,4294901763', 'epd.octets': 'aa,bb',
    'epd.oid': 'G.4.1.1.1.1,G.4.1.2.1.1,G.4.1.1.1.2,G.4.1.2.1.2,0.0,G.4.1.2.1.3,0.0,0.0',
  }],
  [decision({
    kind: 'authorise', icids: [Uint8Array.of(1), Uint8Array.of(2)],
    qos: { uplink: { qosClass: 'B', rate: 1600 }, downlink: { qosClass: 'F', rate: 5e12 } },
    gates: [{ id: 7, direction: 'downlink', filter: undefined, open: true }],
  }, false), {
    flags: '0x00', 'context.m_type': '0x0002', 'decision.cmd': '1',
    'prid.instance_id': 'G.4.2.2.1.1,G.4.2.3.1.1,G.4.2.3.1.2,G.4.2.4.1.1,G.4.2.5.1.1,G.4.2.4.1.2,G.4.2.5.1.2,G.4.2.7.1.7',
    'epd.unsigned32': '1,1,2,1,1,1600,2,2,5000000,7', 'epd.int': '1,2,1,2,6,3,2', 'epd.octets': '01,02',
    'epd.oid': 'G.4.2.3.1.1,G.4.2.4.1.1,G.4.2.3.1.2,0.0,G.4.2.5.1.1,0.0,G.4.2.4.1.2,G.4.2.5.1.2,G.4.2.7.1.7,0.0,0.0,0.0',
  }],
  [decision({ kind: 'gates', gates: [UPLINK, DOWNLINK] }, false), {
    flags: '0x00', 'context.m_type': '0x0003', 'decision.cmd': '1',
    'prid.instance_id':
      'G.4.2.6.1.1,G.4.2.7.1.1,F.3.1.1.1,F.3.2.1.1,G.4.2.6.1.2,' +
      'G.4.2.7.1.4294967295,F.3.1.1.4294967295,F.3.2.1.4294967295',
    'epd.unsigned32': '1,1,1,32,0,17,49170,49170,0,65535,2,4294967295,4294967295,128,64,255,0,65535,7,9',
    'epd.int': '1,1,2,1,-1,-1,2,2,2,2,-1,-1',
    'epd.octets': 'c0000207,00000000,20010db8000100000000000000000002,20010db8000000000000000000000000',
    'epd.oid': 'G.4.2.7.1.1,G.4.2.6.1.2,F.3.2.1.1,0.0,G.4.2.7.1.4294967295,0.0,F.3.2.1.4294967295,0.0',
  }],
  ...['noCorrespondingSession', 'invalidBundling', 'authorizationFailure'].map((reason, index) => [
    decision({ kind: 'refuse', reason }), {
      'context.m_type': '0x0004,0x0004', 'decision.cmd': '1,2', 'decision.flags': '0x0000,0x0000',
      'prid.instance_id': 'G.4.2.1.1.1,G.4.2.1.1.1', 'epd.int': `${index + 1}`,
    },
  ]),
  [decision({ kind: 'revoke' }, false), { 'decision.cmd': '2', 'decision.flags': '0x0002', 'prid.instance_id': '' }],
  [decision({ kind: 'nothing' }), { 'decision.cmd': '0', 'prid.instance_id': '' }],
  [decision({ kind: 'error', error: { code: 4, subCode: 0 } }), { error: '4', 'decision.cmd': '' }],
  [report({ kind: 'success', charging: { ggsn: parseAddress('192.0.2.1'), gcid: Uint8Array.of(0, 0, 1, 2) } }), {
    op_code: '3', flags: '0x01', report_type: '1', 'prid.instance_id': 'G.5.1.1.1,G.5.2.1.1',
    'epd.int': '1,1', 'epd.oid': 'G.5.2.1.1', 'epd.octets': 'c0000201,00000102',
  }],
  [report({ kind: 'success' }), { report_type: '1', 'epd.int': '1', 'epd.oid': '0.0' }],
  [report({ kind: 'success', plain: true, warning: { code: 9 } }), { report_type: '1', gperror: '9', 'epd.int': '' }],
  [report({ kind: 'failure', error: tableFullError() }), { report_type: '2', gperror: '2', 'epd.int': '2' }],
  [report({ kind: 'failure', error: unknownGateError(UPLINK) }), {
    flags: '0x01', report_type: '2', cperror: '2', 'errprid.instance_id': 'G.4.2.7.1.1', 'epd.oid': '0.0',
  }],
  ...[true, false].map((isZeroRate) => [report({ kind: 'usage', isZeroRate }), {
    flags: '0x00', report_type: '3', 'prid.instance_id': 'G.5.1.1.1,G.5.3.1.1', 'epd.int': isZeroRate ? '3,1' : '3,2',
  }]),
];

testNeeding('tshark', 'text2pcap')('tshark finds in every message what was meant', (t) => {
  const names = new Set(MESSAGES.flatMap(([, fields]) => Object.keys(fields)));
  const capture = text2pcap(
    MESSAGES.map(([{ bytes }]) => bytes),
    { args: ['-T', '40000,3288'] },
  );
  const rows = tshark(
    capture,
    [...names].map((name) => `cops.${name}`),
    {
      filter: 'cops.client_type == 0x8009 && !(_ws.malformed || _ws.expert || cops.epd.unknown)',
    },
  );
  t.is(rows.length, MESSAGES.length);
  const short = (text) => text.replaceAll('1.3.6.1.4.1.10415.1.1', 'G').replaceAll('1.3.6.1.2.2.2', 'F');
  for (const [index, [{ meant }, fields]] of MESSAGES.entries()) {
    const found = Object.keys(fields).map((name) => [name, short(rows[index][`cops.${name}`])]);
    t.deepEqual(Object.fromEntries(found), fields, meant.kind);
  }
});

test('every message is read back as it was meant', (t) => {
  for (const [{ meant, read, bytes }] of MESSAGES)
    t.deepEqual(plain(read(decodeCops(bytes).message)), plain(meant));
});

test('a message too long for one object is spread over several', (t) => {
  const many = (make) => Array.from({ length: 2000 }, (_, index) => make(index + 1));
  const gates = decision({ kind: 'gates', gates: many((id) => ({ ...UPLINK, id })) });
  const flows = request({
    kind: 'request',
    bindings: [{ token: Uint8Array.of(1), flows: many((rank) => flow(1, rank)) }],
  });
  for (const { meant, read, bytes } of [gates, flows]) {
    const { message } = decodeCops(bytes);
    t.true((message.decisions ?? message.clientInformation).length > 1);
    t.deepEqual(plain(read(message)), plain(meant));
  }
});

test('a damaged message is read or found unusable, and can be reported and shown', (t) => {
  const changes = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(7), fc.nat(255))), {
    minLength: 1,
    maxLength: 4,
  });
  const kinds = new Set();
  const survives = fc.property(fc.constantFrom(...MESSAGES), changes, ([{ bytes }], changes) => {
    const damaged = Buffer.from(bytes);
    for (const [place, octet] of changes) damaged[place % damaged.length] = octet;
    REPORTS.table({ frame: 1, time: 0, ...GO.dissect(damaged) });
    const { message } = decodeCops(damaged);
    const read = { REQ: readRequest, DEC: readDecision, RPT: readReport }[message?.operation]?.(message);
    kinds.add(read?.kind);
    if (read?.kind !== 'unusable') return;
    const answer = report({ kind: 'failure', error: read.error });
    const { error } = readReport(decodeCops(answer.bytes).message);
    t.deepEqual({ subCode: 0, ...error }, { subCode: 0, ...read.error });
  });
  fc.assert(survives, { seed: 29207, numRuns: 4000 });
  t.true(kinds.has('unusable') && kinds.has('gates'));
});
