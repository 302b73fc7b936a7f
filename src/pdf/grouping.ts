import type { FlowIdentifier } from '../media/binding.js';
import type { FlowSet, MediaComponent } from '../media/service-information.js';
import { ServiceInformationError } from './errors.js';

// Which flows may share a PDP context (TS 29.209 §6.5.9).

export type Groups = readonly (readonly FlowSet[])[];

/** The index of a flow's group, or -1 if it is in none. Flows with the same index may share a PDP context. */
export function groupOf(groups: Groups, id: FlowIdentifier): number {
  return groups.findIndex((group) => holds(group, id));
}

function holds(group: readonly FlowSet[], { component, flow }: FlowIdentifier): boolean {
  return group.some((set) => set.component === component && (!set.flows?.length || set.flows.includes(flow)));
}

/** Each group must name what has been described, and no flow may be named twice. */
export function checkGroups(groups: Groups, components: readonly MediaComponent[]): void {
  if (groups.length > 1 && groups.some((group) => group.length === 0))
    throw new ServiceInformationError({}, 'an empty group clears the grouping, and so must stand alone');
  const named = new Map<number, Set<number> | 'all'>();
  for (const { component, flows = [] } of groups.flat()) {
    const described = components.find(({ number }) => number === component);
    const earlier = named.get(component);
    if (described === undefined)
      throw new ServiceInformationError({ component }, 'it is in a group, but not described');
    if (earlier === 'all' || (earlier !== undefined && flows.length === 0))
      throw new ServiceInformationError({ component }, 'it is grouped twice');
    const seen = earlier ?? new Set();
    for (const flow of flows) {
      if (seen.has(flow)) throw new ServiceInformationError({ component, flow }, 'it is grouped twice');
      if (described.status !== 'removed' && !described.flows?.some(({ number }) => number === flow))
        throw new ServiceInformationError({ component, flow }, 'it is in a group, but not described');
      seen.add(flow);
    }
    named.set(component, flows.length === 0 ? 'all' : seen);
  }
}

/**
 * Refuses a grouping that separates flows which could share a PDP context before, because they may already
 * share one.
 */
export function checkGroupsNotSplit(before: Groups, after: Groups, flows: readonly FlowIdentifier[]): void {
  const firstOfGroup = new Map<number, FlowIdentifier>();
  for (const id of flows) {
    const group = groupOf(before, id);
    const first = firstOfGroup.get(group) ?? id;
    firstOfGroup.set(group, first);
    if (groupOf(after, id) !== groupOf(after, first)) {
      const cause = `the new grouping parts it from <${first.component},${first.flow}>, which it could join before`;
      throw new ServiceInformationError(id, cause);
    }
  }
}
