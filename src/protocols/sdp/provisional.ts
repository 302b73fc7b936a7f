import {
  enabledDirections,
  type MediaComponent,
  type MediaFlow,
  type ServiceInformation,
  statusOf,
} from '../../media/service-information.js';
import { DIRECTIONS, type Direction } from '../../net/filter.js';

// The answer to a re-INVITE may come in a provisional response. It authorises resources and closes gates
// at once (TS 29.208 A.4), but only the 200 OK opens any (A.3.1).

type Media = Pick<ServiceInformation, 'components'>;

/** The media of a provisional answer, enabled only where the `committed` media already let packets pass. */
export function limitToCommitted({ components = [] }: Media, committed: Media): ServiceInformation {
  return {
    components: components.map((component) => {
      if (component.status === 'removed') return component;
      // An `m=` line that is used again for another type of media counts as new (RFC 3264 §8.3.3).
      const before = committed.components?.find(
        ({ number, mediaType }) => number === component.number && mediaType === component.mediaType,
      );
      return before === undefined ? { ...component, status: 'disabled' } : limitComponent(component, before);
    }),
  };
}

function limitComponent(component: MediaComponent, before: MediaComponent): MediaComponent {
  const wasOpen = enabledDirections(before.status);
  const open = enabledDirections(component.status).filter((direction) => wasOpen.includes(direction));
  const flows = component.flows?.map((flow): MediaFlow => {
    if (flow.status === 'removed') return flow;
    const earlier = before.flows?.find(({ number, usage }) => number === flow.number && usage === flow.usage);
    if (earlier === undefined || earlier.status === 'disabled') return { ...flow, status: 'disabled' };
    return withEarlierFilters(flow, earlier, flow.usage === 'rtcp' ? DIRECTIONS : open);
  });
  return { ...component, status: statusOf(open), flows };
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
export function restoreCommitted({ components = [] }: Media, committed: Media): ServiceInformation {
  const restored = committed.components?.map((component) => {
    const added = components.find(({ number }) => number === component.number)?.flows;
    if (component.flows === undefined || added === undefined) return component;
    return { ...component, flows: [...component.flows, ...removalsOf(added, component.flows)] };
  });
  return { components: [...(restored ?? []), ...removalsOf(components, restored ?? [])] };
}

function removalsOf(items: readonly { number: number }[], kept: readonly { number: number }[]) {
  return items
    .filter((item) => !kept.some(({ number }) => number === item.number))
    .map(({ number }) => ({ number, status: 'removed' as const }));
}
