import test from 'ava';
import { formatFilter } from '../../dist/net/filter.js';
import { aar, avp3gpp, openPeer } from '../protocols/diameter/handmade.js';
import { audio, RTCP, RTP, setUp } from './pdf.js';

const GOOD = 'permit out 17 from any to 10.45.0.2 50330';

const flow = (number, ...filters) =>
  avp3gpp(519, [avp3gpp(509, number), ...filters.map((text) => avp3gpp(507, text))]);
const component = (number, ...members) => avp3gpp(517, [avp3gpp(518, number), ...members]);

const gatesOf = ({ gates }) => gates.map(({ filter, open }) => `${formatFilter(filter)} ${open}`).sort();

/** TS 29.209 §6.5.8. */
const BAD_FILTERS = {
  'deny in 17 from any to 198.51.100.7 49170': /only "permit"/,
  'permit in 17 from !10.0.0.1 to 198.51.100.7 49170': /"!"/,
  'permit in 17 from assigned to 198.51.100.7 49170': /"assigned"/,
  'permit in 17 from any to 198.51.100.7 49170-49171': /ranges/,
  'permit in 17 from any 1,2 to 198.51.100.7 49170': /lists/,
  'permit in 6 from any to 198.51.100.7 80 established': /options/,
  'permit in 17 from any to 198.51.100.7': /destination port/,
  'permit in 17 from any 5000 to 198.51.100.7': /destination port/,
  'permit in 6 from any to 198.51.100.7': /destination port/,
  'permit in 17 from any to 198.51.100.7 70000': /port must be/,
  'permit in 17 from 2001:db8::1 to 198.51.100.7 49170': /IPv6/,
  'permit in 1 from any to 198.51.100.7 49170': /no ports/,
  'permit sideways': /"sideways"/,
};

for (const [bad, why] of Object.entries(BAD_FILTERS)) {
  test(`"${bad}" among good filters refuses the request, is named, and leaves nothing`, async (t) => {
    const { port, sessions } = await setUp(t);
    const peer = await openPeer(t, port);
    const answer = await peer.ask(
      aar('one', [component(1, flow(1, GOOD)), component(2, flow(1, GOOD), flow(2, GOOD, bad))]),
    );
    t.is(answer.result, 5062);
    t.is(answer.avps[268], undefined);
    t.deepEqual(answer.failed, avp3gpp(507, bad));
    t.true(answer.text.includes(bad), answer.text);
    t.regex(answer.text, why);
    t.is(sessions(), 0);
  });
}

test('a refused update changes nothing, not even by its sound parts', async (t) => {
  const { port, connectPep } = await setUp(t);
  const [peer, pep] = [await openPeer(t, port), await connectPep()];
  const token = (await peer.ask(aar('one', [component(1, flow(1, GOOD), avp3gpp(511, 3))]))).avps[506];
  await pep.establish(1, token, [RTP]);
  const enable = component(1, avp3gpp(511, 2));
  const faults = [
    [component(2, flow(1, 'deny out 17 from any to any 1')), 5062],
    [component(2, flow(1, 'permit out 1 from any to any 1')), 5062],
    [component(2, flow(1, GOOD), flow(1, GOOD)), 5061],
    [avp3gpp(508, [avp3gpp(510, [avp3gpp(518, 9)])]), 5061],
    [component(2, flow(1, GOOD, GOOD, GOOD)), 5009],
    [avp3gpp(513, 99), 5004],
  ];
  for (const [fault, result] of faults) t.is((await peer.ask(aar('one', [enable, fault]))).result, result);
  await pep.flush();
  t.deepEqual(pep.decisions, []);
  t.deepEqual(gatesOf(await pep.request(1, token, [RTP])), [`${GOOD} false`]);
});

test('invalid service information is named in Failed-AVP', async (t) => {
  const peer = await openPeer(t, (await setUp(t)).port);
  t.like(await peer.ask(aar('one', [component(1), component(2, flow(1), flow(0))])), {
    result: 5061,
    failed: flow(0),
    text: 'flow <2,0>: its number must be from 1 to 65535',
  });
});

test('bandwidths, the media type and the ICID reach the GGSN (TS 29.208 §7.1.1)', async (t) => {
  const { connectAf, connectPep } = await setUp(t);
  const media = {
    ...audio(),
    bandwidth: { uplink: 41_000, downlink: 30_000 },
    rsBandwidth: 600,
    rrBandwidth: 2000,
  };
  const { token } = await (await connectAf())
    .openSession()
    .send({ components: [media], icid: Buffer.from('icid') });
  const { qos, icids } = await (await connectPep()).establish(1, token, [RTP, RTCP]);
  t.deepEqual(qos, { uplink: { qosClass: 'A', rate: 43_600 }, downlink: { qosClass: 'A', rate: 32_600 } });
  t.deepEqual(
    icids.map((icid) => Buffer.from(icid).toString()),
    ['icid'],
  );
});

test("AF-Application-Identifier chooses the operator's policy", async (t) => {
  const policy = { applications: [{ id: 'push-to-talk', qosClass: 'C' }] };
  const { connectAf, connectPep } = await setUp(t, {}, { policy });
  const components = [{ ...audio(), applicationId: 'push-to-talk' }];
  const { token } = await (await connectAf()).openSession().send({ components });
  t.is((await (await connectPep()).establish(1, token, [RTP])).qos.uplink.qosClass, 'C');
});

test('flows of two groups may not share a bearer until an empty group clears them', async (t) => {
  const { connectAf, connectPep } = await setUp(t);
  const [session, pep] = [(await connectAf()).openSession(), await connectPep()];
  const components = [audio(), audio('enabled', { number: 2 })];
  const { token } = await session.send({ components, groups: [[{ component: 1 }], [{ component: 2 }]] });
  const both = [RTP, { component: 2, flow: 1 }];
  await session.send({ components });
  t.like(await pep.request(1, token, both), { kind: 'refuse', reason: 'invalidBundling' });
  await session.send({ groups: [[]] });
  t.like(await pep.request(2, token, both), { kind: 'authorise' });
});

test('forking gathers filters at the highest rate, and the final answer narrows them', async (t) => {
  const { connectAf, connectPep } = await setUp(t);
  const [session, pep] = [(await connectAf()).openSession(), await connectPep()];
  const second = audio('enabled', { farPort: 6000, rate: 20_000 });
  const { token } = await session.send({ components: [audio('enabled')] });
  await pep.establish(1, token, [RTP]);
  async function update(information) {
    const answer = session.send(information);
    const { qos, gates } = await pep.next();
    pep.report(1);
    await answer;
    const uplink = gates.filter(({ direction }) => direction === 'uplink');
    return [qos.uplink.rate, ...uplink.map(({ filter }) => filter.destination.ports[0].low).sort()];
  }
  t.deepEqual(await update({ components: [second], severalDialogues: true }), [41_000, 49170, 6000]);
  t.deepEqual(await update({ components: [second] }), [20_000, 6000]);
});

test('a full PDF answers 5006', async (t) => {
  const peer = await openPeer(t, (await setUp(t, {}, { limits: { sessions: 1 } })).port);
  await peer.ask(aar('one'));
  t.like(await peer.ask(aar('two')), { result: 5006, text: 'the limit of 1 sessions is reached' });
});
