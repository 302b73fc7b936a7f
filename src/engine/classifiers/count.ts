import type { PacketBatch } from '../batch.js';
import { Counters, RuleWord } from '../layout.js';

/**
 * One batch's packets and bytes by verdict. They are summed as integers first, because consecutive additions
 * to the same double have a longer latency.
 */
const totals = new Int32Array((RuleWord.verdictMask + 1) * 2);

export function countBatch(counters: Float64Array, batch: PacketBatch): void {
  const { verdicts, rules, ipLengths, count } = batch;
  const sums = totals.fill(0);
  for (let index = 0; index < count; index++) {
    const verdict = verdicts[index];
    const length = ipLengths[index];
    // Only `forward` is zero. A branch here would be mispredicted.
    const isDropped = (0 - verdict) >>> 31;
    const rule = Counters.rules + rules[index] * Counters.perRule + isDropped * 2;
    sums[verdict * 2] += 1;
    sums[verdict * 2 + 1] += length;
    counters[rule] += 1;
    counters[rule + 1] += length;
  }
  const first = batch.direction === 'uplink' ? Counters.uplinkTotals : 0;
  for (let word = 0; word < sums.length; word++) counters[first + word] += sums[word] >>> 0;
}
