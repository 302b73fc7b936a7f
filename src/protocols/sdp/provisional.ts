import {
  enabledDirections,
  type FlowStatus,
  type MediaComponent,
  type MediaFlow,
  type ServiceInformation,
  statusOf,
} from '../../media/service-information.js';
import { DIRECTIONS, type Direction } from '../../net/filter.js';

// The answer to a re-INVITE may come in a provisional response. It authorises resources and closes gates
// at once (TS 29.208 A.4), but only the 200 OK opens any (A.3.1).

type Media = Pick<ServiceInformation, 'components' | 'groups'>;

/** The media of a provisional answer, enabled only where the `committed` media already let packets pass. */
export function limitToCommitted({ components = [], groups }: Media, committed: Media): ServiceInformation {
  return {
    ...(groups && { groups }),
    components: components.map((component) => {
      if (component.status === 'removed') return component;
      // An `m=` line that is used again for another type of media counts as new (RFC 3264 §8.3.3).
      const before = committed.components?.find(
        ({ number, mediaType }) => number === component.number && mediaType === component.mediaType,
      );
      return limitComponent(component, before ?? { number: component.number, status: 'disabled' });
    }),
  };
}

function limitComponent(component: MediaComponent, before: MediaComponent): MediaComponent {
  const status = statusOf(openInBoth(component.status, before.status));
  const flows = component.flows?.map((flow): MediaFlow => {
    if (flow.status === 'removed') return flow;
    const earlier = before.flows?.find(({ number, usage }) => number === flow.number && usage === flow.usage);
    if (earlier === undefined || earlier.status === 'disabled') return { ...flow, status: 'disabled' };
    if (flow.usage === 'rtcp') return withEarlierFilters(flow, earlier, DIRECTIONS);
    // A port that is shared with RTCP has a status of its own.
    const open = openInBoth(flow.status ?? component.status, earlier.status ?? before.status);
    const own = statusOf(open) === status ? undefined : statusOf(open);
    return withEarlierFilters({ ...flow, status: own }, earlier, open);
  });
  return { ...component, status, flows };
}

function openInBoth(one: FlowStatus | undefined, other: FlowStatus | undefined): Direction[] {
  return enabledDirections(one).filter((direction) => enabledDirections(other).includes(direction));
}

/** An open gate keeps its filter, so the call goes on at the old address and port, and not yet at the new. */
function withEarlierFilters(flow: MediaFlow, earlier: MediaFlow, open: readonly Direction[]): MediaFlow {
  const filters = DIRECTIONS.flatMap((direction) => {
    const { filters = [] } = open.includes(direction) ? earlier : flow;
    return filters.filter((filter) => filter.direction === direction);
  });
  return { ...flow, filters };
}

/** The `committed` media again after a failed re-INVITE (RFC 3261 §14.1), with whatever that added removed. */
export function restoreCommitted(proposed: Media, committed: Media): ServiceInformation {
  const { components = [] } = proposed;
  const groups = committed.groups ?? proposed.groups;
  const restored = committed.components?.map((component) => {
    const added = components.find(({ number }) => number === component.number)?.flows;
    if (component.flows === undefined || added === undefined) return component;
    return { ...component, flows: [...component.flows, ...removalsOf(added, component.flows)] };
  });
  return {
    components: [...(restored ?? []), ...removalsOf(components, restored ?? [])],
    ...(groups && { groups }),
  };
}

function removalsOf(items: readonly { number: number }[], kept: readonly { number: number }[]) {
  return items
    .filter((item) => !kept.some(({ number }) => number === item.number))
    .map(({ number }) => ({ number, status: 'removed' as const }));
}
