// The procedures of TS 29.208 §5 and §6 that the AF starts, from the SGSN to the PDF.

import test from 'ava';
import { formatAddress } from '../../dist/net/address.js';
import { serviceInformationOf } from '../../dist/protocols/sdp/offer-answer.js';
import { bound, conversational, startCall, startNetwork } from '../support/go-network.js';
import { bothWays, flowIds, media, withStatus } from '../support/media.js';
import { until } from '../support/sockets.js';
import { FAR_END } from '../support/traffic.js';

const sdp = (address) =>
  `v=0\no=- 1 1 IN IP4 ${address}\ns=-\nc=IN IP4 ${address}\nt=0 0\nm=audio 5000 RTP/AVP 0\nb=AS:41\n`;

test('a voice call passes media only from its answer to its release', async (t) => {
  const { pdf, link, primary, address, down, up, gates } = await startNetwork(t);
  const exchange = { offer: sdp(address), answer: sdp(FAR_END[4]), offerer: 'ue' };
  const session = pdf.open(serviceInformationOf({ ...exchange, earlyMedia: [] }));
  const voice = await primary.activateSecondary(bound(session));
  t.is(await link.names(3), 'REQ request, DEC authorise, RPT success');
  t.deepEqual([await gates(voice, 5000), await gates(voice, 5001)], ['closed', 'open']);

  await session.update(serviceInformationOf(exchange));
  t.is(await link.names(), 'DEC gates, RPT success');
  t.is(await gates(voice, 5000), 'open');
  t.is(await down(5002), primary.nsapi);
  t.is(await up(voice, 5002), 'no-match');
  t.is(await up(voice, 5000, '198.51.100.8'), 'no-match');

  await session.release();
  t.deepEqual([await gates(voice, 5000), await gates(voice, 5001)], ['closed', 'closed']);
  await voice.deactivate();
  t.is(await link.names(3), 'DEC gates, RPT success, DRQ 4');
  await until(() => pdf.handles() === 0);
});

test('the ICID goes to the GGSN once, and the GCID and the GGSN address come to the AF', async (t) => {
  const { pdf, ggsn, link, ue, primary } = await startNetwork(t);
  const icid = new TextEncoder().encode('icid-1');
  const session = pdf.open({ components: [media(1)], icid });
  const voice = await primary.activateSecondary(bound(session));
  t.is(await session.heard(2), 'established, charging');
  const { flows, charging } = session.events[1];
  t.deepEqual(flows, flowIds('1,1 1,2'));
  t.is(formatAddress(charging.ggsn), ggsn.gn);
  t.is(Buffer.from(charging.gcid).readUInt32BE(), voice.chargingId);

  await session.update({ components: [media(1, { port: 6000 })] });
  const [, first, , second, report] = await link.take(5);
  t.deepEqual([first.go.icids, second.go.icids, report.go.charging], [[icid], [], undefined]);
  t.deepEqual(ggsn.connections.context(ue.imsi, voice.nsapi).bearer.authorisation.icids, [icid]);
});

test('early media passes in the direction that the first decision opens', async (t) => {
  const { voice, gates } = await startCall(t, { media: { status: 'enabled-downlink' } });
  t.deepEqual(await gates(voice, 5000), [voice.nsapi, 'gate-closed']);
});

test('hold closes only the gates that change, and leaves RTCP open', async (t) => {
  const { link, session, voice, gates } = await startCall(t);
  for (const [status, changes, fate] of [
    ['enabled-uplink', ['downlink closed'], ['gate-closed', 'arrived']],
    ['disabled', ['uplink closed'], 'closed'],
    ['enabled', ['uplink open', 'downlink open'], 'open'],
  ]) {
    await session.update(withStatus(status));
    t.deepEqual([await gates(voice, 5000), await gates(voice, 5001)], [fate, 'open']);
    const [{ go }] = await link.take(2);
    t.deepEqual(
      go.gates.map(({ direction, open }) => `${direction} ${open ? 'open' : 'closed'}`),
      changes,
    );
  }
  await session.update(withStatus('enabled'));
  t.is(await link.names(), '');
});

test('success is reported only when the workers enforce the decision', async (t) => {
  const { ggsn, link, session } = await startCall(t);
  const { engine } = ggsn;
  const settled = engine.settled.bind(engine);
  const busyWorkers = [];
  engine.settled = () => new Promise((resolve) => busyWorkers.push(resolve)).then(settled);
  const update = session.update(withStatus('disabled'));
  await until(() => busyWorkers.length > 0);
  // Round trips, in which a report that had been sent would arrive.
  for (let round = 0; round < 3; round++) await ggsn.sgsn.echo();
  const meanwhile = await link.names();
  engine.settled = settled;
  for (const finish of busyWorkers) finish();
  await update;
  t.deepEqual([meanwhile, await link.names()], ['DEC gates', 'RPT success']);
});

test('a change of port is pushed, and replaces the old gates', async (t) => {
  const { link, session, primary, voice, gates } = await startCall(t);
  await session.update({ components: [media(1, { port: 6000 })] });
  t.like(await link.take(), [{ name: 'DEC authorise', solicited: false }, { name: 'RPT success' }]);
  t.is(await gates(voice, 6000), 'open');
  t.deepEqual(await gates(voice, 5000), [primary.nsapi, 'no-match']);
});

const LOWER = { components: [{ number: 1, bandwidth: bothWays(13_400) }] };

test('the GGSN modifies a context whose UE does not follow a lowered authorisation', async (t) => {
  const { ggsn, session, voice, gates } = await startCall(t);
  await session.update(LOWER);
  await ggsn.clock.advance(9999);
  await ggsn.sgsn.echo();
  t.deepEqual(voice.qos.guaranteedRate, bothWays(44_000));
  await ggsn.clock.advance(1);
  t.like(await voice.nextRequest(), { type: 'update', qos: { guaranteedRate: bothWays(16_000) } });
  t.is(await gates(voice, 5000), 'open');
});

test('the GGSN leaves alone a context whose UE follows a lowered authorisation', async (t) => {
  const { ggsn, session, voice } = await startCall(t);
  await session.update(LOWER);
  await voice.modify({ qos: conversational(16_000) });
  await ggsn.clock.advance(10_000);
  await session.release();
  await ggsn.requester.deactivateAll('the first request that the UE sees');
  t.like(await voice.nextRequest(), { type: 'delete' });
});

test('a pushed rate is policed at once, whatever the context has negotiated', async (t) => {
  const { session, voice, gates } = await startCall(t, { ggsn: { apn: { police: false } } });
  await session.update({
    components: [{ number: 1, bandwidth: { uplink: 0 }, rsBandwidth: 0, rrBandwidth: 0 }],
  });
  t.deepEqual(await gates(voice, 5000), [voice.nsapi, 'over-rate']);
});

test('an IPv6 call takes packets only from the /64 of its far end, if the operator wishes', async (t) => {
  const { voice, down, gates, primary } = await startCall(t, {
    pdf: { policy: { sourcePrefix: 'impose' } },
    activation: { type: 'ipv6' },
  });
  t.is(await gates(voice, 5000), 'open');
  t.is(await down(5000, '2001:db8:ffff::8'), voice.nsapi);
  t.is(await down(5000, '2001:db8:ffff:1::7'), primary.nsapi);
});

test('a forked call passes every early dialogue, and then only the one that answers', async (t) => {
  const { session, voice, up } = await startCall(t);
  const other = '203.0.113.9';
  const fates = async () => [await up(voice, 5000), await up(voice, 5000, other)];
  await session.update({ components: [media(1, { far: other })], severalDialogues: true });
  t.deepEqual(await fates(), ['arrived', 'arrived']);
  await session.update({ components: [media(1, { far: other })] });
  t.deepEqual(await fates(), ['no-match', 'arrived']);
});

test('an AF that gave no media at first is asked for it, and asked again on modification', async (t) => {
  const { pdf, primary, gates } = await startNetwork(t);
  const asked = [];
  const session = pdf.open(undefined, {
    async onInformationRequest({ isLacking, isModification }) {
      asked.push({ isLacking, isModification });
      return { components: [media(1, { bandwidth: bothWays(isModification ? 61_400 : 41_000) })] };
    },
  });
  const voice = await primary.activateSecondary(bound(session));
  t.is(await gates(voice, 5000), 'open');
  await voice.modify({ qos: conversational(64_000) });
  t.deepEqual(voice.qos.guaranteedRate, bothWays(64_000));
  t.deepEqual(asked, [
    { isLacking: true, isModification: false },
    { isLacking: false, isModification: true },
  ]);
});
