// The terminating side reserves while the PDF knows only the offer (TS 29.208 A.1.2, and A.2 step 4).
import test from 'ava';
import { serviceInformationOf } from '../../dist/protocols/sdp/offer-answer.js';
import { RTCP, RTP, setUp } from './pdf.js';

const sdp = (address, port, mode) =>
  `v=0\nc=IN IP4 ${address}\nm=audio ${port} RTP/AVP 0\nb=AS:80\na=${mode}\n`;

function informationOf(offered, answered) {
  const answer = answered && sdp('10.45.0.2', 50330, answered);
  const offer = sdp('198.51.100.7', 49170, offered);
  return serviceInformationOf({ offer, answer, offerer: 'far-end', earlyMedia: [] });
}

/** The AF has not subscribed. It sends `sent`, and knows `known` when it is asked. */
async function reserve(t, sent, known) {
  const { connectAf, connectPep } = await setUp(t);
  const [af, pep, asked] = [await connectAf(), await connectPep(), []];
  const session = af.openSession({
    onEvent: (event) => asked.push(event),
    onInformationRequest: () => known,
  });
  const { qos, gates } = await pep.establish(1, (await session.send(sent)).token, [RTP, RTCP]);
  return {
    session,
    pep,
    qos,
    asked: asked.length,
    directions: gates.map(({ direction }) => direction).sort(),
  };
}

test('the PDF asks, and decides on the answer that the AF has by then', async (t) => {
  const result = await reserve(t, informationOf('sendrecv'), informationOf('sendrecv', 'sendrecv'));
  // b=AS, and 5% of it for RTCP (TS 29.208 §7.1.1).
  const each = { qosClass: 'A', rate: 84_000 };
  t.like(result, { asked: 1, qos: { uplink: each, downlink: each } });
  t.deepEqual(result.directions, ['downlink', 'downlink', 'uplink', 'uplink']);
});

test('if the AF has no answer yet, the downlink gets QoS but no gate, until the answer settles it', async (t) => {
  const offer = informationOf('sendrecv');
  const { session, pep, qos, asked, directions } = await reserve(t, offer, offer);
  t.deepEqual([asked, qos.downlink.qosClass, directions], [1, 'A', ['uplink', 'uplink']]);
  t.true(qos.downlink.rate >= 80_000);
  const answered = session.send(informationOf('sendrecv', 'sendonly'));
  t.like((await pep.next()).qos.downlink, { qosClass: 'B', rate: 4000 });
  pep.report(1);
  await answered;
});

test('one-way media with its answer is fully described, so the AF is not asked', async (t) => {
  const result = await reserve(t, informationOf('recvonly', 'sendonly'), {});
  t.like(result, { asked: 0, qos: { uplink: { qosClass: 'B' }, downlink: { rate: 4000 } } });
});
