import test from 'ava';
import { parseAddress } from '../../dist/net/address.js';
import { SPECIFIC_ACTIONS } from '../../dist/protocols/gq/bearer-events.js';
import { until } from '../support/sockets.js';
import { audio, RTCP, RTP, setUp } from './pdf.js';

const SECOND = { component: 2, flow: 1 };
const ENABLE = { components: [{ number: 1, status: 'enabled' }] };

const chargingOf = (bearer, flows, ggsn = '192.0.2.1') => ({
  identifiers: [{ gcid: Uint8Array.of(0, 0, 0, bearer), flows }],
  address: parseAddress(ggsn),
});

async function setUpCall(
  t,
  options = {},
  components = [audio('disabled'), audio('disabled', { number: 2 })],
) {
  const network = await setUp(t);
  const [af, pep] = [await network.connectAf(), await network.connectPep()];
  const heard = [];
  const session = af.openSession({
    onEvent: (event) => heard.push(event),
    onAbort: (cause) => heard.push({ abort: cause }),
    ...options,
  });
  const { token } = await session.send({ components });
  /** Gives what the AF has heard since the last call. */
  async function news() {
    await pep.flush();
    await af.openSession().send({});
    await new Promise(setImmediate);
    return heard.splice(0);
  }
  return { ...network, pep, session, token, heard, news };
}

async function liveAndDie({ pep, token }) {
  await pep.establish(1, token, [RTP, RTCP]);
  await pep.establish(2, token, [SECOND]);
  pep.report(1, { kind: 'usage', isZeroRate: true });
  pep.report(1, { kind: 'usage', isZeroRate: false });
  pep.release(1, 7);
  pep.release(2);
}

const FIRST_FLOWS = [{ component: 1, flows: [1, 2] }];
const SECOND_FLOWS = [{ component: 2, flows: [1] }];

/** What each Specific-Action brings (TS 29.209 §6.5.14). */
const EVENTS = {
  'service-information-request': [{}, {}],
  'charging-correlation-exchange': [
    { charging: chargingOf(1, FIRST_FLOWS) },
    { charging: chargingOf(2, SECOND_FLOWS) },
  ],
  'loss-of-bearer': [{ flows: FIRST_FLOWS }],
  'recovery-of-bearer': [{ flows: FIRST_FLOWS }],
  'release-of-bearer': [{ flows: FIRST_FLOWS, cause: 'insufficient-bearer-resources' }],
  'establishment-of-bearer': [{ flows: FIRST_FLOWS }, { flows: SECOND_FLOWS }],
};

for (const action of SPECIFIC_ACTIONS) {
  test(`an AF that subscribes to ${action} hears of that alone, and of the last release`, async (t) => {
    const call = await setUpCall(t, { actions: [action] });
    await liveAndDie(call);
    const events = EVENTS[action].map((event) => ({ actions: [action], ...event }));
    t.deepEqual(await call.news(), [...events, { abort: 'bearer-released' }]);
  });
}

test('an AF that subscribes to nothing gets only the ASR', async (t) => {
  const call = await setUpCall(t);
  await liveAndDie(call);
  t.deepEqual(await call.news(), [{ abort: 'bearer-released' }]);
});

test('the RAA brings the service information at set-up and again at modification', async (t) => {
  const rates = [20_000, 30_000];
  const onInformationRequest = () => ({ components: [audio('enabled', { rate: rates.shift() })] });
  const { pep, token } = await setUpCall(
    t,
    { actions: ['service-information-request'], onInformationRequest },
    [],
  );
  t.is((await pep.establish(1, token, [RTP])).qos.uplink.rate, 20_000);
  t.is((await pep.request(1, token, [RTP])).qos.uplink.rate, 30_000);
});

test('a bearer is refused if the AF that wanted a say is late, or sends a bad filter', async (t) => {
  const bad = audio();
  bad.flows[0].filters[0].destination.ports[0].high++;
  const answers = [new Promise(() => {}), { components: [bad] }];
  const options = { actions: ['service-information-request'], onInformationRequest: () => answers.shift() };
  const { pep, token, clock, heard } = await setUpCall(t, options);
  const late = pep.request(1, token, [RTP]);
  await until(() => heard.length > 0);
  await clock.advance(3000);
  t.like(await late, { kind: 'refuse', reason: 'authorizationFailure' });
  t.like(await pep.request(2, token, [RTP]), { kind: 'refuse', reason: 'authorizationFailure' });
});

test('an AF that has not subscribed is asked when its information is lacking', async (t) => {
  const { pep, token } = await setUpCall(t, { onInformationRequest: () => ({ components: [audio()] }) }, []);
  t.like(await pep.request(1, token, [RTP]), { kind: 'authorise' });
  t.like(await pep.request(2, token, [SECOND]), { kind: 'refuse', reason: 'noCorrespondingSession' });
});

test('an AAA brings each charging identifier that no RAR has, once, for one GGSN at a time', async (t) => {
  const { pep, token, session } = await setUpCall(t);
  await pep.establish(1, token, [RTP, RTCP]);
  await pep.establish(2, token, [SECOND], '2001:db8::1');
  t.deepEqual((await session.send({})).charging, chargingOf(1, FIRST_FLOWS));
  t.deepEqual((await session.send({})).charging, chargingOf(2, SECOND_FLOWS, '2001:db8::1'));
  t.is((await session.send({})).charging, undefined);
});

test("an AAA that changes gates waits for the GGSN's report", async (t) => {
  const { pep, token, session, news } = await setUpCall(t);
  await pep.establish(1, token, [RTP]);
  let isAnswered = false;
  const answer = session.send(ENABLE).then(() => (isAnswered = true));
  t.like(await pep.next(), { kind: 'gates', gates: [{ open: true }, { open: true }] });
  await news();
  t.false(isAnswered);
  pep.report(1);
  t.true(await answer);
});

const FAILURES = {
  'reported a failure': ({ pep }) => pep.report(1, { kind: 'failure' }),
  'did not report in time': ({ clock }) => clock.advance(5000),
};

for (const [why, fail] of Object.entries(FAILURES)) {
  test(`the AAA is a failure if the GGSN ${why}`, async (t) => {
    const call = await setUpCall(t);
    await call.pep.establish(1, call.token, [RTP]);
    const refusal = t.throwsAsync(call.session.send(ENABLE));
    await call.pep.next();
    await fail(call);
    t.like(await refusal, { resultCode: 5012, message: `the GGSN "ggsn-1" ${why}` });
  });
}

test('an STR closes the gates, voids the token, and revokes the bearer later', async (t) => {
  const { pep, token, session, clock } = await setUpCall(t, {}, [audio('enabled')]);
  await pep.establish(1, token, [RTP]);
  const answer = session.terminate();
  t.like(await pep.next(), { kind: 'gates', gates: [{ open: false }, { open: false }] });
  pep.report(1);
  await answer;
  await clock.advance(5000);
  t.like(await pep.next(), { kind: 'revoke' });
  t.like(await pep.request(2, token, [RTP]), { kind: 'refuse', reason: 'noCorrespondingSession' });
});
