import test from 'ava';
import { runCli } from '../support/cli.js';
import { run, scenarioAfter } from './scenario-runs.js';

const VOICE = 'activate: voice, qos: { traffic-class: conversational }';

/** The scenario that goes before, the wrong step, and what must be said of it. */
const WRONG = [
  ['commit', '{ send: RTP, uplink: dropped }', 'expected "RTP" uplink to be dropped, but 5 of 5 arrived'],
  [
    'commit',
    '{ send: RTP, downlink: dropped }',
    'expected "RTP" downlink to be dropped, but 5 of 5 arrived on "voice"',
  ],
  [
    'reservation',
    '{ send: RTP, downlink: passed, within: 100ms }',
    'expected "RTP" downlink to pass, but 0 of 5 arrived',
  ],
  [
    'commit',
    '{ send: RTP, context: signalling, downlink: passed }',
    'expected "RTP" downlink on "signalling", but it came on "voice"',
  ],
  [
    'originating',
    '{ expect: [AAA, AAR], within: 10ms }',
    'expected AAR after AAA, but saw AAR disabled, AAA success token',
  ],
  [
    'originating',
    '{ expect: AAR enabled, within: 10ms }',
    'expected AAR enabled, but saw AAR disabled, AAA success token',
  ],
  ['originating', 'never: AAA token', 'expected no AAA token, but one came'],
  [
    'reservation',
    '{ check: voice, state: ended, qos: { guaranteed-rate: { uplink: 64k } }, within: 10ms }',
    'the context "voice": expected state ended, found active; ' +
      'expected uplink guaranteedRate 64000, found 44000',
  ],
  [
    'originating',
    `{ ${VOICE}, bind: 1.1, refused: { cause: 209 } }`,
    'expected a refusal with cause 209, but it was granted',
  ],
  [
    'originating',
    `{ ${VOICE}, bind: 9.1, refused: { policy-code: 7 } }`,
    'expected a refusal with policy rejection code 7, but the GGSN refused with cause 209 ' +
      '(user authentication failed) and policy rejection code 6',
  ],
  [
    'originating',
    'aar: [{ number: 1 }, { number: 1 }]',
    'expected success, but the PDF refused with result 5061',
  ],
  [
    'originating',
    '{ aar: [{ number: 1 }, { number: 1 }], refused: { result: 5061, naming: zebra } }',
    'expected a refusal with result 5061 and the words "zebra", but the PDF refused',
  ],
  ['attach', `{ ${VOICE}, bind: 1.1 }`, 'the UE has no token to bind with'],
];

for (const [before, step, cause] of WRONG) {
  test(`a wrong expectation fails: ${cause}`, async (t) => {
    const file = scenarioAfter(t, before, [step, 'note: never reached']);
    const { hasPassed, verdict, output } = await run(file);
    t.false(hasPassed);
    t.true(verdict.startsWith(`Failed: ${file}:4: steps[0]: ${cause}`), verdict);
    t.false(output.includes('never reached'));
  });
}

test('messages from before the last step that signalled do not count', async (t) => {
  const file = scenarioAfter(t, 'originating', ['sip: 180 Ringing', '{ expect: AAR, within: 10ms }']);
  t.regex((await run(file)).verdict, /:5: steps\[1\]: expected AAR, but saw nothing$/);
});

test('an interruption fails the step, and the call and the UE are still released', async (t) => {
  const interruption = new AbortController();
  const lines = [];
  const print = (line) => lines.push(line) && line === 'now' && setImmediate(() => interruption.abort());
  const file = scenarioAfter(t, 'originating', ['note: now', 'wait: 1h', 'never: DEC']);
  const pcap = `${file}.pcap`;
  await run(file, { signal: interruption.signal, print, pcap });
  t.regex(lines.at(-1), /:5: steps\[1\]: interrupted$/);
  t.deepEqual(runCli(['decode', pcap]).stdout.match(/Delete PDP Context \w+/g)?.length, 2);
});
