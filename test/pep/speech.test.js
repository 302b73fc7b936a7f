// G.711 through a real PDF and GGSN on default settings. The packets are judged at simulated times.
import test from 'ava';
import { parsePacket } from '../../dist/index.js';
import { bound, conversational, startNetwork } from '../support/go-network.js';
import { media } from '../support/media.js';
import { farEndOf } from '../support/traffic.js';

const NO_BANDWIDTH = { bandwidth: undefined, rsBandwidth: undefined, rrBandwidth: undefined };
const QOS = {
  conversational: conversational(256_000),
  interactive: { trafficClass: 'interactive', maximumRate: { uplink: 256_000, downlink: 256_000 } },
};
const [UDP, RTP, SRTP_TAG] = [8, 12, 10];

for (const [type, ipHeader, trafficClass] of [
  ['ipv4', 20, 'conversational'],
  ['ipv6', 40, 'conversational'],
  ['ipv6', 40, 'interactive'],
]) {
  test(`G.711 with no bandwidth loses nothing: ${type}, ${trafficClass}`, async (t) => {
    const { pdf, ggsn, primary, address } = await startNetwork(t, { activation: { type } });
    t.is(address.includes(':'), type === 'ipv6');
    const session = pdf.open({ components: [media(1, { ue: address, ...NO_BANDWIDTH })] });
    await primary.activateSecondary(bound(session, '1,1 1,2', QOS[trafficClass]));
    const { teid } = [...ggsn.engine.ues()][0].contexts[1];
    const [ue, far] = [address, farEndOf(address)].map((host) => (type === 'ipv6' ? `[${host}]` : host));
    const bothWays = (port, length) =>
      [
        `udp ${far}:9 > ${ue}:${port} length ${length}`,
        `udp ${ue}:9 > ${far}:${port} length ${length} teid ${teid}`,
      ].map((line) => parsePacket(line));
    const rtcp = bothWays(5001, 200);
    const verdicts = new Set();
    for (const [call, packetTime] of [10, 20, 30, 60].entries()) {
      const speech = bothWays(5000, ipHeader + UDP + RTP + 8 * packetTime + SRTP_TAG);
      for (let elapsed = 0; elapsed < 30_000; elapsed += packetTime) {
        const packets = elapsed % 600 === 0 ? [...speech, ...rtcp] : speech;
        const time = call * 30_000 + elapsed;
        for (const { verdict, reason } of ggsn.engine.judgeBatch(packets, { time, police: true }))
          verdicts.add(reason ?? verdict);
      }
    }
    t.deepEqual([...verdicts], ['forward']);
  });
}
