import { isDeepStrictEqual } from 'node:util';
import type { GateOptions } from '../../engine/api.js';
import { type Filter, formatFilter } from '../../net/filter.js';
import type { Authorisation, GoGate } from '../../protocols/go/message-model.js';

/** The gates that can pass a packet, in the order in which the engine holds them. */
export function enforcedGates({ gates, qos }: Authorisation): { filter: Filter; open: boolean }[] {
  return gates.flatMap(({ direction, filter, open }) => (filter && qos[direction] ? { filter, open } : []));
}

export function gateOptionsOf(authorisation: Authorisation): GateOptions[] {
  return enforcedGates(authorisation).map(({ filter, open }) => ({
    filter: formatFilter(filter),
    status: open ? 'open' : 'closed',
  }));
}

/** Whether two authorisations differ only in which gates are open. Such a change needs no room in the table. */
export function differOnlyInStatus(one: Authorisation, other: Authorisation): boolean {
  const filtersOf = (each: Authorisation) => enforcedGates(each).map(({ filter }) => formatFilter(filter));
  return isDeepStrictEqual(one.qos, other.qos) && isDeepStrictEqual(filtersOf(one), filtersOf(other));
}

/**
 * Applies a gate decision, or returns the first of its gates that is unknown. Gates are matched by direction
 * and filter, and by instance identifier if several have the same filter.
 */
export function withGateChanges(
  authorisation: Authorisation,
  changes: readonly GoGate[],
): Authorisation | { unknown: GoGate } {
  const keyOf = ({ direction, filter }: GoGate) => (filter ? formatFilter(filter) : direction);
  const keys = authorisation.gates.map(keyOf);
  const gates = [...authorisation.gates];
  for (const change of changes) {
    const key = keyOf(change);
    const sameFilter = [...keys.keys()].filter((index) => keys[index] === key);
    const named = sameFilter.filter((index) => gates[index].id === change.id);
    if (sameFilter.length === 0) return { unknown: change };
    for (const index of named.length > 0 ? named : sameFilter)
      gates[index] = { ...gates[index], open: change.open };
  }
  return { ...authorisation, gates };
}
