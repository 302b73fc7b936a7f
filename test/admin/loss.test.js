import { DROP_CODES } from '../../dist/engine/verdicts.js';
import { temporaryDirectory } from '../support/files.js';
import { inNamespace } from '../support/namespace.js';
import { testNeeding } from '../support/needs.js';

const SCENARIOS = new URL('./loss-scenarios.js', import.meta.url).href;

const OVERRUNS = { udp: 'socket-overrun', tun: 'tun-overrun', raw: 'ring-overrun' };

for (const [port, overrun] of Object.entries(OVERRUNS)) {
  testNeeding('addon', 'namespaces')(
    `with Gi on ${port}, sent equals forwarded plus the drops in the metrics`,
    async (t) => {
      const directory = temporaryDirectory(t);
      const { planned, flood, sent, arrived, metrics } = await inNamespace(SCENARIOS, 'mixOfLosses', {
        port,
        directory,
      });
      const fates = Object.keys(planned).map((fate) => fate.split(' ')[1]);
      t.deepEqual([...new Set(fates)].sort(), ['forward', ...Object.keys(DROP_CODES)].sort());

      for (const [direction, kernelReason] of [
        ['uplink', 'socket-overrun'],
        ['downlink', overrun],
      ]) {
        const dropsOf = (reason) => metrics[`dropped_packets_total{direction=${direction},reason=${reason}}`];
        const forwarded = metrics[`packets_total{direction=${direction},verdict=forward}`];
        const drops = Object.entries(metrics)
          .filter(([series]) => series.startsWith(`dropped_packets_total{direction=${direction},`))
          .reduce((sum, [, packets]) => sum + packets, 0);
        t.is(forwarded + drops, sent[direction], direction);
        t.is(metrics[`packets_total{direction=${direction},verdict=drop}`], drops);
        t.deepEqual([forwarded, arrived[direction]], Array(2).fill(planned[`${direction} forward`]));
        t.true(dropsOf(kernelReason) > 0, `${direction} ${kernelReason}`);
        for (const reason of Object.keys(DROP_CODES)) {
          const ofFlood = reason === 'gate-closed' ? flood - dropsOf(kernelReason) : 0;
          t.is(dropsOf(reason), (planned[`${direction} ${reason}`] ?? 0) + ofFlood, `${direction} ${reason}`);
        }
      }
    },
  );
}
