import assert from 'node:assert/strict';
import { InputError, parsePacket } from '../../../dist/index.js';
import { formatFilter } from '../../../dist/net/filter.js';
import { parseFilter } from '../../../dist/net/filter-parser.js';
import { writeServiceInformation } from '../../../dist/protocols/gq/service-avps.js';
import { serviceInformationOf } from '../../../dist/protocols/sdp/offer-answer.js';
import { sdp } from '../../protocols/sdp/descriptions.js';
import * as formats from '../formats.js';

const texts =
  (...lines) =>
  () =>
    lines.map((line) => Buffer.from(line));

const OFFER = sdp(
  ...['c=IN IP4 10.45.0.2', 'b=AS:64', 'm=audio 5000 RTP/AVP 0', 'b=RS:600', 'b=RR: 2000', 'a=sendonly'],
  ...['a=rtcp:6000 IN IP4 10.45.0.3', 'm=video 5002/2 RTP/AVP 31', 'c=IN IP6 2001:db8::2', 'a=rtcp-mux'],
  ...['m=message 9 TCP/MSRP *', 'a=setup:active', 'c=IN IP4 224.2.1.1/127/1', 'm=text 0 RTP/AVP 98'],
);

const BUNDLED = sdp(
  ...[
    'a=group:BUNDLE 0 1',
    'a=group:SRF 0 1',
    'b=CT:900',
    'a=ice-ufrag:u',
    'm=audio 9 UDP/TLS/RTP/SAVPF 111',
  ],
  ...[
    'c=IN IP4 0.0.0.0',
    'a=rtcp:9 IN IP4 0.0.0.0',
    'a=mid:0',
    'b=TIAS:64000',
    'a=ptime:20',
    'a=maxprate:50.5',
  ],
  ...['a=candidate:1 1 udp 9 a.local 5000 typ host', 'a=candidate:2 2 udp 8 192.0.2.9 5001 typ srflx'],
  ...['m=video 0 UDP/TLS/RTP/SAVPF 96', 'a=bundle-only', 'a=mid:1'],
);

export const TEXT_TARGETS = {
  filter: {
    format: formats.WORDS,
    seeds: texts(
      'permit out 17 from 198.51.100.0/24 5000-5010, 80 to assigned 49170',
      'permit in ip from 2001:db8::/ffff:0:ffff:: to ::ffff:192.0.2.1/120 flow-label 0x12345',
      'permit out esp from any to 10.45.0.2/255.255.0.255 spi 0x100 tos 184/0xfc',
    ),
    refusal: InputError,
    check(bytes) {
      const canonical = formatFilter(parseFilter(bytes.toString()));
      assert.equal(formatFilter(parseFilter(canonical)), canonical);
    },
  },
  'packet-line': {
    format: formats.WORDS,
    seeds: texts(
      'udp 192.0.2.1:9 > 10.45.0.2:5000 length 200 tos 0xb8 options 8 padding 4 teid 7',
      'tcp [2001:db8::1]:80 -> [2001:db8::2]:9 headers hop-by-hop, routing flow-label 5 payload 00ff shorten 60',
      'esp 192.0.2.1 > 10.45.0.2 spi 256 fragment 1 offset 0 last truncate 24',
      'icmpv6 fe80::1 > ff02::2 type 133',
      'hex 45000014 00:00:00:00 0x40110000 c0000201 0a2d0002 teid 1',
      'gtp hex 30ff0000 00000001',
    ),
    refusal: InputError,
    check(bytes) {
      const packet = parsePacket(bytes.toString());
      if (packet.bytes.length === 0) return;
      const line = `${packet.direction === 'uplink' ? 'gtp ' : ''}hex ${packet.bytes.toString('hex')}`;
      assert.deepEqual(parsePacket(line), packet);
    },
  },
  sdp: {
    format: formats.LINES,
    seeds: texts(OFFER, BUNDLED),
    refusal: InputError,
    check(bytes) {
      const offer = bytes.toString();
      const previous = serviceInformationOf({ offer, offerer: 'ue' });
      writeServiceInformation(previous);
      writeServiceInformation(serviceInformationOf({ offer, answer: offer, offerer: 'ue', previous }));
      writeServiceInformation(
        serviceInformationOf({ offer, answer: OFFER, offerer: 'far-end', sourcePrefix: true, previous }),
      );
    },
  },
};
