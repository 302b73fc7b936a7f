import { testNeeding } from '../support/needs.js';
import { followGuide } from './follow.js';

testNeeding('addon', 'namespaces')('the benchmark guide gives engine rates and a live report', (t) => {
  const { stdout, read } = followGuide(t, 'benchmark.md', { isolated: true });
  const rates = [...stdout.matchAll(/^Rate +([\d.]+) million|"mpps": ?([\d.]+)/gm)];
  t.deepEqual(
    rates.map(([, text, json]) => Number(text ?? json) > 0),
    [true, true, true],
  );
  for (const part of [/downlink/i, /uplink/i, /leaked/i, /<svg/]) t.regex(read('live.html'), part);
});
