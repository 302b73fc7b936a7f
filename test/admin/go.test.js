import test from 'ava';
import { parseAddress } from '../../dist/net/address.js';
import { promtoolComplaints, serveAdmin } from '../support/admin.js';
import { bound, goNetwork, placeCall } from '../support/go-network.js';
import { media, withStatus } from '../support/media.js';
import { testNeeding } from '../support/needs.js';
import { until } from '../support/sockets.js';

/** Two PDFs, of which the second is the one that calls use. */
async function start(t) {
  const network = goNetwork(t);
  const pdfs = [await network.addPdf({ fqdn: 'idle.lab.test' }), await network.addPdf()];
  const ggsn = await network.addGgsn(pdfs);
  const admin = await serveAdmin(t, { ...ggsn, gn: parseAddress(ggsn.gn) });
  return { pdf: pdfs[1], ggsn, admin, ...(await ggsn.attach()) };
}

test("a context shows the PDF's charging correlation, and a gate the decision that set it", async (t) => {
  const { pdf, admin, primary, address, down } = await start(t);
  const session = pdf.open({ icid: Buffer.from('call-1'), components: [media(1, { ue: address })] });
  const voice = await primary.activateSecondary(bound(session));
  await session.heard(2);
  const [{ handle, charging }] = session.bearers();
  const path = `/v1/contexts/${voice.teids.uplink}`;
  t.deepEqual((await admin.get(path)).charging, {
    gcid: Buffer.from(charging.gcid).toString('hex'),
    icids: [{ hex: '63616c6c2d31', text: 'call-1' }],
  });

  const explain = (port) => admin.explain(`udp 198.51.100.7:9 > ${address}:${port}`);
  const { setAt } = (await explain(5001)).gate;
  await until(() => Date.now() > Date.parse(setAt));
  await session.update(withStatus('disabled'));
  const [rtp, rtcp] = [await explain(5000), await explain(5001)];
  t.like(rtp, {
    reason: await down(5000),
    gate: { status: 'closed', setBy: { kind: 'pdf', fqdn: 'pdf.lab.test', handle } },
  });
  t.is(
    rtp.steps.at(-1),
    `That gate was closed at ${rtp.gate.setAt} by the PDF pdf.lab.test, on handle 0x${handle}.`,
  );
  t.true(rtp.gate.setAt > setAt);
  t.like(rtcp.gate, { status: 'open', setAt });

  t.is((await admin.call('PATCH', `${path}/gates/${rtp.gate.index}`, { status: 'open' })).status, 409);
  t.is(await down(5000), 'gate-closed');
  await admin.call('DELETE', path);
  t.is(await session.heard(1), 'deactivated');
});

test('peers and metrics follow the Go interface, and time its decisions', async (t) => {
  const { pdf, ggsn, admin, primary, address } = await start(t);
  const information = { components: [media(1, { ue: address })] };
  const onInformationRequest = () => ggsn.clock.advance(30).then(() => information);
  const session = pdf.open(information, { onInformationRequest });
  await primary.activateSecondary(bound(session));
  await session.update(withStatus('disabled'));
  await ggsn.cut(ggsn.links[0]);
  const go = (direction, message, result) =>
    `signalling_messages_total{protocol=go,direction=${direction},message=${message},result=${result}}`;
  t.like(await admin.scrape(), {
    'pdf_up{pdf=idle.lab.test}': 0,
    'pdf_up{pdf=pdf.lab.test}': 1,
    'pdf_handles{pdf=pdf.lab.test}': 1,
    'gates{status=open}': 2,
    'gates{status=closed}': 2,
    [go('sent', 'REQ', 'none')]: 1,
    [go('received', 'DEC', 'authorise')]: 1,
    [go('received', 'DEC', 'gates')]: 1,
    [go('sent', 'RPT', 'success')]: 2,
    decision_seconds_count: 1,
    decision_seconds_sum: 0.03,
  });
  const first = await admin.get('/v1/peers?limit=2');
  t.like(first.items, [
    { fqdn: 'idle.lab.test', state: 'down' },
    { fqdn: 'pdf.lab.test', state: 'up', handles: 1 },
  ]);
  t.like((await admin.get(`/v1/peers?cursor=${first.next}`)).items, [
    { kind: 'sgsn', address: ggsn.sgsn.address },
  ]);
});

testNeeding('promtool')('promtool finds nothing to complain of', async (t) => {
  const network = await start(t);
  await placeCall(network.pdf, network);
  const input = await network.admin.get('/metrics');
  t.regex(input, /^sblp_gate_decision_seconds_count 1$/m);
  t.deepEqual(promtoolComplaints(input), { status: 0, text: '' });
});
