// Sessions made from SDP through the PDF's admin API, and what they do to packets.
import test from 'ava';
import { servePdfAdmin } from '../support/admin.js';
import { bound, rejectionOf, startNetwork } from '../support/go-network.js';
import { media } from '../support/media.js';
import { until } from '../support/sockets.js';
import { exchange } from './sdp.js';

const bindingOf = ({ token }) => ({ token: Buffer.from(token, 'hex') });

async function start(t, options) {
  const network = await startNetwork(t, options);
  const admin = await servePdfAdmin(t, network.pdf);
  const create = async (more) =>
    (await admin.call('POST', '/v1/sessions', exchange(network.address, more))).body;
  const update = ({ id }, more) => admin.call('PUT', `/v1/sessions/${id}`, exchange(network.address, more));
  return { ...network, admin, create, update };
}

test('the token opens a gate, which hold closes, resumption opens and revocation takes away', async (t) => {
  const { admin, primary, address, gates, up, update } = await start(t);
  const { status, body: session } = await admin.call('POST', '/v1/sessions', exchange(address));
  t.is(status, 201);
  const voice = await primary.activateSecondary(bound(bindingOf(session)));
  t.is(await gates(voice, 5000), 'open');

  t.is((await update(session, { lines: ['a=inactive'] })).status, 200);
  t.deepEqual([await gates(voice, 5000), await gates(voice, 5001)], ['closed', 'open']);
  await update(session);
  t.is(await gates(voice, 5000), 'open');

  t.is((await admin.call('DELETE', `/v1/sessions/${session.id}`)).status, 204);
  const send = (packet) => voice.send(packet, { evenIfEnded: true });
  t.not(await up({ send }, 5000), 'arrived');
  await until(() => voice.ending === 'deleted-by-ggsn');
  t.is(await up({ send }, 5001), 'unknown-teid');
  // Code 6 says that no session corresponds (TS 29.207 Annex D).
  t.is(await rejectionOf(t, primary.activateSecondary(bound(bindingOf(session)))), 6);
  t.is((await update(session)).status, 404);
});

test('a session shows the flows, classes and rates of TS 29.208 §7.1', async (t) => {
  const { create, address } = await start(t);
  const gatesAt = (port, downlink, uplink) => [
    { direction: 'downlink', filter: `permit out 17 from any to ${address} ${port}`, status: downlink },
    { direction: 'uplink', filter: `permit in 17 from any to 198.51.100.7 ${port}`, status: uplink },
  ];
  const flow = (number, usage, rate, gates) => ({
    number,
    usage,
    qosClass: 'A',
    rate: { downlink: rate, uplink: rate },
    gates,
  });
  const { id, token, ...session } = await create({ icid: 'call-1', earlyMedia: ['downlink'] });
  t.deepEqual(session, {
    origin: 'admin-api',
    addresses: [address],
    icid: { hex: '63616c6c2d31', text: 'call-1' },
    isForked: false,
    components: [
      {
        number: 1,
        mediaType: 'audio',
        status: 'enabled-downlink',
        flows: [
          flow(1, 'media', 41_000, gatesAt(5000, 'open', 'closed')),
          flow(2, 'rtcp', 2600, gatesAt(5001, 'open', 'open')),
        ],
      },
    ],
    bearers: [],
  });
  t.false(token.includes(id));
  t.like((await create({ answer: undefined })).components, [{ status: 'disabled' }]);
});

test('bad SDP is refused by its line, and changes nothing', async (t) => {
  const { admin, create, update } = await start(t);
  const session = await create();
  const { answer } = exchange('10.45.0.2', { media: 'video' });
  const error = { code: 'bad-request', message: 'the answer: line 6: "audio" was offered, not "video"' };
  t.deepEqual(await create({ answer }), { error });
  t.like(await update(session, { answer }), { status: 400, body: { error } });
  t.regex((await update(session, { answer: undefined })).body.error.message, /^body.answer: /);
  t.regex((await create({ icid: 'x'.repeat(1025) })).error.message, /the ICID is longer/);
  t.deepEqual(await admin.get('/v1/sessions'), { items: [session] });
  t.deepEqual(await admin.get(`/v1/sessions?address=${session.addresses[0]}`), { items: [session] });
});

test('what is passed over comes back as a warning, and the audio keeps its gates', async (t) => {
  const { primary, gates, create, update } = await start(t);
  const session = await create({ lines: ['m=application 5002 X-OTHER 1'] });
  t.deepEqual(session.warnings, [
    'the offer: line 10: "X-OTHER" is no known transport; this media gets no gates',
  ]);
  const voice = await primary.activateSecondary(bound(bindingOf(session)));
  t.is(await gates(voice, 5000), 'open');
  t.regex((await update(session, { lines: ['b=TIAS:fast'] })).body.warnings[0], /line 10: b=TIAS must be/);
  t.is((await update(session)).body.warnings, undefined);
});

test('a port that RTCP shares is closed while the call rings, and then open through hold', async (t) => {
  const { primary, gates, create, update } = await start(t);
  const session = await create({ lines: ['a=rtcp-mux'], earlyMedia: [] });
  const voice = await primary.activateSecondary(bound(bindingOf(session), '1,1'));
  const held = { lines: ['a=rtcp-mux', 'a=inactive'] };
  await update(session, { ...held, provisional: true });
  t.is(await gates(voice, 5000), 'closed');
  for (const more of [held, { lines: ['a=rtcp-mux'], provisional: true }]) {
    t.is((await update(session, more)).body.components[0].status, 'disabled');
    t.is(await gates(voice, 5000), 'open');
  }
  await update(session, { lines: ['a=inactive'] });
  t.is(await gates(voice, 5000), 'closed');
});

test("the limit of sessions, an AF's session and a GGSN that is away each have their error", async (t) => {
  const { pdf, ggsn, admin, primary, address, create, update } = await start(t, {
    pdf: { limits: { sessions: 2 } },
  });
  const [own, others] = [await create(), pdf.open({ components: [media(1)] })];
  t.like(await admin.call('POST', '/v1/sessions', exchange(address)), {
    status: 503,
    body: { error: { code: 'unavailable', message: 'the limit of 2 sessions is reached' } },
  });
  t.is((await update(others)).status, 409);

  await primary.activateSecondary(bound(bindingOf(own)));
  await until(async () => (await admin.get(`/v1/sessions/${own.id}`)).bearers.length === 1);
  await ggsn.cut();
  await until(() => pdf.count('the Go interface is down') === 1);
  const { status, body } = await update(own, { lines: ['a=inactive'] });
  t.deepEqual([status, body.error.code], [502, 'not-enforced']);
  t.regex(body.error.message, /^the PDF has taken the change, but the GGSN .* cannot be reached$/);
  t.like((await admin.get(`/v1/sessions/${own.id}`)).components, [{ status: 'disabled' }]);
  t.like((await admin.get('/v1/peers')).items, [
    { kind: 'ggsn', state: 'down', address: undefined, handles: 1 },
  ]);
});

test('a bearer that a revoked session shares goes on carrying the other', async (t) => {
  const { pdf, admin, primary, address, create, gates } = await start(t);
  const [revoked, other] = [await create(), pdf.open({ components: [media(2, { ue: address })] })];
  const { qos, bindings } = bound(bindingOf(revoked));
  const shared = await primary.activateSecondary({
    qos,
    bindings: [...bindings, ...bound(other, '2,1').bindings],
  });
  await other.heard(2);
  await admin.call('DELETE', `/v1/sessions/${revoked.id}`);
  t.deepEqual([await gates(shared, 5000), await gates(shared, 5002)], ['closed', 'open']);
});

test('a provisional answer closes gates, but opens none', async (t) => {
  const { primary, gates, create, update } = await start(t);
  const session = await create();
  const voice = await primary.activateSecondary(bound(bindingOf(session)));
  await update(session, { provisional: true });
  t.is(await gates(voice, 5000), 'open');
  await update(session, { provisional: true, lines: ['a=inactive'] });
  t.is(await gates(voice, 5000), 'closed');
  t.is((await update(session, { provisional: true })).status, 200);
  t.is(await gates(voice, 5000), 'closed');
  await update(session);
  t.is(await gates(voice, 5000), 'open');
});
