// Authorised QoS (TS 29.207 §5.2.1.1; TS 29.208 §7.1.1).
import test from 'ava';
import { media, withStatus } from '../support/media.js';
import { qosOf, sessionOf, sessionUnder } from './described.js';

const both = (qosClass, rate) => `${qosClass} ${rate} up, ${qosClass} ${rate} down`;
const NO_RTCP_BANDWIDTH = { rsBandwidth: undefined, rrBandwidth: undefined };
const audio = (options) => [media(1, { ...NO_RTCP_BANDWIDTH, ...options })];
const classOf = (session, flows = '1,1') => qosOf(session, flows)[0];

test('the worked rates of two-way audio with b=AS:41', (t) => {
  t.is(qosOf(sessionOf(audio({ rsBandwidth: 600, rrBandwidth: 2000 }))), both('A', 43_600));
  t.is(qosOf(sessionOf(audio())), both('A', 43_050));
  t.is(qosOf(sessionOf(audio({ rrBandwidth: 3000 }))), both('A', 44_000));
});

test('RTCP gets at least 5% unless both of its bandwidths are given, and zero is not absent', (t) => {
  t.is(qosOf(sessionOf(audio({ rsBandwidth: 600 })), '1,2'), both('A', 2050));
  t.is(qosOf(sessionOf(audio({ rsBandwidth: 0 })), '1,2'), both('A', 2050));
  t.is(qosOf(sessionOf(audio({ rsBandwidth: 0, rrBandwidth: 0 })), '1,2'), both('A', 0));
});

test("the operator's values serve for a missing bandwidth or media type", (t) => {
  const policy = { defaultMediaRate: 20_000, defaultRtcpRate: 500, defaultQosClass: 'D' };
  const options = { bandwidth: { uplink: 10_000 }, rrBandwidth: 700, mediaType: undefined };
  t.is(qosOf(sessionUnder(policy, audio(options))), 'D 10700 up, D 20500 down');
});

test('media has no rate in a direction without a filter, but keeps it behind a closed gate', (t) => {
  t.is(qosOf(sessionOf([media(1, { directions: ['in'] })])), 'B 43600 up, B 2600 down');
  t.is(qosOf(sessionOf([media(1, { directions: ['in'] })]), '1,1'), 'B 41000 up');
  t.is(qosOf(sessionOf([media(1)], withStatus('disabled'))), both('A', 43_600));
});

test('each media type has its class, which RTCP shares', (t) => {
  const classes = {
    audio: 'A',
    video: 'A',
    application: 'A',
    control: 'C',
    data: 'E',
    text: 'F',
    other: 'F',
  };
  for (const [mediaType, expected] of Object.entries(classes)) {
    const session = sessionOf([media(1, { mediaType })]);
    t.deepEqual([classOf(session, '1,1'), classOf(session, '1,2')], [expected, expected], mediaType);
  }
});

test('audio and video are class B only if all of them run the same one way', (t) => {
  const [down, up] = [{ directions: ['out'] }, { directions: ['in'] }];
  t.is(classOf(sessionOf([media(1, down), media(2, down), media(3, { mediaType: 'data' })])), 'B');
  t.is(classOf(sessionOf([media(1, down), media(2, up)])), 'A');
  t.is(classOf(sessionOf([media(1, down)], [media(2)])), 'A');
  const removal = [[media(1, down), media(2)], withStatus('removed', 2)];
  t.is(classOf(sessionOf(...removal)), 'A');
  t.is(classOf(sessionOf(...removal, [media(3, down)])), 'B');
});

test('a bearer has the highest class and the sum of the rates of its flows, up to a cap', (t) => {
  const data = (number, rate) =>
    media(number, { mediaType: 'data', bandwidth: { uplink: 1000, downlink: rate } });
  const session = sessionOf([data(1, 100_000), media(2), data(3, 15_990_000)]);
  t.is(qosOf(session, '1,1 2,1 2,2 2,1'), 'A 44600 up, A 143600 down');
  t.is(qosOf(session, '1,1 3,1'), 'E 2000 up, E 16000000 down');
});

test("a flow's bandwidth overrides its component's, until the component is given a new one", (t) => {
  const own = [{ number: 1, flows: [{ number: 1, bandwidth: { uplink: 8000, downlink: 9000 } }] }];
  t.is(qosOf(sessionOf([media(1)], own), '1,1'), 'A 8000 up, A 9000 down');
  const later = [{ number: 1, bandwidth: { uplink: 12_000 } }];
  t.is(qosOf(sessionOf([media(1)], own, later), '1,1'), 'A 12000 up, A 9000 down');
});

test("policy by application identifier overrides the AF's class and rates", (t) => {
  const application = {
    id: 'talk',
    qosClass: 'C',
    mediaRate: { uplink: 16_000 },
    rtcpRate: { downlink: 100 },
  };
  const policy = { applications: [application] };
  t.is(qosOf(sessionUnder(policy, audio({ applicationId: 'talk' }))), 'C 16800 up, C 41100 down');
  t.is(qosOf(sessionUnder(policy, audio({ applicationId: 'other' }))), both('A', 43_050));
});
