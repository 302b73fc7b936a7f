import { readFileSync } from 'node:fs';
import test from 'ava';
import fc from 'fast-check';
import { buildIpPacket } from '../../dist/net/packet-builder.js';
import { GTP_C } from '../../dist/tools/decode/gtp-c.js';
import { REPORTS } from '../../dist/tools/decode/message-formats.js';
import {
  AUTHORISATION_DECISION,
  AUTHORISATION_REQUEST,
  REMOVE_DECISION,
  TOKEN,
} from '../protocols/go/examples.js';
import { runCli } from '../support/cli.js';
import { testNeeding } from '../support/needs.js';
import { octets } from '../support/octets.js';
import { udpPacket } from '../support/traffic.js';
import { tshark } from '../support/tshark.js';
import { decoded, savedPackets, segment } from './decode-captures.js';

const TOKEN_FIELDS = {
  fqdn: 'pdf.example.net',
  sessionId: '0102030405060708',
  octets: TOKEN.toString('hex'),
};

/** Laid out from TS 29.060 §6 and §7.7. */
function gtpC(type, elements) {
  const message = octets(`32 ${type} 0000 00000007 0009 0000 ${elements}`);
  message.writeUInt16BE(message.length - 8, 2);
  return message;
}

const CREATE = gtpC(
  '10',
  `02 00010121436587f9  10 00000011  14 06  80 0006 f121 0a2d0002  83 0004 03696d73
   84 0011 80 8021 0a 0101000a8106c0000235 000c 00  85 0004 c000020a
   87 000c 02 23921f 3396 40 48 742b 20 28
   89 0014 21 100a10 10c6336400ffffff00 3011 51 1388 1389`,
);
const BINDING = gtpC('12', `89 002d d0 0124 ${TOKEN_FIELDS.octets} 0204 00010002`);
const REFUSAL = gtpC('11', '01 d1  84 0005 8000040106');

const datagram = (message) => udpPacket('192.0.2.10', 2123, '192.0.2.1', 2123, message);
const replaced = (message, from, to) => octets(message.toString('hex').replace(from, to));

test('Go messages are shown with the names of classes and attributes, and the token opened up', async (t) => {
  const [request, decision] = await decoded(t, [
    segment(0, Buffer.concat([AUTHORISATION_REQUEST, AUTHORISATION_DECISION])),
  ]);
  t.like(request, { source: '192.0.2.1:40000', destination: '192.0.2.2:3288', protocol: 'go' });
  t.deepEqual(request.fields.objects, [
    { prid: 'go3gppAuthReqEvent.1', bindingInfos: 'go3gppBindingInfo.1' },
    { prid: 'go3gppBindingInfo.1', token: TOKEN_FIELDS, flowIds: 'go3gppFlowId.1', next: null },
    { prid: 'go3gppFlowId.1', flowId: { component: 1, flow: 1 }, next: null },
  ]);
  t.like(decision.fields.decisions[0].objects, [
    { prid: 'go3gppAuthReqDec.1', icids: 'go3gppIcid.1' },
    { value: { text: 'icid-1' } },
    { direction: 'uplink' },
    { serviceClass: 'A', dataRateUnit: 'kbps', dataRate: 64 },
    { filter: 'frwkIpFilter.1', status: 'close' },
    { prid: 'frwkBaseFilter.1' },
    { dstAddr: '192.0.2.7', dstPrefixLength: 32, protocol: 17, dstL4PortMin: 49170, srcL4PortMax: 65535 },
  ]);
});

test('an unusable decision is shown with its cause and what it holds', async (t) => {
  const bad = replaced(AUTHORISATION_DECISION, '03020101020101060100', '03020101020109060100');
  const [decision, next] = await decoded(t, [segment(0, Buffer.concat([bad, REMOVE_DECISION]))]);
  t.is(decision.damaged, 'the status of go3gppGate.1 has a value that is not allowed');
  t.is(decision.fields.decisions[0].objects[4].status, 9);
  t.is(next.message, 'Remove_Decision');
});

testNeeding('tshark', 'text2pcap')('GTP-C is shown as tshark reads it', async (t) => {
  const [{ message, fields }] = await decoded(t, [datagram(CREATE)]);
  const [filter] = fields.tft.filters;
  const ours = {
    'e212.imsi': fields.imsi,
    'gtp.nsapi': fields.nsapi,
    'gtp.apn': fields.apn,
    'gtp.user_ipv4': fields.endUserAddress.ipv4,
    'gtp.gsn_ipv4': fields.gsnAddress,
    'gtp.qos_max_ul': fields.qos.maximumRate.uplink / 1000,
    'gtp.qos_guar_dl': fields.qos.guaranteedRate.downlink / 1000,
    'gsm_a.gm.sm.ip4_address': filter.remoteAddress.replace('/24', ''),
    'gsm_a.gm.sm.tft.port_low': filter.remotePorts.split('-')[0],
    'gsm_a.gm.sm.tft.port_high': filter.remotePorts.split('-')[1],
    'ipcp.opt.pri_dns_address': fields.pco[0].primaryDns,
  };
  const [theirs] = tshark([datagram(CREATE)], Object.keys(ours));
  t.deepEqual(Object.values(ours).map(String), Object.values(theirs));
  t.is(message, 'Create PDP Context Request');
});

test('binding information and rejection codes are opened up, from fragments too', async (t) => {
  const whole = datagram(BINDING).subarray(20);
  const fragment = (offset, end) => {
    const fragment = { identification: 5, offset, more: end < whole.length };
    const packet = buildIpPacket({
      source: '192.0.2.10',
      destination: '192.0.2.1',
      protocol: 253,
      fragment,
      payload: whole.subarray(offset, end),
    });
    return packet.fill(17, 9, 10);
  };
  const [update, refusal] = await decoded(t, [
    fragment(32, whole.length),
    fragment(0, 32),
    datagram(REFUSAL),
  ]);
  t.deepEqual(update.fields.tft.bindings, [{ token: TOKEN_FIELDS, flows: [{ component: 1, flow: 2 }] }]);
  t.deepEqual(refusal.fields.cause, { code: 209, name: 'userAuthenticationFailed' });
  t.deepEqual(refusal.fields.pco, [
    { id: 4, name: 'policyRejection', code: 6, reason: 'noCorrespondingSession' },
  ]);
});

test('damaged GTP-C is shown as such', async (t) => {
  const messages = await decoded(t, [CREATE, gtpC('11', '01 80 85 0004 c0'), Buffer.of(1)].map(datagram), 68);
  t.like(messages, [
    { damaged: `the capture has only 40 of its ${CREATE.length} octets` },
    { damaged: 'it ends inside an information element', fields: { cause: { code: 128 } } },
    { damaged: 'it is shorter than a GTP header' },
  ]);
  const changes = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 4 });
  const survives = fc.property(fc.constantFrom(CREATE, BINDING, REFUSAL), changes, (message, changes) => {
    const damaged = Buffer.from(message);
    for (const [place, octet] of changes) damaged[place % damaged.length] = octet;
    REPORTS.table({ frame: 1, time: 0, ...GTP_C.dissect(damaged) });
  });
  t.notThrows(() => fc.assert(survives, { seed: 29060, numRuns: 3000 }));
});

test("a peer's text stays text", (t) => {
  const path = savedPackets(t, [
    segment(0, replaced(AUTHORISATION_DECISION, '696369642d31', '1b0ac29b2022')),
  ]);
  for (const format of ['table', 'jsonl']) {
    t.true(runCli(['decode', path, '--format', format]).stdout.includes(String.raw`"\u001b\n\u009b \""`));
  }
});

test('the example in the manual is what the command prints', (t) => {
  const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url));
  const [, path, shown] = /\$ sblp-gate decode (\S+)\n(.*?)```/s.exec(read('docs/tools.md').toString());
  const { status, stdout, stderr } = runCli(['decode', '-'], { input: read(path) });
  t.deepEqual([status, stderr], [0, '']);
  for (const part of shown.split('…\n')) t.true(stdout.includes(part), part);
  t.notRegex(stdout, /damaged/);
});

test('other ports are named by a flag', (t) => {
  const path = savedPackets(t, [segment(0, REMOVE_DECISION, { port: 13288 })]);
  t.regex(runCli(['decode', path]).stderr, /has no message on port 3288 or .*: --port names others/);
  t.regex(runCli(['decode', path, '--port', 'go=13288']).stdout, /go {2}Remove_Decision/);
  const { status, stderr } = runCli(['decode', path, '--port', '13288']);
  t.is(status, 2);
  t.regex(stderr, /--port: "13288" is not go=PORT or /);
});

test('a capture of an unknown link type is bad input', (t) => {
  const input = readFileSync(savedPackets(t, [segment(0, REMOVE_DECISION)])).fill(147, 20, 21);
  const { status, stderr } = runCli(['decode', '-'], { input });
  t.is(status, 2);
  t.regex(stderr, /standard input: link type 147 is not supported/);
});
