import test from 'ava';
import { InputError } from '../../../dist/base/errors.js';
import { serviceInformationOf } from '../../../dist/protocols/sdp/offer-answer.js';
import { flowsOf, sdp } from './descriptions.js';

const own = (...lines) => sdp('c=IN IP4 10.45.0.2', 'm=audio 5000 RTP/AVP 0', ...lines);
const far = (...lines) => sdp('c=IN IP4 198.51.100.7', 'm=audio 6000 RTP/AVP 0', ...lines);
const exchange = (offer, answer, more) => serviceInformationOf({ offerer: 'ue', offer, answer, ...more });
const first = (...parameters) => exchange(...parameters).components[0];

const down = (flow, port) => `${flow} permit out 17 from any to 10.45.0.2 ${port}`;
const up = (flow, port, address = '198.51.100.7') => `${flow} permit in 17 from any to ${address} ${port}`;
const MEDIA = [down('<1,1> media', 5000), up('<1,1> media', 6000)];
const RTCP = [down('<1,2> rtcp', 5001), up('<1,2> rtcp', 6001)];

test('a call has the same flows whichever end offers, and with either line ending', (t) => {
  t.deepEqual(flowsOf(exchange(own(), far())), [...MEDIA, ...RTCP]);
  t.deepEqual(exchange(far(), own(), { offerer: 'far-end' }), exchange(own(), far()));
  t.deepEqual(exchange(own().replaceAll('\r', ''), far()), exchange(own(), far()));
});

test('an offer alone gives only the flows towards the offerer', (t) => {
  t.deepEqual(flowsOf(exchange(own())), [MEDIA[0], RTCP[0]]);
  t.deepEqual(flowsOf(exchange(far(), undefined, { offerer: 'far-end' })), [MEDIA[1], RTCP[1]]);
});

for (const [mode, fromFarEnd, fromUe, media] of [
  ['sendrecv', 'enabled', 'enabled', MEDIA],
  ['sendonly', 'enabled-downlink', 'enabled-uplink', [MEDIA[0]]],
  ['recvonly', 'enabled-uplink', 'enabled-downlink', [MEDIA[1]]],
  ['inactive', 'disabled', 'disabled', MEDIA],
]) {
  test(`an answer of ${mode} sets the status, and RTCP keeps both filters`, (t) => {
    t.is(first(own(), far(`a=${mode}`)).status, fromFarEnd);
    t.is(first(far(), own(`a=${mode}`), { offerer: 'far-end' }).status, fromUe);
    t.deepEqual(flowsOf(exchange(own(), far(`a=${mode}`))), [...media, ...RTCP]);
  });
}

test('an answer cannot open what its offer did not', (t) => {
  t.is(first(own('a=sendonly'), far('a=sendrecv')).status, 'enabled-uplink');
  t.is(first(own('a=inactive'), far()).status, 'disabled');
});

test('hold keeps the filters of media that was two-way, also with an address of zeros', (t) => {
  const previous = exchange(own(), far());
  for (const held of [far('a=sendonly'), far().replace('198.51.100.7', '0.0.0.0')]) {
    const information = exchange(own(), held, { previous });
    t.is(information.components[0].status, 'enabled-downlink');
    t.deepEqual(flowsOf(information), [...MEDIA, ...RTCP]);
  }
});

test('early media is limited to the directions that are allowed', (t) => {
  t.is(first(own(), far(), { earlyMedia: [] }).status, 'disabled');
  t.is(first(own(), far(), { earlyMedia: ['downlink'] }).status, 'enabled-downlink');
});

test('each end asks for the bandwidth that it receives, and absent is not zero', (t) => {
  t.like(first(own('b=AS:41', 'b=RS:1'), far('b=AS:25', 'b=RS:0', 'b=RR:600')), {
    bandwidth: { downlink: 41_000, uplink: 25_000 },
    rsBandwidth: 0,
    rrBandwidth: 600,
  });
  const { bandwidth, rsBandwidth, rrBandwidth } = first(own('b=AS:0'), far());
  t.deepEqual([bandwidth, rsBandwidth, rrBandwidth], [{ downlink: 0 }, undefined, undefined]);
});

test('media-level lines override session-level ones, for that media alone', (t) => {
  const media = (port, ...lines) => [`m=audio ${port} udp x`, ...lines];
  const offer = sdp('c=IN IP4 10.45.0.2', ...media(5000), ...media(5002));
  const overrides = ['c=IN IP4 203.0.113.9', 'a=sendrecv', 'b=AS:8'];
  const session = ['c=IN IP4 198.51.100.7', 'b=AS:64', 'a=recvonly'];
  const information = exchange(offer, sdp(...session, ...media(6000, ...overrides), ...media(6002)));
  t.deepEqual(flowsOf(information), [
    MEDIA[0],
    up('<1,1> media', 6000, '203.0.113.9'),
    up('<2,1> media', 6002),
  ]);
  t.deepEqual(
    information.components.map(({ bandwidth }) => bandwidth.uplink),
    [8000, 64_000],
  );
});

test('a=rtcp moves RTCP, and flows are numbered by rising port', (t) => {
  t.deepEqual(flowsOf(exchange(own('a=rtcp:4000'), far('a=rtcp:4100 IN IP4 203.0.113.9'))), [
    down('<1,1> rtcp', 4000),
    up('<1,1> rtcp', 4100, '203.0.113.9'),
    down('<1,2> media', 5000),
    up('<1,2> media', 6000),
  ]);
});

test('a=rtcp-mux gives one flow with the bandwidth of both, only if both ends have it', (t) => {
  const shared = exchange(own('a=rtcp-mux', 'b=AS:40'), far('a=rtcp-mux'));
  t.deepEqual(flowsOf(shared), MEDIA);
  t.is(shared.components[0].bandwidth.downlink, 42_000);
  t.deepEqual(flowsOf(exchange(own('a=rtcp-mux'), far())), [...MEDIA, ...RTCP]);
});

test('port 0 removes its media and keeps the numbers of the rest', (t) => {
  const information = exchange(own('m=video 5002 udp x'), far('m=video 6002 udp x').replace('6000', '0'));
  t.deepEqual(information.components[0], { number: 1, status: 'removed' });
  t.deepEqual(flowsOf(information), [down('<2,1> media', 5002), up('<2,1> media', 6002)]);
});

test("IPv6 sources narrow to the sender's /64 when asked", (t) => {
  const end = (address, port) => sdp(`c=IN IP6 ${address}`, `m=data ${port} udp x`);
  const ends = [end('2001:db8:0:2::9', 5000), end('2001:db8:ffff::7', 6000)];
  t.deepEqual(flowsOf(exchange(...ends, { sourcePrefix: true })), [
    '<1,1> media permit out 17 from 2001:db8:ffff::/64 to 2001:db8:0:2::9 5000',
    '<1,1> media permit in 17 from 2001:db8:0:2::/64 to 2001:db8:ffff::7 6000',
  ]);
});

test("TCP media is known by the listener's port (RFC 4145)", (t) => {
  const offer = sdp('c=IN IP4 10.45.0.2', 'm=message 9 TCP/MSRP *', 'a=setup:active');
  const answer = sdp('c=IN IP4 198.51.100.7', 'm=message 2855 TCP/MSRP *', 'a=setup:passive');
  t.deepEqual(flowsOf(exchange(offer, answer)), [
    '<1,1> media permit out 6 from any 2855 to 10.45.0.2',
    '<1,1> media permit in 6 from any to 198.51.100.7 2855',
  ]);
});

for (const [title, offer, answer, message] of [
  ['text that is not SDP', 'INVITE sip:a', far(), /the offer: line 1: expected "v=0"/],
  ['no address', sdp('m=audio 5000 RTP/AVP 0'), far(), /the offer: line 4: .*"c=" line/],
  ['a mistyped address', own(), far('c=IN IP4 10.0.0.256'), /the answer: line 6: .*not an IP address/],
  ['no room for RTCP', own().replace('5000', '65535'), far(), /line 5: .*past 65535/],
  ['an answer without media', own(), sdp(), /the answer has no "m=" line/],
  ['other media than was offered', own(), far().replace('audio', 'video'), /"audio" was offered/],
]) {
  test(`${title} is refused with its place and cause`, (t) => {
    t.throws(() => exchange(offer, answer), { instanceOf: InputError, message });
  });
}
