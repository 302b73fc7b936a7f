// Activations and modifications that the GGSN accepts (TS 29.207 §4.3.1.5, §5.1.1; TS 29.208 §6.5).

import test from 'ava';
import { bound, conversational, startCall, startNetwork } from '../support/go-network.js';
import { bothWays, flowIds, media } from '../support/media.js';
import { authorisation, startScriptedCall, tokenOf, voiceGates } from '../support/scripted-pdf.js';

const tftFor = (port) => [{ precedence: port % 256, filter: `permit out udp from any to assigned ${port}` }];

test('a request above the authorisation is lowered to its class and rate', async (t) => {
  const { pdf, primary, gates } = await startNetwork(t);
  const rate = bothWays(44_000);
  for (const [index, [options, granted]] of [
    [{}, { trafficClass: 'conversational', guaranteedRate: rate, maximumRate: bothWays(128_000) }],
    [
      { directions: ['out'] },
      { trafficClass: 'streaming', guaranteedRate: { uplink: 3000, downlink: 44_000 } },
    ],
    [{ mediaType: 'control' }, { trafficClass: 'interactive', handlingPriority: 1, maximumRate: rate }],
    [{ mediaType: 'data' }, { trafficClass: 'interactive', handlingPriority: 3, maximumRate: rate }],
    [{ mediaType: 'text' }, { trafficClass: 'background', maximumRate: rate }],
  ].entries()) {
    const port = 5000 + 2 * index;
    const session = pdf.open({ components: [media(1, { ...options, port })] });
    const context = await primary.activateSecondary(bound(session, '1,1 1,2', conversational(128_000)));
    t.like(context.qos, granted);
    t.is(await gates(context, port + 1), 'open');
  }
});

test('a request within the authorisation is granted as asked', async (t) => {
  const { pdf, primary } = await startNetwork(t);
  const qos = { ...conversational(16_000), trafficClass: 'streaming' };
  const voice = await primary.activateSecondary(bound(pdf.open({ components: [media(1)] }), '1,1', qos));
  t.like(voice.qos, qos);
});

test("under policy the TFT is ignored, and a closed gate comes before another context's TFT", async (t) => {
  const { pdf, primary, down } = await startNetwork(t);
  const plain = await primary.activateSecondary({ tft: [...tftFor(5000), ...tftFor(7001)] });
  t.is(await down(5000), plain.nsapi);
  const session = pdf.open({ components: [media(1, { status: 'disabled' })] });
  const voice = await primary.activateSecondary({ ...bound(session), tft: tftFor(7000) });
  await voice.modify({ tft: { operation: 'create', filters: tftFor(7002) } });
  t.deepEqual(
    [await down(5000), await down(5001), await down(7000), await down(7001), await down(7002)],
    ['gate-closed', voice.nsapi, primary.nsapi, plain.nsapi, primary.nsapi],
  );
});

test('several sets of binding information share a context, with their rates summed', async (t) => {
  const { pdf, link, primary, gates } = await startNetwork(t);
  const icids = [Uint8Array.of(1), Uint8Array.of(2)];
  const sessions = icids.map((icid, at) =>
    pdf.open({ components: [media(1, { port: 5000 + 2 * at })], icid }),
  );
  const bindings = sessions.map(({ token }) => ({ token, flows: flowIds('1,1 1,2') }));
  const voice = await primary.activateSecondary({ qos: conversational(128_000), bindings });
  // 2 × 43.6 kbit/s, on the scale of TS 24.008, which has steps of 8 there.
  t.deepEqual(voice.qos.guaranteedRate, bothWays(88_000));
  t.deepEqual((await link.take(2))[1].go.icids, icids);
  await sessions[0].release();
  t.deepEqual([await gates(voice, 5000), await gates(voice, 5002)], ['closed', 'open']);
});

test('the first token that names an allowed PDF chooses it, and all sets are forwarded', async (t) => {
  const { pdf, link, primary } = await startScriptedCall(t);
  const tokens = [Buffer.from('no token'), tokenOf('other.lab.test'), tokenOf('PDF.lab.test')];
  const activation = primary.activateSecondary({
    bindings: tokens.map((token) => ({ token, flows: flowIds('1,1') })),
  });
  const [{ handle, go }] = await link.take(1);
  t.deepEqual(
    go.bindings.map(({ token }) => Buffer.from(token)),
    tokens,
  );
  pdf.answer(handle, authorisation());
  await activation;
});

test('a token is honoured in the form that SIP carries, and on a primary context', async (t) => {
  const { pdf, ggsn } = await startNetwork(t);
  const { token } = pdf.open({ components: [media(1, { ue: '10.45.0.3' })] });
  const { primary, gates } = await ggsn.attach(bound({ token: token.subarray(2) }));
  t.is(await gates(primary, 5000), 'open');
  t.deepEqual(await gates(primary, 80), ['no-match', 'no-match']);
});

test('a direction that a decision leaves out carries nothing', async (t) => {
  const decision = {
    ...authorisation([voiceGates(true)[1]]),
    qos: { downlink: { qosClass: 'D', rate: 32_000 } },
  };
  const { voice, gates } = await startScriptedCall(t, { decision });
  t.like(voice.qos, { handlingPriority: 2, maximumRate: { uplink: 0, downlink: 32_000 } });
  t.deepEqual(await gates(voice, 5000), [voice.nsapi, 'no-match']);
});

test('a modification within the authorisation is answered from the cache', async (t) => {
  const { ggsn, link, ue, session, voice, gates } = await startCall(t);
  link.hold('ggsn');
  await voice.modify({ qos: conversational(16_000) });
  await voice.modify(bound(session));
  await ue.handOver(await ggsn.addSgsn());
  t.like(voice.qos, conversational(44_000));
  t.is(await gates(voice, 5000), 'open');
  t.is(await link.names(), '');
});

test('a modification above the authorisation asks again with the stored binding information', async (t) => {
  const { link, voice } = await startCall(t);
  const first = link.messages.findLast(({ name }) => name === 'REQ request');
  await voice.modify({ qos: conversational(128_000) });
  t.deepEqual(voice.qos.guaranteedRate, bothWays(44_000));
  const [request, decision, report] = await link.take(3);
  t.deepEqual(request.bytes, first.bytes);
  t.like([decision, report], [{ name: 'DEC authorise', solicited: true }, { name: 'RPT success' }]);
});

test('new binding information replaces the old', async (t) => {
  const { link, session, primary, voice, gates } = await startCall(t);
  await session.update({ components: [media(2)] });
  t.deepEqual(await gates(voice, 5002), [primary.nsapi, 'no-match']);
  await voice.modify(bound(session, '2,1 2,2'));
  t.is(await session.heard(3), 'established, charging, modified');
  t.is(await gates(voice, 5002), 'open');
  t.deepEqual(await gates(voice, 5000), [primary.nsapi, 'no-match']);
  await link.take(3);
  await voice.modify({ qos: conversational(128_000) });
  t.deepEqual((await link.take(1))[0].go.bindings[0].flows, flowIds('2,1 2,2'));
});

test('a change to and from 0 kbit/s is reported once, and reaches the AF', async (t) => {
  const { link, session, voice, gates } = await startCall(t);
  await voice.modify({ qos: conversational(0) });
  await voice.modify({ qos: conversational(0) });
  t.is(await session.heard(1), 'loss');
  t.deepEqual(await gates(voice, 5000), ['over-rate', 'over-rate']);
  await voice.modify({ qos: conversational(44_000) });
  t.is(await session.heard(1), 'recovery');
  t.is(await gates(voice, 5000), 'open');
  t.is(await link.names(2), 'RPT usage, RPT usage');
});

test('without binding information, a real-time context is held to the local policy', async (t) => {
  const localQos = { trafficClass: 'streaming', maxRate: bothWays(32_000) };
  const { link, primary, gates } = await startNetwork(t, { ggsn: { apn: { localQos } } });
  const granted = { ...conversational(32_000), trafficClass: 'streaming' };
  const context = await primary.activateSecondary({ qos: conversational(64_000), tft: tftFor(5000) });
  t.like(context.qos, granted);
  await context.modify({ qos: conversational(128_000) });
  t.like(context.qos, granted);
  t.is(await gates(context, 5000), 'open');
  const browsing = { trafficClass: 'interactive', maximumRate: bothWays(128_000) };
  t.like((await primary.activateSecondary({ qos: browsing, tft: tftFor(80) })).qos, browsing);
  t.is(await link.names(), '');
});

test('where Go is off, a real-time context needs no binding information', async (t) => {
  const { primary, gates } = await startNetwork(t, { ggsn: { apn: { go: false } } });
  const context = await primary.activateSecondary({ qos: conversational(64_000), tft: tftFor(5000) });
  t.like(context.qos, conversational(64_000));
  t.is(await gates(context, 5000), 'open');
});
