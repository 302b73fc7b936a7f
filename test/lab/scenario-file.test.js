import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { completeSdp } from '../../dist/lab/scenario/placeholders.js';
import { readScenarioFile } from '../../dist/lab/scenario/scenario-file.js';
import { parseAddress } from '../../dist/net/address.js';
import { savedFile, temporaryDirectory } from '../support/files.js';
import { run, scenarioAfter } from './scenario-runs.js';

const OFFER = 'offer: m=audio 5004 RTP/AVP 0';

/** Each is the one step after `attach`. */
const FAULTS = [
  ['sned: RTP', /unknown key: did you mean "send"/],
  ['uplink: passed', /it needs one of note, sip/],
  ['{ sip: BYE, bind: 1.1 }', /\.bind: it does not go with "sip"/],
  ['send: RTP', /it sends nothing/],
  ['{ send: RPT, uplink: passed }', /there is no flow "RPT"/],
  ['{ send: RTP, uplink: passed }', /no earlier step activates a context "voice"/],
  ['{ check: signalling, qos: {} }', /it expects nothing/],
  ['expect: []', /the list is empty/],
  ['expect: DRX', /"DRX" is not a message: did you mean "DRQ"/],
  ['expect: DEC gates', /"gates" is not a qualifier of DEC: did you mean "gate"/],
  ['{ activate: voice, bind: 1 }', /write COMPONENT\.FLOW/],
  ['{ activate: voice, refused: { result: 5061 } }', /takes "cause", "policyCode" or both/],
  ['{ activate: voice, refused: {} }', /takes "cause"/],
  ['{ activate: voice, tft: permit sideways }', /\.tft/],
  ['sip: REGISTER', /is not one of INVITE/],
  ['sip: 200 OK', /there is no INVITE or UPDATE that it could answer/],
  ['sip: BYE', /a call starts with an INVITE that has an offer/],
  [`{ sip: BYE, ${OFFER} }`, /only an INVITE or an UPDATE carries an offer/],
  ['{ sip: INVITE, offer: m=audio many RTP/AVP 0 }', /\.offer: .*line 6: .*"many"/],
];

for (const [step, cause] of FAULTS) {
  test(`"${step}" is refused at its line`, (t) => {
    const file = scenarioAfter(t, 'attach', [step]);
    const { message } = t.throws(() => readScenarioFile(file), { name: 'InputError', message: cause });
    t.true(message.startsWith(`${file}:4: steps[0]`), message);
  });
}

test('a scenario must have a step that could fail', (t) => {
  t.throws(() => readScenarioFile(scenarioAfter(t, 'attach', ['note: idle'])), { message: /could fail/ });
});

test('"after" must name a file, and no circle', (t) => {
  const directory = temporaryDirectory(t);
  const write = (name, after) => {
    writeFileSync(join(directory, name), `title: x\nafter: ${after}\nsteps: [activate: a]\n`);
    return join(directory, name);
  };
  t.throws(() => readScenarioFile(write('a', 'b')), { message: /a:2: after: there is no file/ });
  t.throws(() => readScenarioFile(write('b', 'a')), { message: /:2: after: .* in a circle/ });
});

test('subscriptions add up along "after", and other settings are replaced', (t) => {
  const tail = 'call: { icid: other, subscribe: [loss-of-bearer] }\n';
  t.deepEqual(readScenarioFile(scenarioAfter(t, 'commit', ['sip: BYE'], tail)).call, {
    icid: 'other',
    subscribe: ['charging-correlation-exchange', 'loss-of-bearer'],
  });
});

test('media lines become a whole SDP, and a whole one has only its addresses filled in', (t) => {
  const addresses = { ue: parseAddress('2001:db8::1'), 'far-end': parseAddress('2001:db8::2') };
  t.is(
    completeSdp('m=audio 5004 RTP/AVP 0', 'far-end', addresses, 3),
    'v=0\r\no=- 1 3 IN IP6 2001:db8::2\r\ns=-\r\nc=IN IP6 2001:db8::2\r\nt=0 0\r\nm=audio 5004 RTP/AVP 0\r\n',
  );
  t.is(
    completeSdp('v=0\ns=$uex\nc=IN $ip $ue', 'ue', addresses, 1),
    'v=0\r\ns=$uex\r\nc=IN IP6 2001:db8::1\r\n',
  );
});

test("the manual's scenario passes", async (t) => {
  const page = readFileSync(new URL('../../docs/scenarios.md', import.meta.url), 'utf8');
  const file = savedFile(t, 'manual.yaml', /```yaml\n(.*?)```/s.exec(page)[1]);
  t.is((await run(file)).verdict, 'Passed.');
});
