import type { Family } from '../../../dist/net/address.js';
import { type Direction, type Filter, type FilterSide, narrowsPorts } from '../../../dist/net/filter.js';
import { parseFilter } from '../../../dist/net/filter-parser.js';
import {
  type Prefix,
  parsePrefix,
  parseUePrefix,
  prefixLengthOf,
  prefixOf,
} from '../../../dist/net/prefix.js';
import { PROTOCOLS_WITH_PORTS } from '../../../dist/net/protocols.js';
import type { Workload } from '../../../dist/tools/bench/workload.js';

/** A value and its mask, or the ends of a range. */
export type Condition = readonly [number, number];

/** A gate as a five-tuple. A gate may take several. */
export interface Rule {
  /** Counting from 1 through the whole policy. */
  readonly gate: number;
  readonly isOpen: boolean;
  readonly protocol: Condition;
  readonly source: Prefix;
  readonly destination: Prefix;
  readonly sourcePort: Condition;
  readonly destinationPort: Condition;
}

export interface UeRules {
  readonly address: Prefix;
  readonly teid: number;
  readonly rules: readonly Rule[];
}

/** A policy in the peers' terms. */
export interface RuleSet {
  readonly family: Family;
  readonly direction: Direction;
  readonly ues: readonly UeRules[];
}

const ANY = { 4: parsePrefix('0.0.0.0/0'), 6: parsePrefix('::/0') } as const;

/** For workloads of one family and one direction, whose UEs each have one address and one context. */
export function ruleSetOf({ policy, traces: [{ direction }] }: Workload): RuleSet {
  let gate = 0;
  const ues = policy.ues.map(({ address: [text], contexts: [{ teid, gates }] }): UeRules => {
    const address = parseUePrefix(text);
    const rules = (gates ?? []).flatMap(({ filter, status }) =>
      rulesOf(parseFilter(filter), ++gate, status === 'open', address),
    );
    return { address, teid, rules };
  });
  return { family: ues[0].address.family, direction, ues };
}

function rulesOf(filter: Filter, gate: number, isOpen: boolean, ue: Prefix): Rule[] {
  const [source, destination] = [addressOf(filter.source, ue), addressOf(filter.destination, ue)];
  return protocolsOf(filter).flatMap((protocol) =>
    portsOf(filter.source).flatMap((sourcePort) =>
      portsOf(filter.destination).map((destinationPort) => ({
        gate,
        isOpen,
        protocol,
        source,
        destination,
        sourcePort,
        destinationPort,
      })),
    ),
  );
}

/** Peers read ports from any packet, so a filter that narrows them must name protocols that have them. */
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

function addressOf({ address }: FilterSide, ue: Prefix): Prefix {
  if (address === 'assigned') return ue;
  return address === 'any' ? ANY[ue.family] : prefixOf(address, prefixLengthOf(address));
}
