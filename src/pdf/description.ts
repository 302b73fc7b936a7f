import type { MediaComponent, ServiceInformation } from '../media/service-information.js';
import { DIRECTIONS, type Direction } from '../net/filter.js';
import { liveFlows, mergeComponents, runsIn } from './components.js';
import { ServiceInformationError } from './errors.js';
import { authoriseFlows, type Flows, flowKey, keepClosed, mergeEarlyDialogues } from './flows.js';
import { checkGroups, checkGroupsNotSplit, type Groups } from './grouping.js';
import { isAudioOrVideo } from './qos.js';
import type { OperatorPolicy } from './settings.js';
import { checkFilterCount, checkInformation } from './validation.js';

/** The service information that an AF has given for a session, and the authorised flows derived from it. */
export interface Description {
  /** While the session is forked, these are the components as the latest early dialogue describes them. */
  readonly components: readonly MediaComponent[];
  readonly groups: Groups;
  readonly icid: Uint8Array | undefined;
  readonly isForked: boolean;
  /**
   * The directions of the audio and video flows that were removed since such a flow was last added. They still
   * count when the QoS class is derived.
   */
  readonly pastDirections: readonly Direction[];
  readonly flows: Flows;
  /**
   * The numbers of the components whose closed gates stay closed until the AF restates them. See `rollBack`.
   */
  readonly heldClosed: readonly number[];
}

export const NO_DESCRIPTION: Description = {
  components: [],
  groups: [],
  icid: undefined,
  isForked: false,
  pastDirections: [],
  flows: new Map(),
  heldClosed: [],
};

/** Gives the description after an update, or throws a `ServiceInformationError`. */
export function applyUpdate(
  before: Description,
  information: ServiceInformation,
  policy: OperatorPolicy,
  maxFlows: number,
): Description {
  checkInformation(information);
  const { components: changes = [], severalDialogues = false, icid } = information;
  // The final answer replaces all that the early dialogues gave (TS 29.209 Annex A.1.2). An update without
  // components only refreshes the session, and is not the final answer.
  const isFinal = before.isForked && !severalDialogues && changes.length > 0;
  if (isFinal && changes.every(({ flows = [], status }) => flows.length === 0 && status !== 'removed'))
    throw new ServiceInformationError({}, 'the update that ends forking must describe its flows in full');
  const isForked = severalDialogues || (before.isForked && !isFinal);
  const components = mergeComponents(isFinal ? [] : before.components, changes);
  // Removed components and flows count towards the limit, since their numbers are still stored.
  checkCount(
    components.reduce((count, { flows = [] }) => count + Math.max(flows.length, 1), 0),
    maxFlows,
  );

  const media = audioAndVideoOf(components);
  const pastDirections = isFinal ? [] : pastDirectionsAfter(before, media);
  const isStreaming = new Set([...pastDirections, ...[...media.values()].flat()]).size === 1;
  const heldClosed = before.heldClosed.filter(
    (number) => !changes.some((change) => restatesGates(change, number)),
  );
  const latest = keepClosed(authoriseFlows(components, isStreaming, policy), before.flows, heldClosed);
  const flows = isForked ? mergeEarlyDialogues(before.flows, latest) : latest;
  checkCount(flows.size, maxFlows);
  for (const { id, classifiers } of flows.values()) checkFilterCount(id, classifiers.length);

  return {
    components,
    groups: regroup(before, information.groups, components, flows),
    // The ICID is copied, because a view would keep the whole received message in memory.
    icid: icid?.length ? Uint8Array.from(icid) : before.icid,
    isForked,
    pastDirections,
    flows,
    heldClosed,
  };
}

/**
 * Undoes an update that a GGSN did not enforce, except that the gates which it closed stay closed. The AF may
 * assume either description, so a gate is open only if both allow it.
 */
export function rollBack(before: Description, failed: Description): Description {
  const heldClosed = [...new Set([...before.flows.values()].map(({ id }) => id.component))];
  return { ...before, flows: keepClosed(before.flows, failed.flows, heldClosed), heldClosed };
}

function restatesGates({ number, status, flows = [] }: MediaComponent, component: number): boolean {
  return number === component && (status !== undefined || flows.length > 0);
}

function checkCount(count: number, maxFlows: number): void {
  if (count > maxFlows) throw new ServiceInformationError({}, `a session has at most ${maxFlows} flows`);
}

/** The directions in which each audio and video flow runs, RTCP aside. */
function audioAndVideoOf(components: readonly MediaComponent[]): Map<number, Direction[]> {
  const media = new Map<number, Direction[]>();
  for (const component of components.filter(isAudioOrVideo)) {
    for (const flow of liveFlows(component)) {
      const directions = DIRECTIONS.filter((direction) => runsIn(direction, component, flow));
      if (flow.usage !== 'rtcp')
        media.set(flowKey({ component: component.number, flow: flow.number }), directions);
    }
  }
  return media;
}

/**
 * Removing media leaves the QoS class of the rest unchanged, and adding media derives it again (TS 29.208
 * §7.1.1).
 */
function pastDirectionsAfter(before: Description, media: ReadonlyMap<number, Direction[]>): Direction[] {
  const earlier = audioAndVideoOf(before.components);
  if ([...media.keys()].some((key) => !earlier.has(key))) return [];
  const removed = [...earlier].flatMap(([key, directions]) => (media.has(key) ? [] : directions));
  return DIRECTIONS.filter((direction) => [...removed, ...before.pastDirections].includes(direction));
}

function regroup(
  before: Description,
  groups: Groups | undefined,
  components: readonly MediaComponent[],
  flows: Flows,
): Groups {
  if (!groups?.length) return before.groups;
  checkGroups(groups, components);
  const retained = [...flows].flatMap(([key, { id }]) => (before.flows.has(key) ? id : []));
  checkGroupsNotSplit(before.groups, groups, retained);
  return groups;
}
