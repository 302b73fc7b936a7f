// Binding by address, from the AF to the packets. faults/model.test.js plays it at random too.

import test from 'ava';
import { checkPdfs } from '../../dist/ggsn/pep/pep.js';
import { parsePrefix } from '../../dist/net/prefix.js';
import { GO } from '../../dist/tools/decode/go.js';
import { bound, CACHE_LIFETIME, goNetwork, startNetwork } from '../support/go-network.js';
import { media, withStatus } from '../support/media.js';
import { testNeeding } from '../support/needs.js';
import { until } from '../support/sockets.js';
import { text2pcap, tshark } from '../support/tshark.js';

const UE = '10.45.0.2';
const PDF = { bindByAddress: true };
const APN = { bindByAddress: 'pdf.lab.test' };
/** Any UE may ask for this address, at any GGSN. */
const STATIC = { ...APN, pools: [], static: [{ address: parsePrefix(UE) }] };

const start = (t, { apn = APN, activation } = {}) => startNetwork(t, { pdf: PDF, ggsn: { apn }, activation });
const statesOf = (session) => session.byAddress.status().map(({ state }) => state);

async function open(pdf, options, ...others) {
  const session = pdf.open({ components: [media(1, { status: 'disabled', ...options }), ...others] });
  await session.enforce();
  return session;
}

test('gates act on the default context, follow a handover, and end with the session', async (t) => {
  const { pdf, ggsn, ue, primary, gates } = await start(t);
  const session = await open(pdf);
  t.deepEqual(statesOf(session), ['enforced']);
  t.deepEqual([await gates(primary, 5000), await gates(primary, 5001)], ['closed', 'open']);
  await ue.handOver(await ggsn.addSgsn());
  t.is(await gates(primary, 5000), 'closed');
  await session.update(withStatus('enabled-uplink'));
  t.deepEqual(await gates(primary, 5000), ['gate-closed', 'arrived']);
  await session.release();
  t.is(await gates(primary, 5000), 'open');
  t.is(ggsn.engine.usage().filters, 0);
});

test('a session that comes first gates the context from its start, even while Go is down', async (t) => {
  const { pdf, ggsn } = await start(t);
  const session = await open(pdf, { ue: '10.45.0.3' });
  t.deepEqual(statesOf(session), ['waiting']);
  await ggsn.cut();
  const { primary, gates } = await ggsn.attach();
  t.is(await gates(primary, 5000), 'closed');
  await ggsn.reconnect();
  await until(() => statesOf(session)[0] === 'enforced');
});

test('a session may name both addresses of a dual-stack UE', async (t) => {
  const { pdf, ggsn, primary, gates } = await start(t, { activation: { type: 'ipv4v6' } });
  const session = await open(pdf, {}, media(2, { ue: primary.ipv6, status: 'disabled' }));
  t.deepEqual(statesOf(session), ['enforced', 'enforced']);
  t.deepEqual(ggsn.engine.gateCounts(), { open: 4, closed: 4 });
  t.is(await gates(primary, 5000), 'closed');
  await primary.deactivate();
  t.is(await session.heard(1), 'deactivated');
});

test('an IPv6 session is enforced on the /64 of its address', async (t) => {
  const { pdf, primary, address, gates } = await start(t, { activation: { type: 'ipv6' } });
  await open(pdf, { ue: address });
  t.is(await gates(primary, 5000), 'closed');
});

test('an update is confirmed only by the report', async (t) => {
  const { pdf, link } = await start(t);
  const session = await open(pdf);
  link.hold('ggsn');
  const refused = t.throwsAsync(session.update(withStatus('enabled')), { message: /did not report/ });
  await pdf.clock.advance(5000);
  await refused;
});

test("a decision that crosses the address's release does not reach its next owner", async (t) => {
  const { pdf, ggsn, link, primary } = await start(t, { apn: STATIC, activation: { ipv4: UE } });
  const session = await open(pdf);
  link.hold('pdf');
  const updated = session.update(withStatus('enabled-uplink'));
  await primary.deactivate();
  const next = await ggsn.attach({ ipv4: UE });
  link.release();
  await updated;
  t.is(await session.heard(1), 'deactivated');
  await session.update(withStatus('disabled'));
  t.deepEqual(statesOf(session), []);
  t.is(await next.gates(next.primary, 5000), 'open');
});

test('of two GGSNs that serve an address, the one with the UE keeps the session', async (t) => {
  const network = goNetwork(t);
  const pdf = await network.addPdf(PDF);
  const [one, other] = [
    await network.addGgsn([pdf], { apn: STATIC }),
    await network.addGgsn([pdf], { apn: STATIC }),
  ];
  const session = await open(pdf);
  t.deepEqual(statesOf(session), ['waiting', 'waiting']);
  const first = await other.attach({ ipv4: UE });
  t.is(await first.gates(first.primary, 5000), 'closed');
  await until(() => statesOf(session).join() === 'enforced');
  await session.enforce();
  const later = await one.attach({ ipv4: UE });
  t.is(await later.gates(later.primary, 5000), 'open');
});

test('media moves to a bearer, and its closed gates are on the default context when that ends', async (t) => {
  const { pdf, ggsn, primary, gates } = await start(t);
  const session = await open(pdf, { status: 'enabled' });
  const voice = await primary.activateSecondary(bound(session));
  t.is(await gates(voice, 5000), 'open');
  await until(() => ggsn.engine.gateCounts().open === 4);
  await session.update(withStatus('disabled'));
  await ggsn.cut();
  await voice.deactivate();
  t.is(await gates(primary, 5000), 'closed');
});

test('gates close when the PDF stays away, and open again when it returns', async (t) => {
  const { pdf, ggsn, primary, gates } = await start(t);
  await open(pdf, { status: 'enabled' });
  await ggsn.cut();
  t.is(await gates(primary, 5000), 'open');
  await ggsn.clock.advance(CACHE_LIFETIME);
  t.is(await gates(primary, 5000), 'closed');
  await ggsn.reconnect();
  await until(() => ggsn.engine.gateCounts().closed === 0);
  t.is(await gates(primary, 5000), 'open');
});

test('more sessions than one window reach a GGSN that returns', async (t) => {
  const { pdf, ggsn } = await start(t);
  await ggsn.cut();
  const addresses = Array.from({ length: 300 }, (_, index) => `10.45.${1 + (index >> 8)}.${index & 255}`);
  const sessions = addresses.map((ue) => pdf.open({ components: [media(1, { ue })] }));
  await ggsn.reconnect();
  await until(() => ggsn.links[0].messages.filter(({ name }) => name === 'DEC bind').length === 300);
  await t.notThrowsAsync(Promise.all(sessions.map((session) => session.enforce())));
});

for (const [end, options] of Object.entries({ PDF: { pdf: PDF }, GGSN: { ggsn: { apn: APN } } })) {
  test(`with the option on only at the ${end}, tokens work and nothing is bound by address`, async (t) => {
    const { pdf, link, primary, gates } = await startNetwork(t, options);
    const session = await open(pdf);
    t.is(await gates(primary, 5000), 'open');
    t.is(await gates(await primary.activateSecondary(bound(session)), 5000), 'closed');
    t.is(pdf.handles(), 1);
    t.is(link.messages.filter(({ handle }) => handle === '00000000').length, end === 'GGSN' ? 4 : 0);
  });
}

test('an APN must name one of the PDFs', (t) => {
  t.throws(() => checkPdfs([{ fqdn: 'other.test' }], [{ name: 'ims', ...APN }]), {
    message: /not among the PDFs/,
  });
});

testNeeding('tshark', 'text2pcap')(
  'tshark finds the extension well formed, and decode names it',
  async (t) => {
    const { pdf, link } = await start(t);
    const session = await open(pdf);
    await session.release();
    const frames = link.messages.filter(({ handle }) => handle === '00000000').map(({ bytes }) => bytes);
    const capture = text2pcap(frames, { linkType: 1, args: ['-T', '40000,3288'] });
    const rows = tshark(capture, [
      'cops.prid.instance_id',
      'cops.epd.octets',
      '_ws.malformed',
      'cops.epd.unknown',
    ]);
    t.deepEqual(
      rows.map((row) => row['_ws.malformed'] + row['cops.epd.unknown']),
      frames.map(() => ''),
    );
    const unbinding = rows.at(-2);
    t.is(unbinding['cops.prid.instance_id'], '1.3.6.1.4.1.32473.29207.1.4.1.1');
    t.is(unbinding['cops.epd.octets'], `${session.id},0a2d0002`);
    t.deepEqual(
      [...new Set(frames.map((bytes) => GO.dissect(bytes).message))],
      [
        'Address_Request',
        'Address_Provisioning',
        'Report State',
        'Address_Bind_Decision',
        'Address_Report',
        'Address_Unbind_Decision',
      ],
    );
  },
);
