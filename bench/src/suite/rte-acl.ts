import type { Direction } from '../../../dist/net/filter.js';
import type { Peer } from './peer.js';
import type { Condition, Rule, RuleSet } from './peer-rules.js';

/** `RTE_ACL_FIELD_TYPE_*`. */
const FieldType = { prefix: 0, range: 1, bitMask: 2 } as const;

/** Where the fields lie in a packet without options or extension headers. */
const OFFSETS = {
  4: { protocol: 9, source: 12, destination: 16, sourcePort: 20, destinationPort: 22 },
  6: { protocol: 6, source: 8, destination: 24, sourcePort: 40, destinationPort: 42 },
} as const;
const IP_OFFSET: Readonly<Record<Direction, number>> = { downlink: 0, uplink: 8 };
const TEID_OFFSET = 4;

interface Field {
  readonly type: number;
  readonly size: number;
  readonly offset: number;
  conditionOf(rule: Rule, teid: number): Condition;
}

/** What its tries take in one step. It demands one octet first, then groups of four. */
type Group = readonly Field[];

/** Every gate in one list. That means the same as the policy while each keeps to its own UE's address. */
export const RTE_ACL: Peer = {
  kind: 'rte_acl',
  algorithms: ['scalar', 'sse', 'avx2', 'neon', 'avx512x16', 'avx512x32'],
  heapBytes: (rules) => 2 ** 29 + 4096 * rules,
  layouts: {
    'destination first': (set) => describe(set, ['destination', 'source']),
    'source first': (set) => describe(set, ['source', 'destination']),
  },
};

type End = 'source' | 'destination';

/** As bench/peers/rte_acl.cc reads it. */
function describe(set: RuleSet, order: readonly End[]): number[] {
  const groups = groupsOf(set, order);
  const fields = groups.flat();
  const words = [
    fields.length,
    ...groups.flatMap((group, input) =>
      group.flatMap(({ type, size, offset }) => [type, size, input, offset]),
    ),
    set.ues.reduce((sum, { rules }) => sum + rules.length, 0),
  ];
  for (const { teid, rules } of set.ues) {
    for (const rule of rules) for (const field of fields) words.push(...field.conditionOf(rule, teid));
  }
  return words;
}

function groupsOf({ family, direction }: RuleSet, order: readonly End[]): Group[] {
  const offsetOf = (name: keyof (typeof OFFSETS)[4]) => IP_OFFSET[direction] + OFFSETS[family][name];
  const plain = (name: 'protocol' | `${End}Port`, type: number, size: number): Field => ({
    type,
    size,
    offset: offsetOf(name),
    conditionOf: (rule) => rule[name],
  });
  const word = (offset: number, conditionOf: Field['conditionOf']): Group => [
    { type: FieldType.prefix, size: 4, offset, conditionOf },
  ];
  const address = (end: End) =>
    Array.from({ length: family === 4 ? 1 : 4 }, (_, index) =>
      word(offsetOf(end) + 4 * index, (rule) => [rule[end].words[index], Math.clz32(~rule[end].mask[index])]),
    );
  const tunnel = direction === 'uplink' ? [word(TEID_OFFSET, (_, teid) => [teid, 32])] : [];
  return [
    [plain('protocol', FieldType.bitMask, 1)],
    ...order.flatMap((end) => (end === 'source' ? [...tunnel, ...address(end)] : address(end))),
    [plain('sourcePort', FieldType.range, 2), plain('destinationPort', FieldType.range, 2)],
  ];
}
