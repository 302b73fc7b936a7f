import type { Filter, FilterSide } from '../../net/filter.js';
import { covers } from '../../net/prefix.js';
import type { FlowBinding } from '../bindings.js';
import type { Classifier } from '../classifiers.js';
import { addressKey, ueAddressIn } from '../session-index.js';

// A removed flow keeps its closed gates until its bearer ends, so that its packets do not fall through to the
// default context. But a GGSN tries downlink gates in the order in which the contexts were activated, so such a
// gate would shut out the UE's next call on the same port. The PDF therefore relocates it to the newer bearer,
// behind that bearer's own gates, where it still stops whatever the new call does not match.

/**
 * A UE has at most 11 contexts, with NSAPIs 5 to 15. The limit bounds the work if more bearers name one
 * address.
 */
const MAX_CONTEXTS_PER_UE = 11;

/** The closed downlink gates that one bearer gives to newer bearers, and takes from older ones. */
export interface Relocation {
  /** The `Classifier.key` of each gate that the bearer gives up. */
  readonly outgoing: ReadonlySet<string>;
  readonly incoming: readonly Classifier[];
}

interface ActivatedBearer {
  readonly flowBindings: readonly FlowBinding[];
  /** Rises with the order in which the GGSN activated the contexts. */
  readonly activation: number;
}

/** The authorised bearers of one GGSN, by the UE addresses in their downlink filters. */
export class BearersByUe<Bearer extends ActivatedBearer> {
  readonly #bearers = new Map<string, readonly Bearer[]>();

  /** Moves a bearer from the keys `before` to the keys `now`. Both come from `ueKeysOf`. */
  update(bearer: Bearer, before: readonly string[], now: readonly string[]): void {
    for (const key of before) {
      if (now.includes(key)) continue;
      const others = this.at([key]).filter((other) => other !== bearer);
      if (others.length > 0) this.#bearers.set(key, others);
      else this.#bearers.delete(key);
    }
    for (const key of now)
      if (!before.includes(key))
        this.#bearers.set(key, [...this.at([key]), bearer].slice(-MAX_CONTEXTS_PER_UE));
  }

  /** The bearers under any of these keys, in the order of their activation. */
  at(keys: readonly string[]): Bearer[] {
    const bearers = new Set<Bearer>();
    for (const key of keys) for (const bearer of this.#bearers.get(key) ?? []) bearers.add(bearer);
    return [...bearers].sort((one, other) => one.activation - other.activation);
  }
}

/** Go does not name the UE, so its addresses are taken from the filters. */
export function ueKeysOf(flowBindings: readonly FlowBinding[]): string[] {
  const keys = new Set<string>();
  for (const { filter } of downlinkGatesOf(flowBindings)) {
    const address = ueAddressIn(filter);
    if (address !== undefined) keys.add(addressKey(address));
  }
  return [...keys];
}

/**
 * The gates that `bearer` gives and takes, or undefined if there are none. `bearers` are all those of the UE,
 * in the order of their activation.
 */
export function relocationOf(
  bearer: ActivatedBearer,
  bearers: readonly ActivatedBearer[],
): Relocation | undefined {
  if (bearers.length < 2) return undefined;
  const outgoing = new Set<string>();
  const incoming: Classifier[] = [];
  for (const source of bearers) {
    for (const gate of downlinkGatesOf(source.flowBindings.filter(({ status }) => status === 'removed'))) {
      // The gate overlaps itself, so it stays where it is unless a newer bearer needs its packets.
      const target = bearers.findLast(({ flowBindings }) =>
        downlinkGatesOf(flowBindings).some(({ filter }) => filtersOverlap(filter, gate.filter)),
      );
      if (target === source) continue;
      if (source === bearer) outgoing.add(gate.key);
      if (target === bearer) incoming.push(gate);
    }
  }
  return outgoing.size + incoming.length > 0 ? { outgoing, incoming } : undefined;
}

function downlinkGatesOf(flowBindings: readonly FlowBinding[]): Classifier[] {
  const gates: Classifier[] = [];
  for (const { flow } of flowBindings)
    for (const gate of flow.classifiers) if (gate.filter.direction === 'downlink') gates.push(gate);
  return gates;
}

/** Whether some packet matches both. An AF's filters have no options (TS 29.209 §6.5.8). */
function filtersOverlap(one: Filter, other: Filter): boolean {
  return (
    (one.protocol === undefined || other.protocol === undefined || one.protocol === other.protocol) &&
    sidesOverlap(one.destination, other.destination) &&
    sidesOverlap(one.source, other.source)
  );
}

function sidesOverlap(one: FilterSide, other: FilterSide): boolean {
  const sharePort =
    one.ports === undefined ||
    one.ports.some(
      ({ low, high }) => other.ports?.some((each) => low <= each.high && each.low <= high) ?? true,
    );
  if (typeof one.address === 'string' || typeof other.address === 'string') return sharePort;
  return sharePort && (covers(one.address, other.address) || covers(other.address, one.address));
}
