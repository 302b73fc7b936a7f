// Kinds of media that must come through Gq and Go to the GGSN.
import test from 'ava';
import { savedFile } from '../support/files.js';
import { run } from './scenario-runs.js';

const QOS = 'qos: { trafficClass: conversational, maximumRate: 64k, guaranteedRate: 64k }';

async function play(t, offer, answer, ...steps) {
  const sdp = (end, lines) => JSON.stringify(['v=0', `c=IN $ip ${end}`, ...lines].join('\n'));
  const text = [
    'title: A test',
    'flows: [{ name: RTP, ue: 4000, farEnd: 6000, context: voice }]',
    'steps:',
    '  - activate: signalling',
    `  - { sip: INVITE, offer: ${sdp('$ue', offer)} }`,
    `  - { sip: 200 OK, answer: ${sdp('$far-end', answer)} }`,
    ...steps.map((step) => `  - ${step}`),
  ];
  const { verdict, output } = await run(savedFile(t, 'own.yaml', text.join('\n')));
  t.is(verdict, 'Passed.', output);
  return output;
}

test('TCP media and a flow without ports get a bearer, and the output has the warnings', async (t) => {
  const output = await play(
    t,
    ['m=audio 4000 RTP/AVP 0', 'm=message 9 TCP/MSRP *', 'a=setup:active', 'b=AS:lots'],
    ['m=audio 6000 RTP/AVP 0', 'c=IN IP4 pbx.example.com', 'm=message 2855 TCP/MSRP *', 'a=setup:passive'],
    'aar: [{ number: 3, mediaType: data, flows: [{ number: 1, filters: [permit out 50 from any to $ue] }] }]',
    `{ activate: voice, bind: [1.1, 1.2, 2.1, 3.1], ${QOS} }`,
    '{ send: RTP, uplink: passed, downlink: passed }',
  );
  t.is(output.match(/^Warning: the offer: line 6: b=AS must be a number/gm).length, 1);
});

test('media in separate SRF groups cannot share a context', async (t) => {
  await play(
    t,
    ['m=audio 4000 RTP/AVP 0', 'm=video 4002 RTP/AVP 31'],
    [
      'a=group:SRF 1',
      'a=group:SRF 2',
      'm=audio 6000 RTP/AVP 0',
      'a=mid:1',
      'm=video 6002 RTP/AVP 31',
      'a=mid:2',
    ],
    // Code 7 says that the bundling is invalid (TS 29.207 Annex D).
    `{ activate: both, bind: [1.1, 2.1], ${QOS}, refused: { cause: 209, policyCode: 7 } }`,
    `{ activate: voice, bind: [1.1, 1.2], ${QOS} }`,
  );
});

test('bundled audio keeps its gates when the video on its port is removed', async (t) => {
  const bundle = (port) => [
    'a=group:BUNDLE a v',
    ...[`m=audio ${port} RTP/AVP 0`, 'a=mid:a', 'm=video 0 RTP/AVP 31', 'a=mid:v', 'a=bundle-only'],
  ];
  await play(
    t,
    bundle(4000),
    bundle(6000),
    `{ activate: voice, bind: [1.1, 2.1], ${QOS} }`,
    'aar: [{ number: 2, status: removed }]',
    '{ send: RTP, uplink: passed, downlink: passed }',
  );
});
