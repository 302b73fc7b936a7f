// Binding by address as an AF on Rx sees it.

import test from 'ava';
import { parseEndpoint } from '../../dist/net/address.js';
import { aar, avp, avp3gpp, openPeer, RX, str } from '../protocols/diameter/handmade.js';
import { startNetwork } from '../support/go-network.js';
import { until } from '../support/sockets.js';

const ON_RX = { application: RX };
const DISABLED = 3;

/** The filters do not name the UE, so only Framed-IP-Address does. */
const FILTERS = ['permit out 17 from any to any 5000', 'permit in 17 from any to any 5000'];
const CALL = [
  avp(8, Buffer.of(10, 45, 0, 2)),
  avp3gpp(517, [
    avp3gpp(518, 1),
    avp3gpp(519, [avp3gpp(509, 1), ...FILTERS.map((text) => avp3gpp(507, text))]),
    avp3gpp(511, DISABLED),
  ]),
];

async function start(t) {
  const network = await startNetwork(t, {
    pdf: { bindByAddress: true, gq: { listen: parseEndpoint('127.0.0.1:0') } },
    ggsn: { apn: { bindByAddress: 'pdf.lab.test' } },
  });
  const peer = await openPeer(t, network.pdf.gqPort, undefined, [avp(258, RX)]);
  return { ...network, peer };
}

test("the first AAR is answered when the Framed-IP-Address's gates are enforced", async (t) => {
  const { peer, primary, gates } = await start(t);
  t.is((await peer.ask(aar('call', CALL, ON_RX))).result, 2001);
  t.is(await gates(primary, 5000), 'closed');
  t.is((await peer.ask(str('call', ON_RX))).result, 2001);
  t.is(await gates(primary, 5000), 'open');
});

test('a first AAR that the GGSN does not confirm fails, and leaves no session or gate', async (t) => {
  const { pdf, ggsn, link, peer, primary, gates } = await start(t);
  link.hold('ggsn');
  const answer = peer.ask(aar('call', CALL, ON_RX));
  await until(() => ggsn.engine.gateCounts().closed === 2);
  await pdf.clock.advance(5000);
  t.is((await answer).result, 5012);
  t.is(pdf.status().sessions, 0);
  await until(() => ggsn.engine.gateCounts().closed === 0);
  t.is(await gates(primary, 5000), 'open');
});
