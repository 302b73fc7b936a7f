// What the PDF's admin API shows of Diameter AFs and GGSNs.

import { Validator } from '@seriousme/openapi-schema-validator';
import test from 'ava';
import * as schemas from '../../dist/admin/pdf/schemas.js';
import { audio, RTCP, RTP, setUp } from '../gq/pdf.js';
import { barePep, clientClose, frame, GO, KA } from '../protocols/cops/peers.js';
import { promtoolComplaints, servePdfAdmin } from '../support/admin.js';
import { media } from '../support/media.js';
import { testNeeding } from '../support/needs.js';
import { startCli } from '../support/server.js';
import { until } from '../support/sockets.js';

/** With one call from a Diameter AF, whose bearer has the handle and the GCID 7. */
async function start(t, sessionOptions) {
  const network = await setUp(t, {}, { go: {} });
  const admin = await servePdfAdmin(t, network.pdf);
  const [af, pep] = [await network.connectAf(), await network.connectPep()];
  const session = af.openSession(sessionOptions);
  const { token } = await session.send({ components: [audio('enabled')], icid: Buffer.from('call-1') });
  await pep.establish(7, token, [RTP, RTCP]);
  const ids = async (query) => (await admin.get(`/v1/sessions?${query}`)).items.map(({ id }) => id);
  return { ...network, admin, af, pep, session, token, ids, id: (await ids(''))[0] };
}

test("an AF's session shows its bearers and their charging, and never its token", async (t) => {
  const { admin, session, id } = await start(t);
  const view = await admin.get(`/v1/sessions/${id}`);
  const bearers = [
    { pepId: 'ggsn-1', handle: '00000007', flows: [RTP, RTCP], ggsn: '192.0.2.1', gcid: '00000007' },
  ];
  t.like(view, { origin: 'gq', af: 'af.ims.test', sessionId: session.id, token: undefined, bearers });
  t.deepEqual(schemas.session.parse(view), view);
  t.deepEqual(await admin.get('/v1/charging?gcid=00000007'), {
    items: [{ id, icid: { hex: '63616c6c2d31', text: 'call-1' }, bearers }],
  });
});

test('each index follows the sessions as they change', async (t) => {
  const { pdf, admin, pep, session, ids, id } = await start(t);
  const open = (ue, icid) => pdf.openSession({}, { components: [media(1, { ue })], icid });
  const [one, two] = [open('10.9.0.1', Buffer.from('call-1')), open('10.9.0.1', Uint8Array.of(0xff))];
  const six = open('2001:db8:0:5::1');
  t.deepEqual(await ids('address=10.9.0.1'), [one.id, two.id]);
  t.deepEqual(await ids('address=2001:db8:0:5::99'), [six.id]);
  t.deepEqual(await ids('address=198.51.100.7'), []);
  t.deepEqual(await ids('icid=call-1'), [id, one.id]);
  t.deepEqual(await ids('icid=call-1&address=10.9.0.1'), [one.id]);
  t.deepEqual(await ids('icidHex=FF'), [two.id]);
  const bySessionId = new URLSearchParams({ sessionId: session.id });
  for (const query of ['gcid=0x00000007', bySessionId, `id=${id}`]) t.deepEqual(await ids(query), [id]);

  await one.update({ components: [media(1, { ue: '10.9.0.2' })] });
  await two.release();
  pep.release(7);
  await until(async () => (await ids('gcid=00000007')).length === 0);
  t.deepEqual([await ids('address=10.9.0.1'), await ids('address=10.9.0.2')], [[], [one.id]]);
  await session.terminate();
  t.deepEqual(
    [await ids(bySessionId), await ids('icid=call-1'), await ids('icidHex=ff')],
    [[], [one.id], []],
  );
  t.like((await admin.get('/v1/sessions?gcid=7')).error, {
    message: 'query.gcid: it must be pairs of hexadecimal digits',
  });
});

test('an update that is taken back leaves the session where it was in the index', async (t) => {
  const { admin, pep, session, ids, id } = await start(t);
  const [address] = (await admin.get(`/v1/sessions/${id}`)).addresses;
  const refused = t.throwsAsync(session.send({ components: [media(1, { ue: '10.9.0.1' })] }));
  await pep.next();
  t.deepEqual(await ids('address=10.9.0.1'), [id]);
  pep.report(7, { kind: 'failure' });
  await refused;
  t.deepEqual([await ids('address=10.9.0.1'), await ids(`address=${address}`)], [[], [id]]);
});

test('a walk through the pages meets each lasting session and peer once', async (t) => {
  const { pdf, admin, connectAf, id } = await start(t);
  const sessions = Array.from({ length: 4 }, () => pdf.openSession());
  const first = await admin.get('/v1/sessions?limit=3');
  await sessions[0].release();
  const rest = await admin.get(`/v1/sessions?cursor=${first.next}`);
  t.deepEqual(
    [...first.items, ...rest.items].map((item) => item.id),
    [id, ...sessions.map((each) => each.id)],
  );

  const { items, next } = await admin.get('/v1/peers?limit=1');
  t.deepEqual(items, [{ kind: 'ggsn', pepId: 'ggsn-1', address: '127.0.0.1', state: 'up', handles: 1 }]);
  await barePep(t, pdf);
  await connectAf({ host: 'idle.ims.test' });
  const names = async (query) =>
    (await admin.get(`/v1/peers?${query}`)).items.map((peer) => peer.pepId ?? peer.host);
  t.deepEqual(await names(`cursor=${next}`), ['af.ims.test', 'ggsn1', 'idle.ims.test']);
  t.deepEqual([await names('kind=ggsn'), await names('address=127.0.0.2')], [['ggsn-1', 'ggsn1'], []]);
  t.deepEqual((await admin.get('/v1/peers?name=AF.ims.test')).items, [
    { kind: 'af', host: 'af.ims.test', address: '127.0.0.1', state: 'up', sessions: 1 },
  ]);
});

test('revocation closes the gates, removes the bearer and aborts the session at its AF', async (t) => {
  const aborts = [];
  const { admin, pep, session, ids, id } = await start(t, { onAbort: (cause) => aborts.push(cause) });
  const revoked = admin.call('DELETE', `/v1/sessions/${id}`);
  t.deepEqual(
    (await pep.next()).gates.map(({ open }) => open),
    [false, false, false, false],
  );
  t.like(await pep.next(), { kind: 'revoke' });
  pep.report(7);
  t.is((await revoked).status, 204);
  await until(() => aborts.length > 0);
  t.deepEqual([aborts, await ids('')], [['bearer-released'], []]);
  await session.terminate();
  t.like((await admin.get('/v1/peers?kind=af')).items, [{ sessions: 0 }]);
  t.is((await admin.call('DELETE', `/v1/sessions/${id}`)).status, 404);
});

test('metrics count messages by their results, and time the decisions', async (t) => {
  const { pdf, clock, admin, af, pep } = await start(t);
  const onInformationRequest = () => clock.advance(30).then(() => ({}));
  await pep.request(8, pdf.openSession({ onInformationRequest }).token, [RTP]);
  await t.throwsAsync(af.openSession().send({ components: [{ number: 0 }] }));
  const [leaver, babbler] = [
    await barePep(t, pdf),
    async () => (await barePep(t, pdf)).send(frame('10ee8009')),
  ];
  leaver.send(KA, clientClose(GO, 11));
  await leaver.ended();
  await babbler();
  const series = (...labels) =>
    `signalling_messages_total{${['protocol', 'direction', 'message', 'result'].map((name, at) => `${name}=${labels[at]}`)}}`;
  await until(async () => (await admin.scrape())[series('go', 'sent', 'CC', 'bad-message-format')] === 1);
  t.like(await admin.scrape(), {
    sessions: 2,
    bearers: 2,
    'peers{kind=ggsn,state=up}': 1,
    'peers{kind=af,state=up}': 1,
    'peers{kind=af,state=down}': 0,
    [series('go', 'received', 'OPN', 'none')]: 3,
    [series('go', 'sent', 'CAT', 'none')]: 3,
    [series('go', 'received', 'CC', 'shutting-down')]: 1,
    [series('go', 'received', 'other', 'malformed')]: 1,
    [series('go', 'sent', 'DEC', 'authorise')]: 1,
    [series('go', 'sent', 'DEC', 'refuse')]: 1,
    [series('gq', 'received', 'CER', 'none')]: 1,
    [series('gq', 'received', 'AAR', 'none')]: 2,
    [series('gq', 'sent', 'AAA', 'success')]: 1,
    [series('gq', 'sent', 'AAA', 'invalid-service-information')]: 1,
    // Two of them are the capabilities with which the test's GGSN flushes.
    decision_seconds_count: 4,
    decision_seconds_sum: 0.03,
  });
});

testNeeding('promtool')('promtool finds nothing to complain of', async (t) => {
  const input = await (await start(t)).admin.get('/metrics');
  t.regex(input, /^sblp_gate_bearers 1$/m);
  t.deepEqual(promtoolComplaints(input), { status: 0, text: '' });
});

test('the description is valid OpenAPI', async (t) => {
  const description = await (await start(t)).admin.get('/v1/openapi.json');
  t.deepEqual(Object.keys(description.paths['/v1/sessions/{id}']).sort(), ['delete', 'get', 'put']);
  t.deepEqual(await new Validator().validate(description), { valid: true });
});

test('`status` shows what a PDF holds', async (t) => {
  const { admin } = await start(t);
  const { status, stdout } = await startCli(['status', '--admin', admin.address]).ended;
  t.is(status, 0);
  t.regex(stdout, /^PDF .*\nFQDN +pdf.lab.test\n/);
  t.regex(stdout, /^Sessions +1 of 200,000\nBearers +1\nGGSNs +1 up, 0 down\nAFs +1 up, 0 down$/m);
  t.regex(stdout, /^Gq AAA: success +0 +1$/m);
});
