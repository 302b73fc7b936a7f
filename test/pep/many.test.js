// Several PDFs and several GGSNs at once.
import { once } from 'node:events';
import { connect } from 'node:net';
import test from 'ava';
import { frame, OPN, wire } from '../protocols/cops/peers.js';
import { bound, goNetwork, placeCall, rejectionOf, startCall } from '../support/go-network.js';
import { withStatus } from '../support/media.js';
import { until } from '../support/sockets.js';

/** Three PDFs and three GGSNs, with a call for each pair. Every GGSN uses the same handles. */
async function startMesh(t) {
  const network = goNetwork(t);
  const pdfs = await Promise.all([0, 1, 2].map((index) => network.addPdf({ fqdn: `pdf${index}.lab.test` })));
  const ggsns = await Promise.all([0, 1, 2].map(() => network.addGgsn(pdfs)));
  const calls = [];
  for (const ggsn of ggsns) {
    for (const pdf of pdfs) {
      const ue = await ggsn.attach();
      calls.push({ ...ue, ...(await placeCall(pdf, ue)) });
    }
  }
  async function states() {
    const found = [];
    for (const { gates, voice } of calls) found.push(await gates(voice, 5000));
    return found;
  }
  return { pdfs, ggsns, calls, states };
}

test('each of many PDFs controls its own calls at each of many GGSNs', async (t) => {
  const { pdfs, calls, states } = await startMesh(t);
  t.deepEqual(
    pdfs.map((pdf) => pdf.handles()),
    [3, 3, 3],
  );
  const held = [0, 4, 5];
  await Promise.all(held.map((index) => calls[index].session.update(withStatus('disabled'))));
  t.deepEqual(
    await states(),
    calls.map((_, index) => (held.includes(index) ? 'closed' : 'open')),
  );
});

test('a PDF that talks nonsense and one that stalls disturb no other call', async (t) => {
  const { ggsns, calls, states } = await startMesh(t);
  const [{ links }] = ggsns;
  links[0].inject(Buffer.from('HTTP/1.1 400 Bad Request\r\n\r\n'));
  await until(() => ggsns[0].count('the Go interface is down') === 1);
  links[1].hold('pdf');
  const stalled = calls[1].session.update(withStatus('disabled'));
  await Promise.all(calls.slice(2).map(({ session }) => session.update(withStatus('disabled'))));
  t.deepEqual(await states(), ['open', 'open', ...Array(7).fill('closed')]);
  links[1].release();
  await stalled;
});

test("a bad GGSN can neither end another's handle nor hold up its PDF", async (t) => {
  const { pdf, link, session, voice, gates } = await startCall(t);
  const { handle } = link.messages.at(-1);
  const unknownPeer = wire(t, connect(pdf.port, pdf.host));
  await once(unknownPeer.socket, 'connect');
  unknownPeer.send(OPN, frame('10048009', `00080101 ${handle} 00080501 00040000`), Buffer.alloc(8, 0xff));
  await unknownPeer.ended();
  await session.update(withStatus('disabled'));
  t.is(await gates(voice, 5000), 'closed');
  t.is(await session.heard(), '');
});

/** A second GGSN with the first one's pool, so that its UE has the same address. */
async function addTwin({ network, pdf, ggsn, ue }) {
  const { pools } = ggsn.connections.context(ue.imsi, 5).connection.apn.settings;
  return (await network.addGgsn([pdf], { apn: { pools } })).attach();
}

test('a duplicate binding at another GGSN revokes the earlier context', async (t) => {
  const call = await startCall(t);
  const { link, session, primary, voice, down } = call;
  const twin = await addTwin(call);
  const second = await twin.primary.activateSecondary(bound(session));
  t.like(await voice.nextRequest(), { type: 'delete' });
  t.is(await link.names(3), 'DEC revoke, RPT success, DRQ 4');
  t.deepEqual([await down(5000), await twin.gates(second, 5000)], [primary.nsapi, 'open']);
});

for (const [title, wait] of [
  ['a GGSN that was away loses the context that another has displaced', 0],
  ['a GGSN that was forgotten does not displace the newer context', 360_000],
]) {
  test(title, async (t) => {
    const call = await startCall(t);
    const { pdf, ggsn, session, voice } = call;
    const twin = await addTwin(call);
    await ggsn.cut();
    await until(() => pdf.count('the Go interface is down') === 1);
    await pdf.clock.advance(wait);
    const second = await twin.primary.activateSecondary(bound(session));
    await ggsn.reconnect();
    t.like(await voice.nextRequest(), { type: 'delete' });
    await until(() => pdf.handles() === 1);
    t.is(await twin.gates(second, 5000), 'open');
  });
}

test('a GGSN that the PDF does not list is refused, and its requests get code 5', async (t) => {
  const network = goNetwork(t);
  const pdf = await network.addPdf({ go: { ggsns: [{ pepId: 'listed' }] } });
  const listed = await network.addGgsn([pdf], { go: { pepId: 'listed' } });
  const unknownPeer = await network.addGgsn([pdf], { isAwaited: false });
  t.is(await unknownPeer.links[0].names(2), 'OPN, CC 14');
  const ue = await listed.attach();
  const { session, voice } = await placeCall(pdf, ue);
  t.is(await rejectionOf(t, (await unknownPeer.attach()).primary.activateSecondary(bound(session))), 5);
  t.is(await ue.gates(voice, 5000), 'open');
});
