import type { Peer } from './peer.js';
import type { RuleSet } from './peer-rules.js';

/** For policies in which each UE has a /32 or a /64, and each of its filters names just that. */
export const RTE_HASH: Peer = {
  kind: 'rte_hash',
  algorithms: ['early-exit', 'branch-free', 'vector'],
  heapBytes: (rules) => 2 ** 24 + 160 * rules,
  layouts: { 'CRC hash': describeRules },
};

/** As bench/peers/hash_and_scan.h reads them. */
export function describeRules({ family, direction, ues }: RuleSet): number[] {
  const filters = ues.reduce((sum, { rules }) => sum + rules.length, 0);
  const words = [family, Number(direction === 'uplink'), ues.length, filters];
  for (const { teid, address, rules } of ues) {
    words.push(teid, ...address.words, rules.length);
    for (const rule of rules) {
      const far = direction === 'uplink' ? rule.destination : rule.source;
      words.push(...far.words, ...rule.sourcePort, ...rule.destinationPort, ...rule.protocol, far.length);
      words.push(Number(rule.isOpen));
    }
  }
  return words;
}
