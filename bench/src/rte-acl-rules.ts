import { type Filter, type FilterSide, narrowsPorts } from '../../dist/net/filter.js';
import { parseFilter } from '../../dist/net/filter-parser.js';
import { PROTOCOLS_WITH_PORTS } from '../../dist/net/protocols.js';
import type { Policy } from '../../dist/policy/policy.js';

/** `RTE_ACL_FIELD_TYPE_*`. */
const FieldType = { prefix: 0, range: 1, bitMask: 2 } as const;

/** A value and its mask, a prefix and its length, or the ends of a range. */
type Condition = readonly [number, number];

/** Where rte_acl reads each field of an IPv4 packet without options: type, size and offset. */
const FIELDS = {
  protocol: [FieldType.bitMask, 1, 9],
  source: [FieldType.prefix, 4, 12],
  destination: [FieldType.prefix, 4, 16],
  sourcePort: [FieldType.range, 2, 20],
  destinationPort: [FieldType.range, 2, 22],
} as const;

type Field = keyof typeof FIELDS;
type Rule = Readonly<Record<Field, Condition>>;

/** The order in which its tries take the fields. It demands one octet first, then groups of four. */
export type FieldOrder = readonly (readonly Field[])[];

export const FIELD_ORDERS: Readonly<Record<string, FieldOrder>> = {
  'destination first': [['protocol'], ['destination'], ['source'], ['sourcePort', 'destinationPort']],
  'source first': [['protocol'], ['source'], ['destination'], ['sourcePort', 'destinationPort']],
};

/**
 * The fields and rules as bench/peers/rte_acl.cc reads them: every gate in one list. That means the same
 * as the policy as long as each filter keeps to its own UE's addresses.
 */
export function describeRules({ ues }: Policy, order: FieldOrder): string[] {
  const fields = order.flatMap((group, input) =>
    group.map((field) => {
      const [type, size, offset] = FIELDS[field];
      return `${type} ${size} ${input} ${offset}`;
    }),
  );
  const gates = ues.flatMap(({ contexts }) => contexts.flatMap(({ gates }) => gates ?? []));
  const rules = gates.flatMap(({ filter }, index) =>
    rulesOf(parseFilter(filter)).map((rule) =>
      [index + 1, ...order.flat().flatMap((field) => rule[field])].join(' '),
    ),
  );
  return [String(fields.length), ...fields, String(rules.length), ...rules];
}

function rulesOf(filter: Filter): Rule[] {
  return protocolsOf(filter).flatMap((protocol) =>
    portsOf(filter.source).flatMap((sourcePort) =>
      portsOf(filter.destination).map((destinationPort) => ({
        protocol,
        source: prefixOf(filter.source),
        destination: prefixOf(filter.destination),
        sourcePort,
        destinationPort,
      })),
    ),
  );
}

/** rte_acl reads ports from any packet, so a filter that narrows them must name protocols that have them. */
function protocolsOf(filter: Filter): Condition[] {
  const { protocol } = filter;
  if (!narrowsPorts(filter)) return [protocol === undefined ? [0, 0] : [protocol, 0xff]];
  return PROTOCOLS_WITH_PORTS.filter((number) => number === (protocol ?? number)).map((number) => [
    number,
    0xff,
  ]);
}

function portsOf({ ports }: FilterSide): Condition[] {
  return ports?.map(({ low, high }) => [low, high]) ?? [[0, 0xffff]];
}

function prefixOf({ address }: FilterSide): Condition {
  return typeof address === 'string' ? [0, 0] : [address.words[0] >>> 0, Math.clz32(~address.mask[0])];
}
