// Faults of the Gq link. See also gq/afs.test.js.
import test from 'ava';
import { audio, RTP, setUp as setUpPdf } from '../gq/pdf.js';
import { conversational } from '../support/go-network.js';
import { until } from '../support/sockets.js';
import { FAR_END } from '../support/traffic.js';
import { activateBearer, hear, placeCall, RATE, sdp } from './calls.js';
import { agreeOn, setUp } from './network.js';

const NO_ANSWER = { name: 'NoAnswerError' };

/** Gives the events, for which the PDF's timers have to run. */
function hearInTime(network, call, count) {
  return network.whileRunning('pdf', hear(call, count));
}

test.serial('an AF that was away hears what still holds of all that it missed', async (t) => {
  const { network, primary, talking, held } = await setUp(t);
  const wavering = await placeCall(network, primary, 6004);
  await network.cutGq();
  await talking.bearer.deactivate();
  await held.bearer.modify({ qos: conversational(0) });
  for (const rate of [0, RATE, 0, RATE]) await wavering.bearer.modify({ qos: conversational(rate) });
  await until(() => network.goMessages.filter(({ name }) => name === 'RPT usage').length === 5);
  // Longer than the wait for an STR.
  await network.clocks.pdf.advance(60_000);
  await network.restoreGq();
  t.is(await hearInTime(network, talking), 'abort');
  t.is(await hearInTime(network, held), 'loss-of-bearer');
  t.is(await hearInTime(network, wavering), 'recovery-of-bearer');
  await wavering.bearer.deactivate();
  t.is(await hear(wavering), 'abort');
  await agreeOn(t, network, 1);
});

test.serial('a BYE while Gq is cut closes the gates when it is restored', async (t) => {
  const { network, talking, media } = await setUp(t);
  await network.cutGq();
  await t.throwsAsync(talking.call.bye(), NO_ANSWER);
  await network.restoreGq();
  await until(() => network.counts().sessions === 1 && network.isGoQuiet);
  t.deepEqual(await media(), ['closed', 'closed']);
  await network.clocks.pdf.advance(5000);
  await agreeOn(t, network, 1);
});

test.serial('an AF that stops reading holds up no gate, and hears on its next connection', async (t) => {
  const { network, talking, held, media } = await setUp(t, { gq: { timers: { watchdog: 30_000 } } });
  network.gq.stall('server');
  const answer = t.throwsAsync(held.negotiate('sendrecv'), NO_ANSWER);
  await talking.bearer.deactivate();
  await until(async () => (await held.media()) === 'open' && network.isGoQuiet);
  await agreeOn(t, network, 2, 1);
  await network.clocks.pdf.advance(90_000);
  await network.cutGq();
  await answer;
  await network.restoreGq();
  t.is(await hearInTime(network, talking), 'abort');
  await held.call.cancel();
  t.deepEqual(await media(), ['gone', 'closed']);
  await agreeOn(t, network, 1);
});

test.serial('an AF that is back too late learns from its next AAA that the session is lost', async (t) => {
  const { network, held, media } = await setUp(t);
  await network.cutGq();
  await network.whileRunning(
    'pdf',
    until(() => network.counts().sessions === 0),
    30_000,
  );
  await network.clocks.pdf.advance(5000);
  await agreeOn(t, network, 0);
  await network.restoreGq();
  t.like(await t.throwsAsync(held.negotiate('sendrecv')), { resultCode: 5002 });
  t.is(await hear(held), 'abort');
  await agreeOn(t, network, 0);
  t.deepEqual(await media(), ['gone', 'gone']);
});

test.serial('an AAR that builds on one that fails is refused with it, and both are taken back', async (t) => {
  const { connectAf, connectPep } = await setUpPdf(t);
  const [af, pep] = [await connectAf(), await connectPep()];
  const session = af.openSession();
  const { token } = await session.send({ components: [audio('disabled')] });
  await pep.establish(1, token, [RTP]);
  const refusals = [audio('enabled'), audio('enabled', { rate: 80_000 })].map((component) =>
    t.throwsAsync(session.send({ components: [component] })),
  );
  t.like([await pep.next(), await pep.next()], [{ kind: 'gates' }, { kind: 'authorise' }]);
  pep.report(1, { kind: 'failure' });
  t.like(await pep.next(), {
    qos: { uplink: { rate: 41_000 } },
    gates: [{ open: false }, { open: false }],
  });
  pep.report(1);
  t.like(await Promise.all(refusals), [{ resultCode: 5012 }, { resultCode: 5012 }]);
});

test.serial('more sessions than one window of repeats all catch up', async (t) => {
  const { network } = await setUp(t, { maxTableBytes: 2 ** 20 });
  const calls = await Promise.all(
    Array.from({ length: 14 }, async (_, number) => {
      const primary = await network.access.attach(2 + number);
      const ofUe = [];
      while (ofUe.length < 10) ofUe.push(await placeCall(network, primary, 7000 + 2 * ofUe.length));
      return { primary, ofUe };
    }),
  );
  await network.cutGq();
  await Promise.all(calls.map(({ primary }) => primary.deactivate({ teardown: true })));
  await agreeOn(t, network, 142, 2);
  await network.restoreGq();
  const heard = Promise.all(calls.flatMap(({ ofUe }) => ofUe.map((call) => hear(call))));
  t.deepEqual(new Set(await network.whileRunning('pdf', heard)), new Set(['abort']));
  await agreeOn(t, network, 2);
});

test('an AF whose RAA was lost describes every dialogue when its call forks', async (t) => {
  const { network, primary } = await setUp(t);
  const call = network.af.addCall({ defer: true });
  await call.offer(sdp(primary.ipv4, [{ port: 7000 }]), { from: 'ue' });
  await call.answer(sdp(FAR_END[4], [{ port: 8000 }]), { dialogue: 'first' });
  network.gq.hold('client');
  const refusal = t.throwsAsync(activateBearer(primary, call));
  t.is(await hear({ call }), 'service-information-request');
  await network.cutGq();
  await refusal;
  await network.restoreGq();

  await call.answer(sdp(FAR_END[4], [{ port: 9000 }]), { dialogue: 'second' });
  const context = await activateBearer(primary, call);
  const rtcp = [8001, 9001].map((port) => ({ ue: primary.ipv4, context, port }));
  t.deepEqual(await network.access.probe(rtcp), [true, true]);
});
