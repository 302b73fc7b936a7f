// Sound messages: those of the example capture, and others from the encoders.

import { readFileSync } from 'node:fs';
import { FrameParser } from '../../dist/capture/frame-parser.js';
import { findIpPacket } from '../../dist/capture/link-layer.js';
import { parseAddress, parseEndpoint } from '../../dist/net/address.js';
import { parseFilter } from '../../dist/net/filter-parser.js';
import { parseMaskedAddress } from '../../dist/net/prefix.js';
import { encodeCops } from '../../dist/protocols/cops/codec.js';
import { encodeDecision } from '../../dist/protocols/go/decisions.js';
import { GO_CLIENT_TYPE } from '../../dist/protocols/go/message-model.js';
import { encodeReport } from '../../dist/protocols/go/reports.js';
import { encodeRequest } from '../../dist/protocols/go/requests.js';
import { encodeToken } from '../../dist/protocols/go/token.js';
import { writeActions, writeBearerEvent } from '../../dist/protocols/gq/command-avps.js';
import { writeServiceInformation } from '../../dist/protocols/gq/service-avps.js';
import { encodePco, PcoId } from '../../dist/protocols/gtp/pco.js';
import { encodePpp } from '../../dist/protocols/gtp/ppp.js';
import { buildQos } from '../../dist/protocols/gtp/qos.js';
import { encodeTft } from '../../dist/protocols/gtp/tft.js';
import { TransportParser } from '../../dist/tools/decode/transport-parser.js';
import { aar, avp, cer, origin, peerRequest, RX, request, str } from '../protocols/diameter/handmade.js';
import { examplePath } from '../support/files.js';
import { flowIds, media, withStatus } from '../support/media.js';

export const example = (name) => readFileSync(examplePath(name));

export function framesOf(file) {
  const frames = [];
  new FrameParser().push(file, frames);
  return frames;
}

export function capturedOn(port) {
  return framesOf(example('signalling.pcap')).flatMap((frame) => {
    const packet = new TransportParser().find(frame, findIpPacket(frame), { frame: 1, time: 0 });
    return packet?.length > 0 && [packet.source.port, packet.destination.port].includes(port)
      ? [packet.payload]
      : [];
  });
}

export const TOKEN = encodeToken({ fqdn: 'pdf.lab.test', sessionId: Buffer.from('session') });

export const QOS_PROFILES = [
  Buffer.of(2, 0x23, 0x92, 0x1f),
  ...[44_000, 12e6, 3e9].map((rate) => {
    const rates = { uplink: rate, downlink: rate };
    return Buffer.from(
      buildQos({ trafficClass: 'conversational', maximumRate: rates, guaranteedRate: rates }),
    );
  }),
];

export const PCO = encodePco([
  {
    id: PcoId.ipcp,
    content: encodePpp({ code: 1, identifier: 1, data: Buffer.of(129, 6, 0, 0, 0, 0, 131, 6, 0, 0, 0, 0) }),
  },
  { id: PcoId.pap, content: encodePpp({ code: 1, identifier: 2, data: Buffer.of(1, 0x61, 1, 0x62) }) },
  ...[PcoId.dnsIpv4, PcoId.pcscfIpv6, PcoId.imsSignalling, PcoId.ipv4LinkMtu].map((id) => ({
    id,
    content: Buffer.of(),
  })),
]);

export function tfts(token = TOKEN) {
  const filters = [
    {
      remoteAddress: parseMaskedAddress('198.51.100.0/24'),
      protocol: 17,
      localPorts: { low: 5000, high: 5000 },
    },
    { remotePorts: { low: 1, high: 1023 }, tos: { value: 0xb8, mask: 0xfc } },
    { protocol: 50, spi: 7 },
    {
      remoteAddress: parseMaskedAddress('2001:db8::/ffff:0:ffff::'),
      localAddress: parseMaskedAddress('2001:db8::/64'),
      flowLabel: 9,
    },
  ].map((components, index) => ({ identifier: index, direction: 'both', precedence: index, ...components }));
  return [
    { operation: 'create', bindings: [{ token, flows: flowIds('1,1 1,2') }] },
    { operation: 'create', filters: filters.slice(0, 3) },
    { operation: 'add', filters: filters.slice(3) },
    { operation: 'replace', filters: filters.slice(0, 1) },
    { operation: 'delete-filters', identifiers: [0, 1] },
    { operation: 'none', referenced: [1, 2] },
    { operation: 'delete' },
  ].map(encodeTft);
}

export const onGo = (message) => encodeCops(GO_CLIENT_TYPE, message);

export function pdfMessages(handle) {
  const gates = [
    'permit in 17 from any to 198.51.100.7 5000',
    'permit out 17 from 198.51.100.0/24 1-9 to 10.45.0.2 5000',
    'permit out ip from any to 2001:db8::/64',
  ]
    .map(parseFilter)
    .map((filter, index) => ({ id: index + 1, direction: filter.direction, filter, open: index > 0 }));
  const qos = { qosClass: 'A', rate: 44_000 };
  const decisions = [
    { kind: 'authorise', qos: { uplink: qos, downlink: qos }, gates, icids: [Buffer.from('icid')] },
    { kind: 'gates', gates },
    { kind: 'refuse', reason: 'invalidBundling' },
    { kind: 'provision', enabled: true, maxBindings: 8 },
    { kind: 'revoke' },
    { kind: 'nothing' },
    { kind: 'error', error: { code: 4 } },
  ];
  return [
    ...decisions.map((decision, index) => encodeDecision(handle, decision, index % 2 === 0)),
    { operation: 'SSQ', handle },
    { operation: 'CC', error: { code: 12 }, redirect: parseEndpoint('[::1]:3288') },
  ].map(onGo);
}

export function pepMessages(handle, token = TOKEN) {
  const charging = { ggsn: parseAddress('2001:db8::1'), gcid: Buffer.of(0, 0, 0, 1) };
  const bindings = ['1,1', '1,2'].map((flows) => ({ token, flows: flowIds(flows) }));
  return [
    encodeRequest(handle, { kind: 'request', bindings: [{ token, flows: flowIds('1,1 1,2') }] }),
    encodeRequest(handle, { kind: 'request', bindings }),
    encodeRequest(handle, {
      kind: 'capabilities',
      description: 'test',
      maxBindings: 1,
      maxFlows: 2,
      maxIcids: 3,
    }),
    encodeReport(handle, { kind: 'success', charging }),
    encodeReport(handle, { kind: 'failure', error: { code: 3, subCode: 2, instance: [1, 3, 6, 1] } }),
    encodeReport(handle, { kind: 'usage', isZeroRate: true }),
    { operation: 'DRQ', handle, reason: { code: 4 } },
    { operation: 'SSC', handle },
  ].map(onGo);
}

export function afMessages(session) {
  const information = writeServiceInformation({
    components: [media(1), media(2, { ue: '2001:db8::2', mediaType: 'video', applicationId: 'video' })],
    groups: [[{ component: 1, flows: [1, 2] }], [{ component: 2 }]],
    icid: Buffer.from('icid'),
    severalDialogues: true,
  });
  const addresses = [avp(8, Buffer.of(10, 45, 0, 2)), avp(97, Buffer.of(0, 32, 0x20, 1, 0x0d, 0xb8))];
  const proxy = avp(284, [avp(280, 'relay.ims.test'), avp(33, 'state')]);
  const charging = {
    identifiers: [{ gcid: Buffer.of(1), flows: [{ component: 1 }] }],
    address: parseAddress('::1'),
  };
  const actions = ['release-of-bearer'];
  return [
    aar(session, [...information, ...writeActions(actions), proxy]),
    aar(session, writeServiceInformation(withStatus('disabled'))),
    aar(`${session};rx`, [...information, ...addresses], { application: RX }),
    str(session),
    request(258, session, writeBearerEvent({ actions, charging, flows: [{ component: 1, flows: [1] }] })),
    peerRequest(280, origin()),
    cer(undefined, [avp(260, [avp(266, 10415), avp(258, RX)])]),
  ];
}
