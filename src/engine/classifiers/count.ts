import type { PacketBatch } from '../batch.js';
import { Counters } from '../layout.js';
import { Code } from '../verdicts.js';

export function countBatch(counters: Float64Array, batch: PacketBatch): void {
  const { verdicts, rules, ipLengths, count } = batch;
  const totals = batch.direction === 'uplink' ? Counters.uplinkTotals : 0;
  for (let index = 0; index < count; index++) {
    const verdict = verdicts[index];
    const total = totals + verdict * 2;
    const rule = Counters.rules + rules[index] * Counters.perRule + (verdict === Code.forward ? 0 : 2);
    counters[total] += 1;
    counters[total + 1] += ipLengths[index];
    counters[rule] += 1;
    counters[rule + 1] += ipLengths[index];
  }
}
