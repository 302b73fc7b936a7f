import { overlay } from '../base/collections.js';
import type { Bandwidth, MediaComponent, MediaFlow } from '../media/service-information.js';
import { DIRECTIONS, type Direction } from '../net/filter.js';

// Merges partial updates of media components into the stored ones (TS 29.209 §6.5.18, §6.5.20). A removed
// component or flow keeps only its number. It stays removed until a message describes it again with a status,
// as when SDP reuses an `m=` line.

export function mergeComponents(
  stored: readonly MediaComponent[],
  changes: readonly MediaComponent[],
): MediaComponent[] {
  return mergeByNumber(stored, changes, (earlier, change) => {
    const { number, status = earlier?.status } = change;
    if (status === 'removed') return { number, status };
    const flows = (earlier?.flows ?? []).map((flow) => overrideFlow(flow, change));
    return {
      ...overlay(earlier ?? { number }, change),
      bandwidth: overlay(earlier?.bandwidth ?? {}, change.bandwidth),
      flows: mergeByNumber(flows, change.flows ?? [], (flow, flowChange) =>
        mergeFlow(flow, flowChange, change),
      ),
    };
  });
}

function mergeFlow(earlier: MediaFlow | undefined, change: MediaFlow, component: MediaComponent): MediaFlow {
  const { number } = change;
  const isRemoved = earlier?.status === 'removed';
  if (change.status === 'removed' || (isRemoved && (change.status ?? component.status) === undefined))
    return { number, status: 'removed' };
  const base = earlier === undefined || isRemoved ? { number } : earlier;
  return { ...overlay(base, change), bandwidth: overlay(earlier?.bandwidth ?? {}, change.bandwidth) };
}

/** A new status or bandwidth on a component overrides the older value on its flow. */
function overrideFlow(flow: MediaFlow, { status, bandwidth }: MediaComponent): MediaFlow {
  if (flow.status === 'removed') return flow;
  const kept = DIRECTIONS.filter((direction) => bandwidth?.[direction] === undefined);
  const own: Bandwidth = Object.fromEntries(
    kept.map((direction) => [direction, flow.bandwidth?.[direction]]),
  );
  return { ...flow, status: status === undefined ? flow.status : undefined, bandwidth: own };
}

function mergeByNumber<Item extends { readonly number: number }>(
  stored: readonly Item[],
  changes: readonly Item[],
  merge: (earlier: Item | undefined, change: Item) => Item,
): Item[] {
  const items = new Map(stored.map((item) => [item.number, item]));
  for (const change of changes) items.set(change.number, merge(items.get(change.number), change));
  return [...items.values()].sort((one, other) => one.number - other.number);
}

/**
 * The direction that an SDP answer has yet to describe, since an offer gives only the filters towards the
 * offerer. One-way media also lacks a direction, but is recognised by its RTCP flow, which has both filters, or
 * else by its one-way status. Without RTCP only a missing downlink counts, which is what the terminating side
 * lacks (TS 29.208 A.1.2).
 */
export function undescribedDirection(component: MediaComponent): Direction | undefined {
  const flows = liveFlows(component);
  const missing = DIRECTIONS.filter(
    (direction) => !flows.some(({ filters }) => filters?.some((filter) => filter.direction === direction)),
  );
  if (missing.length !== 1) return undefined;
  if (flows.some(({ usage }) => usage === 'rtcp')) return missing[0];
  const isTwoWay = component.status === 'enabled' || component.status === 'disabled';
  return isTwoWay && missing[0] === 'downlink' ? 'downlink' : undefined;
}

/** Whether a media flow has a filter in this direction, or is likely to get one with the answer. */
export function runsIn(direction: Direction, component: MediaComponent, flow: MediaFlow): boolean {
  if (flow.filters?.some((filter) => filter.direction === direction)) return true;
  const status = flow.status ?? component.status;
  return (status === 'enabled' || status === 'disabled') && undescribedDirection(component) === direction;
}

export function liveFlows({ flows = [] }: MediaComponent): MediaFlow[] {
  return flows.filter(({ status }) => status !== 'removed');
}
