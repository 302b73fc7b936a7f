import test from 'ava';
import { parseAddress } from '../../dist/net/address.js';
import { formatFilter } from '../../dist/net/filter.js';
import {
  aar,
  avp,
  avp3gpp,
  cer,
  connectPeer,
  message,
  openPeer,
  origin,
  RX,
  request,
  str,
} from '../protocols/diameter/handmade.js';
import { RTP, setUp } from './pdf.js';

const ON_RX = { application: RX };
const UE = parseAddress('10.45.0.2');
const FRAMED_ADDRESS = avp(8, Buffer.of(10, 45, 0, 2));

const FILTERS = [0, 1].flatMap((offset) => [
  `permit out 17 from 198.51.100.7 ${49170 + offset} to 10.45.0.2 ${50330 + offset}`,
  `permit in 17 from 10.45.0.2 ${50330 + offset} to 198.51.100.7 ${49170 + offset}`,
]);

function media(filters = FILTERS, number = 1, usage = 0, more = []) {
  const flow = avp3gpp(519, [
    avp3gpp(509, 1),
    ...filters.map((text) => avp3gpp(507, text)),
    avp3gpp(512, usage),
  ]);
  return avp3gpp(517, [
    avp3gpp(518, number),
    flow,
    avp3gpp(520, 0),
    avp3gpp(524, 'uplink\noffer\n\0'),
    ...more,
  ]);
}

/** What Kamailio's ims_qos adds to an AAR. */
const EXTRAS = [
  avp(260, [avp(266, 10415), avp(258, RX)]),
  ...[291, 276, 27].map((code) => avp(code, 3600)),
  avp(443, [avp(450, 2), avp(444, 'sip:caller@ims.test')]),
  avp(458, 0, { vendor: 13019, flags: 0 }),
  avp3gpp(504, 'IMS Services'),
  ...[1, 2, 3, 4, 5, 6, 12].map((action) => avp3gpp(513, action)),
];

async function setUpRx(t, gq = { tokenLookup: true }) {
  const network = await setUp(t, gq);
  const peer = await openPeer(t, network.port, undefined, [avp(258, RX)]);
  return { ...network, peer, open: (id, avps) => peer.ask(aar(id, avps, ON_RX)) };
}

const filtersOf = ({ gates }) => gates.map(({ filter }) => formatFilter(filter)).sort();

test("Kamailio's session is served, though it answers no RAR and bends the ASA and the STR", async (t) => {
  const { pdf, peer, open, connectPep, clock, logged, sessions } = await setUpRx(t);
  const { result, application, avps } = await open('one', [...EXTRAS, FRAMED_ADDRESS, media()]);
  t.deepEqual([result, application, avps[506]], [2001, RX, undefined]);
  const pep = await connectPep();
  t.deepEqual(filtersOf(await pep.establish(1, pdf.findTokens(UE)[0].token, [RTP])), FILTERS.toSorted());
  t.is((await peer.nextRequest()).avps[513].readUInt32BE(0), 1);
  await clock.advance(60_000);
  pep.release(1);
  const { command, id } = await peer.nextRequest();
  t.is(command, 274);
  const answer = [avp(263, 'one'), ...origin(), avp(283, 'lab.test'), avp(268, 2001)];
  await peer.send(message(274, answer, { flags: 0x40, application: 0, id }));
  await peer.flush();
  await clock.advance(10_000);
  t.is((await peer.ask(request(275, 'one', [avp(283, 'lab.test'), avp(295, 1)], ON_RX))).result, 2001);
  t.is(sessions(), 0);
  t.deepEqual(
    logged.filter(({ af }) => af),
    [],
  );
});

test('"in" and "out" the wrong way round are righted by the address of the UE', async (t) => {
  const { pdf, open, connectPep } = await setUpRx(t);
  const swapped = FILTERS.map((text) =>
    text.replace(/ (in|out) /, (_, word) => (word === 'in' ? ' out ' : ' in ')),
  );
  await open('one', [FRAMED_ADDRESS]);
  await open('one', [media(swapped)]);
  const decision = await (await connectPep()).establish(1, pdf.findTokens(UE)[0].token, [RTP]);
  t.deepEqual(filtersOf(decision), FILTERS.toSorted());
});

test('tokens are found by address, the newest first, for as long as their sessions have media', async (t) => {
  const { pdf, peer, open } = await setUpRx(t);
  const components = (address) =>
    pdf.findTokens(parseAddress(address)).map(({ flows }) => flows[0].component);
  await open('one', [FRAMED_ADDRESS, media()]);
  await open('two', [FRAMED_ADDRESS, media(FILTERS, 2)]);
  t.is(
    (await open('signalling', [FRAMED_ADDRESS, media(['permit out ip from any to any'], 0, 2)])).result,
    2001,
  );
  const prefix = avp(97, Buffer.from('008020010db8000000010000000000000009', 'hex'));
  await open('six', [prefix, media(['permit out 17 from any to 2001:db8:0:1::9 5000'], 6)]);
  t.deepEqual(['10.45.0.2', '10.45.0.3', '2001:db8:0:1::1'].map(components), [[2, 1], [], [6]]);
  await peer.ask(str('two', ON_RX));
  t.deepEqual(components('10.45.0.2'), [1]);
});

test('no token is found unless the operator allows it, and never one of Gq', async (t) => {
  const closed = await setUpRx(t, {});
  await closed.open('one', [FRAMED_ADDRESS, media()]);
  t.is(closed.pdf.findTokens(UE), undefined);
  const { pdf, peer } = await setUpRx(t);
  t.is((await peer.ask(aar('one', [FRAMED_ADDRESS, media(FILTERS.slice(0, 2))]))).result, 2001);
  t.deepEqual(pdf.findTokens(UE), []);
});

const WITHOUT_PORTS = [
  'permit out 17 from 198.51.100.7 to 10.45.0.2',
  'permit in 17 from 10.45.0.2 to 198.51.100.7',
];

test("the filters of each of Kamailio's options become gates", async (t) => {
  const { pdf, open, connectPep } = await setUpRx(t);
  const pep = await connectPep();
  /** What `regex_sdp_ip_prefix_to_maintain_in_fd` adds for the end that it keeps, whichever that is. */
  const keeping = (address, port, [from, to] = ['out', 'in']) =>
    [port, port + 1].flatMap((each) => [
      `permit ${from} 17 from ${address} ${each} to any`,
      `permit ${to} 17 from any to ${address} ${each}`,
    ]);
  const shapes = [
    [WITHOUT_PORTS],
    [[...WITHOUT_PORTS, ...FILTERS.slice(2)]],
    [[...FILTERS, ...keeping('198.51.100.7', 49170)]],
    [
      [...FILTERS, ...keeping('10.45.0.2', 50330)],
      [...FILTERS, ...keeping('10.45.0.2', 50330, ['in', 'out'])],
    ],
  ];
  for (const [index, [sent, gates = sent]] of shapes.entries()) {
    t.is((await open(`call ${index}`, [FRAMED_ADDRESS, media(sent)])).result, 2001);
    t.deepEqual(
      filtersOf(await pep.establish(index + 1, pdf.findTokens(UE)[0].token, [RTP])),
      gates.toSorted(),
    );
  }
});

test('a flow that holds RTP and RTCP gets the rates of both (TS 29.208 §7.1.1)', async (t) => {
  const { pdf, open, connectPep } = await setUpRx(t);
  const pep = await connectPep();
  const [rs, rr] = [avp3gpp(522, 600), avp3gpp(521, 3000)];
  const cases = [
    [FILTERS.slice(0, 2), [], 40_000],
    [FILTERS, [], 42_000],
    [WITHOUT_PORTS, [], 42_000],
    [FILTERS, [rs, rr], 43_600],
    [FILTERS, [rr], 43_000],
    [FILTERS.slice(0, 2), [rs, rr], 43_600],
  ];
  for (const [index, [filters, rtcp, rate]] of cases.entries()) {
    await open(`call ${index}`, [
      FRAMED_ADDRESS,
      media(filters, 1, 0, [avp3gpp(515, 40_000), avp3gpp(516, 40_000), ...rtcp]),
    ]);
    const { qos } = await pep.establish(index + 1, pdf.findTokens(UE)[0].token, [RTP]);
    t.deepEqual([qos.uplink.rate, qos.downlink.rate], [rate, rate], `case ${index}`);
  }
});

/** Without `af_signaling_ip6`, an IPv6 UE's filter names the P-CSCF by no address or by its IPv4 one. */
const REGISTRATION = media(
  ['permit out ip from  5060 to 2001:db8::2 5060', 'permit in ip from 2001:db8::2 5060 to 127.0.0.1 5060'],
  1,
  2,
);

test("a registration's flows are not gated, so no filter of theirs is refused", async (t) => {
  const { pdf, open } = await setUpRx(t);
  t.is((await open('registration', [FRAMED_ADDRESS, REGISTRATION])).result, 2001);
  t.deepEqual(pdf.findTokens(UE), []);
});

const DAY = 86_400;
for (const [name, avps, seconds] of [
  ['an Authorization-Lifetime and its grace period', [REGISTRATION, avp(291, 7200), avp(276, 30)], 7230],
  ['a longer Session-Timeout', [REGISTRATION, avp(291, 7200), avp(27, 9000)], 9000],
  ["a lifetime beyond a timer's range", [REGISTRATION, avp(291, 60 * DAY)], 60 * DAY],
  ['the idle time, if its lifetime is shorter', [media(), avp(291, 60)], 3600],
  ['the idle time, if it is a call with no lifetime', [media()], 3600],
]) {
  test(`a session without a bearer lives for ${name}`, async (t) => {
    const { peer, open, clock } = await setUpRx(t, { timers: { watchdog: 1000 * 1000 * DAY } });
    await open('one', [FRAMED_ADDRESS, ...avps]);
    await clock.advance(1000);
    await open('one', []);
    await clock.advance(1000 * seconds - 1);
    await peer.flush();
    t.deepEqual(peer.received, []);
    await clock.advance(1);
    t.is((await peer.nextRequest()).command, 274);
  });
}

test('a registration that states no lifetime, or a Session-Timeout of zero, is never aborted', async (t) => {
  const { open, clock, sessions } = await setUpRx(t, { timers: { watchdog: 1000 * 1000 * DAY } });
  await open('one', [FRAMED_ADDRESS, REGISTRATION]);
  await open('two', [FRAMED_ADDRESS, REGISTRATION, avp(27, 0)]);
  await clock.advance(1000 * 100 * DAY);
  t.is(sessions(), 2);
});

test('each refusal is logged with its reason, and those of a flood are counted', async (t) => {
  const { peer, open, clock, logged } = await setUpRx(t);
  const refusals = () => logged.filter(({ msg }) => msg === 'request refused');
  await open('filter', [media(['permit out 17 from any to 10.45.0.2 70000'])]);
  await open('unknown AVP', [avp(9999, 1)]);
  await peer.ask(str('unknown session', ON_RX));
  t.like(refusals(), [
    { peer: 'af.ims.test', session: 'filter', command: 265, result: 5062 },
    { session: 'unknown AVP', result: 5001 },
    { session: 'unknown session', command: 275, result: 5002, why: 'the session is not known' },
  ]);
  t.regex(refusals()[0].why, /70000/);
  await Promise.all(Array.from({ length: 120 }, (_, index) => peer.ask(str(`flood ${index}`, ON_RX))));
  await clock.advance(1000);
  t.deepEqual([refusals().length, logged.at(-1).linesLeftOut], [100, 23]);
});

test('Gq has none of these leniencies', async (t) => {
  const peer = await openPeer(t, (await setUp(t)).port);
  const [filter] = FILTERS;
  const results = [
    [media(), 5009],
    [media(WITHOUT_PORTS), 5062],
    [media([filter], 0), 5061],
    [media([filter], 1, 2), 5004],
    [avp3gpp(513, 12), 5004],
  ];
  for (const [sent, result] of results) t.is((await peer.ask(aar('one', [sent]))).result, result);
});

test('Rx can be turned off', async (t) => {
  const { port } = await setUp(t, { rx: false });
  t.is((await (await connectPeer(t, port)).ask(cer(undefined, [avp(258, RX)]))).result, 5010);
  t.is((await (await openPeer(t, port)).ask(aar('one', [], ON_RX))).result, 3007);
});

test("Kamailio's default of 64,000 bit/s gets room for G.711's headers, and other requests stay", async (t) => {
  const { pdf, open, connectPep } = await setUpRx(t);
  const pep = await connectPep();
  const [AUDIO, VIDEO] = [0, 1];
  const cases = [
    [AUDIO, 64_000, 128_000],
    [AUDIO, 41_000, 41_000],
    [VIDEO, 64_000, 64_000],
  ];
  for (const [index, [type, asked, authorised]] of cases.entries()) {
    const flow = avp3gpp(519, [avp3gpp(509, 1), ...FILTERS.slice(0, 2).map((text) => avp3gpp(507, text))]);
    const rates = [avp3gpp(515, asked), avp3gpp(516, asked)];
    const known = pdf.findTokens(UE).map(({ token }) => String(token));
    await open(`call ${index}`, [
      FRAMED_ADDRESS,
      avp3gpp(517, [avp3gpp(518, 1), flow, avp3gpp(520, type), ...rates]),
    ]);
    const { token } = pdf.findTokens(UE).find((each) => !known.includes(String(each.token)));
    t.like((await pep.establish(index + 1, token, [RTP])).qos, {
      uplink: { rate: authorised },
      downlink: { rate: authorised },
    });
  }
});
