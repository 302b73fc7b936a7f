// A re-INVITE whose answer comes before its final response (TS 29.208 A.3.1, A.4; RFC 3261 §14.1).
import test from 'ava';
import { run, scenarioAfter } from './scenario-runs.js';

const medium = (type, port, mode = 'sendrecv') => `m=${type} ${port} RTP/AVP 97\nb=AS:41\na=${mode}\n`;
const offer = (method, ...media) => `{ sip: ${method}, offer: ${JSON.stringify(media.join(''))} }`;
const answer = (status, ...media) => `{ sip: ${status}, answer: ${JSON.stringify(media.join(''))} }`;
const send = (flow, uplink, downlink = uplink) =>
  `{ send: ${flow}, count: 1, uplink: ${uplink}, downlink: ${downlink} }`;

const [OWN, FAR] = [medium('audio', 50330), medium('audio', 49170)];
const [OWN_VIDEO, FAR_VIDEO] = [medium('video', 50332), medium('video', 49172)];

const FLOWS = `flows:
  - { name: video, ue: 50332, farEnd: 49172, context: video }
  - { name: videoRtcp, ue: 50333, farEnd: 49173, context: video }
  - { name: moved, ue: 50340, farEnd: 49180, context: voice }
  - { name: second, ue: 50332, farEnd: 49172, context: voice }
`;

const VIDEO_RESERVED = [
  offer('INVITE', OWN, OWN_VIDEO),
  answer('183 Progress', FAR, FAR_VIDEO),
  '{ activate: video, bind: [2.1, 2.2] }',
];

/** Plays the steps in a confirmed audio call. */
async function play(t, ...steps) {
  const { verdict, output } = await run(scenarioAfter(t, 'commit', steps.flat(), FLOWS));
  t.is(verdict, 'Passed.', output);
}

test('media that a re-INVITE adds stays closed until the 200 OK', (t) =>
  play(
    t,
    VIDEO_RESERVED,
    [send('video', 'dropped'), send('[RTP, videoRtcp]', 'passed')],
    ['sip: 180 Ringing', send('video', 'dropped')],
    ['sip: 200 OK', send('[RTP, video]', 'passed')],
  ));

test('the 200 OK may repeat the provisional answer', (t) =>
  play(t, VIDEO_RESERVED, answer('200 OK', FAR, FAR_VIDEO), send('video', 'passed')));

for (const failure of [['sip: 603 Decline'], ['sip: CANCEL'], ['sip: CANCEL', 'sip: 487 Terminated']]) {
  test(`added media goes again after ${failure.join(', ')}`, (t) =>
    play(t, VIDEO_RESERVED, failure, send('[video, videoRtcp]', 'dropped'), send('RTP', 'passed')));
}

test('a 200 OK that crosses the CANCEL commits the answer', (t) =>
  play(
    t,
    [offer('INVITE', medium('audio', 50340)), answer('183 Progress', medium('audio', 49180))],
    ['sip: CANCEL', 'sip: 200 OK', send('moved', 'passed')],
  ));

test('the 200 OK to a later request does not commit a declined answer', (t) =>
  play(t, VIDEO_RESERVED, 'sip: 488 No', 'sip: INVITE', 'sip: 200 OK', send('video', 'dropped')));

test('an UPDATE within the re-INVITE neither commits nor withdraws it', (t) =>
  play(
    t,
    VIDEO_RESERVED,
    [offer('UPDATE', OWN, OWN_VIDEO), answer('200 OK', FAR, FAR_VIDEO), send('video', 'dropped')],
    [offer('UPDATE', OWN, OWN_VIDEO), 'sip: 491 Request Pending', 'sip: UPDATE', 'sip: 500 Error'],
    [send('videoRtcp', 'passed'), 'sip: 200 OK', send('video', 'passed')],
  ));

for (const method of ['INVITE', 'UPDATE']) {
  test(`a held call that an ${method} resumes stays held until the 200 OK`, (t) => {
    const resume = [offer(method, OWN), answer('183 Progress', FAR), send('RTP', 'passed', 'dropped')];
    return play(
      t,
      offer('INVITE', medium('audio', 50330, 'sendonly')),
      answer('200 OK', medium('audio', 49170, 'recvonly')),
      [...resume, 'sip: 488 No', send('RTP', 'passed', 'dropped')],
      [...resume, 'sip: 200 OK', send('RTP', 'passed')],
    );
  });
}

test('hold takes effect at the provisional answer, and ends if the re-INVITE fails', (t) =>
  play(
    t,
    offer('INVITE', medium('audio', 50330, 'inactive')),
    answer('183 Progress', medium('audio', 49170, 'inactive')),
    [send('RTP', 'dropped'), 'sip: 500 Error', send('RTP', 'passed')],
  ));

test('a medium moves to its new ports at the 200 OK, and not at all after a failure', (t) => {
  const move = [offer('INVITE', medium('audio', 50340)), answer('183 Progress', medium('audio', 49180))];
  const unmoved = [send('moved', 'dropped'), send('[RTP, RTCP]', 'passed')];
  return play(
    t,
    [...move, ...unmoved, 'sip: 488 No', ...unmoved],
    [...move, 'sip: 200 OK', send('moved', 'passed'), send('RTP', 'dropped')],
  );
});

test('an m= line that is used again for other media stays closed until the 200 OK', (t) =>
  play(
    t,
    [offer('INVITE', medium('video', 50330)), answer('183 Progress', medium('video', 49170))],
    [send('RTP', 'dropped'), 'sip: 200 OK', send('RTP', 'passed')],
  ));

test('an m= line that was removed and is used again stays closed until the 200 OK', (t) =>
  play(
    t,
    offer('INVITE', OWN, medium('video', 0)),
    answer('200 OK', FAR, medium('video', 0)),
    VIDEO_RESERVED,
    [send('video', 'dropped'), 'sip: 200 OK', send('video', 'passed')],
  ));

test('a flow that is added to an open medium stays closed, and goes again after a failure', (t) =>
  play(
    t,
    [offer('INVITE', medium('audio', '50330/2')), answer('183 Progress', medium('audio', '49170/2'))],
    '{ modify: voice, bind: [1.1, 1.2, 1.3, 1.4] }',
    [send('second', 'dropped'), send('RTP', 'passed')],
    ['sip: 488 No', send('second', 'dropped'), send('RTP', 'passed')],
  ));
