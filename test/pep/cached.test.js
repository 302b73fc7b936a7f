// Modifications that ask for nothing new, after the authorisation was lowered (TS 29.207 §4.3.1.5).
import test from 'ava';
import { parseAddress } from '../../dist/net/address.js';
import { CommonFlag, decodeElements } from '../../dist/protocols/gtp/elements.js';
import { decodeGtp } from '../../dist/protocols/gtp/header.js';
import { encodeMessage, MessageType } from '../../dist/protocols/gtp/message-types.js';
import { buildQos } from '../../dist/protocols/gtp/qos.js';
import { bound, conversational, rejectionOf, startCall, startNetwork } from '../support/go-network.js';
import { bothWays, media } from '../support/media.js';
import { authorisation, startScriptedCall, voiceGates } from '../support/scripted-pdf.js';
import { openSocket, until } from '../support/sockets.js';

const LOWERED = authorisation(voiceGates(true), { qosClass: 'A', rate: 20_000 });

/** A context that has 44 kbit/s and is authorised 20, with a PDF that answers no further request. */
async function startLoweredCall(t) {
  const call = await startScriptedCall(t);
  call.pdf.push(call.handle, LOWERED);
  t.is(await call.link.names(2), 'DEC authorise, RPT success');
  return call;
}

test('a handover needs no decision, and is lowered to the authorisation', async (t) => {
  const { ggsn, link, ue, voice, gates } = await startLoweredCall(t);
  await ue.handOver(await ggsn.addSgsn());
  t.deepEqual(voice.qos.guaranteedRate, bothWays(20_000));
  t.deepEqual([await gates(voice, 5000), await link.names()], ['open', '']);
});

test('a handover is accepted while the PDF is away, but a request for more is not', async (t) => {
  const { ggsn, ue, session, voice, gates } = await startCall(t);
  await session.update({ components: [{ number: 1, bandwidth: bothWays(20_000) }] });
  await ggsn.cut();
  const refusal = rejectionOf(t, voice.modify({ qos: conversational(48_000) }));
  t.is(await refusal, 5);
  await ue.handOver(await ggsn.addSgsn());
  t.is(await gates(voice, 5000), 'open');
});

for (const [what, qos] of [
  ['maximum rate', { maximumRate: bothWays(0) }],
  ['maximum and guaranteed rates', conversational(0)],
]) {
  test(`a context whose ${what} went to 0 returns to what is authorised`, async (t) => {
    const { voice, gates } = await startLoweredCall(t);
    await voice.modify({ qos });
    await voice.modify({ qos: conversational(44_000) });
    t.deepEqual([voice.qos.guaranteedRate, await gates(voice, 5000)], [bothWays(20_000), 'open']);
  });
}

test('a drop to 0 kbit/s and the return from it need no decision', async (t) => {
  const { link, voice } = await startLoweredCall(t);
  await voice.modify({ qos: { maximumRate: bothWays(0) } });
  t.deepEqual(voice.qos.guaranteedRate, bothWays(20_000));
  await voice.modify({ qos: { maximumRate: bothWays(44_000) } });
  t.deepEqual(
    (await link.take(2)).map(({ go, solicited }) => [go.kind, go.isZeroRate, solicited]),
    [
      ['usage', true, false],
      ['usage', false, false],
    ],
  );
});

test('a return from 0 kbit/s to more than before is for the PDF to decide', async (t) => {
  const { pdf, link, handle, voice } = await startLoweredCall(t);
  await voice.modify({ qos: conversational(0) });
  const modification = voice.modify({ qos: conversational(64_000) });
  t.is(await link.names(2), 'RPT usage, REQ request');
  pdf.answer(handle, authorisation(voiceGates(true), { qosClass: 'A', rate: 64_000 }));
  await modification;
  t.deepEqual(voice.qos.guaranteedRate, bothWays(64_000));
});

test('a handover whose QoS is not negotiable keeps it, until the GGSN asks the new SGSN for less', async (t) => {
  const { ggsn, ue, voice } = await startLoweredCall(t);
  const context = ggsn.connections.context(ue.imsi, voice.nsapi);
  voice.answerUpdatesWith(199);
  await ggsn.clock.advance(10_000);
  await until(() => ggsn.count('the QoS was not lowered to what is authorised') === 1);
  const host = ggsn.gn.replace(/\d+$/, '200');
  const sgsn = await openSocket(host, 2123);
  t.teardown(() => sgsn.close());
  const qos = buildQos(conversational(44_000));
  const update = encodeMessage(MessageType.updateRequest, context.connection.teid, 1, {
    teidData: 7,
    teidControl: 8,
    nsapi: voice.nsapi,
    gsnAddress: parseAddress(host),
    userAddress: parseAddress(host),
    qos,
    commonFlags: CommonFlag.noQosNegotiation,
  });
  await sgsn.send(update, 2123, ggsn.gn);
  await until(() => sgsn.received.length > 0);
  t.is(decodeElements(decodeGtp(sgsn.received[0]).payload).elements.cause, 128);
  t.deepEqual([context.bearer.peer.teid, [...context.bearer.qos]], [7, [...qos]]);
  await ggsn.clock.advance(10_000);
  await until(() => sgsn.received.some((datagram) => decodeGtp(datagram).type === MessageType.updateRequest));
});

test('a repeated decision does not put off the lowering of the QoS', async (t) => {
  const { pdf, ggsn, link, handle, voice } = await startLoweredCall(t);
  await ggsn.clock.advance(9000);
  pdf.push(handle, LOWERED);
  await link.take(2);
  await ggsn.clock.advance(1000);
  t.deepEqual((await voice.nextRequest()).qos.guaranteedRate, bothWays(20_000));
});

test('the AF hears of a drop to 0 kbit/s on a context whose other medium was removed', async (t) => {
  const { pdf, primary } = await startNetwork(t);
  const session = pdf.open({ components: [media(1), media(2)] });
  const voice = await primary.activateSecondary(bound(session, '1,1 1,2 2,1 2,2', conversational(88_000)));
  await session.heard(2);
  const lowered = { number: 1, bandwidth: bothWays(20_000) };
  await session.update({ components: [lowered, { number: 2, status: 'removed' }] });
  await voice.modify({ qos: { maximumRate: bothWays(0) } });
  t.is(await session.heard(1), 'loss');
});
