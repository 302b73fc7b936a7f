// The addresses, ports and flow identifiers are those of TS 29.207 Annex C.
import test from 'ava';
import { serviceInformationOf } from '../../../dist/protocols/sdp/offer-answer.js';
import { flowsOf, sdp } from './descriptions.js';

const UE = '2001:646:f1:45:2d0:59ff:fe14:f33a';
const SERVER = '2001:646:a:3a7:2d0:59ff:fe40:2014';
const WHITEBOARD = '2001:646:a:3a7:250:daff:fe0e:c6f2';

const media = (line, address, mode) => [`m=${line}`, `c=IN IP6 ${address.toUpperCase()}`, `a=${mode}`];
const flow = (identifier, usage, address, port) =>
  `<${identifier}> ${usage} permit ${address === UE ? 'out' : 'in'} 17 from any to ${address} ${port}`;

test('Annex C, example 1', (t) => {
  const information = serviceInformationOf({
    offerer: 'ue',
    offer: sdp(
      ...media('video 50230 RTP/AVP  31', UE, 'recvonly'),
      ...media('audio 50330 RTP/AVP 0', UE, 'sendonly'),
      ...media('application 50430 udp wb', UE, 'sendrecv'),
    ),
    answer: sdp(
      ...media('video 51372 RTP/AVP 31', SERVER, 'sendonly'),
      ...media('audio 49170 RTP/AVP 0', SERVER, 'recvonly'),
      ...media('application 32416 udp wb', WHITEBOARD, 'sendrecv'),
    ),
  });
  t.deepEqual(flowsOf(information), [
    flow('1,1', 'media', UE, 50230),
    flow('1,2', 'rtcp', UE, 50231),
    flow('1,2', 'rtcp', SERVER, 51373),
    flow('2,1', 'media', SERVER, 49170),
    flow('2,2', 'rtcp', UE, 50331),
    flow('2,2', 'rtcp', SERVER, 49171),
    flow('3,1', 'media', UE, 50430),
    flow('3,1', 'media', WHITEBOARD, 32416),
  ]);
  t.deepEqual(
    information.components.map(({ mediaType, status }) => `${mediaType} ${status}`),
    ['video enabled-downlink', 'audio enabled-uplink', 'application enabled'],
  );
});

test('Annex C, example 2', (t) => {
  const information = serviceInformationOf({
    offerer: 'ue',
    offer: sdp(...media('audio 50330/2 RTP/AVP 0', UE, 'recvonly')),
    answer: sdp(...media('audio 49170/2 RTP/AVP 0', SERVER, 'sendonly')),
  });
  t.deepEqual(flowsOf(information), [
    flow('1,1', 'media', UE, 50330),
    // Table C.3.3 prints 50231, a port that the offer does not have.
    flow('1,2', 'rtcp', UE, 50331),
    flow('1,2', 'rtcp', SERVER, 49171),
    flow('1,3', 'media', UE, 50332),
    flow('1,4', 'rtcp', UE, 50333),
    flow('1,4', 'rtcp', SERVER, 49173),
  ]);
});
