import { DIRECTIONS, type Direction } from '../../net/filter.js';
import type { Authorisation, AuthorisedQos, GoGate } from '../../protocols/go/message-model.js';
import type { FlowBinding } from '../bindings.js';
import { type Classifier, mergeClassifiers } from '../classifiers.js';
import { higherClass } from '../qos.js';
import type { Relocation } from './gate-relocation.js';

// Builds the authorisation of a bearer, and the decision that takes a GGSN from one authorisation to the next.

export type Gate = GoGate & Classifier;

/** A complete authorisation. It always lists its ICIDs, which a decision may omit. */
export interface BearerAuthorisation extends Authorisation {
  readonly gates: readonly Gate[];
}

export const NO_AUTHORISATION: BearerAuthorisation = { qos: {}, gates: [], icids: [] };

export type Change =
  | ({ readonly kind: 'authorise' } & BearerAuthorisation)
  | { readonly kind: 'gates'; readonly gates: readonly Gate[] };

/**
 * Authorises a bearer for the highest QoS class of its flows and the sum of their rates, up to `maxRate` bit/s
 * (TS 29.207 §5.2.1.1). A `maxIcids` of zero means no limit.
 */
export function authorise(
  flowBindings: readonly FlowBinding[],
  maxRate: number,
  maxIcids: number,
  relocation?: Relocation,
): BearerAuthorisation {
  const gates = orderedClassifiers(flowBindings, relocation).map(({ key, filter, open }, index) => ({
    id: index + 1,
    direction: filter.direction,
    key,
    filter,
    open,
  }));
  const flows = flowBindings.map(({ flow }) => flow);
  const qosClass = flows.map((flow) => flow.qosClass).reduce(higherClass);
  const qos: Partial<Record<Direction, AuthorisedQos>> = {};
  for (const direction of DIRECTIONS) {
    const rate = flows.reduce((sum, { rates }) => sum + rates[direction], 0);
    const isUsed = flows.some(
      ({ classifiers, undescribed }) =>
        undescribed === direction || classifiers.some(({ filter }) => filter.direction === direction),
    );
    if (isUsed) qos[direction] = { qosClass, rate: Math.min(rate, maxRate) };
  }
  const sessions = new Set(flowBindings.map(({ session }) => session));
  const icids = [...sessions].flatMap(({ description: { icid } }) => (icid ? [icid] : []));
  return { qos, gates, icids: maxIcids > 0 ? icids.slice(0, maxIcids) : icids };
}

/** The first match decides, so the closed gates of removed flows go behind those of live ones. */
function orderedClassifiers(
  flowBindings: readonly FlowBinding[],
  relocation: Relocation | undefined,
): Classifier[] {
  const live: Classifier[] = [];
  const removed: Classifier[] = [];
  for (const { status, flow } of flowBindings) (status === 'live' ? live : removed).push(...flow.classifiers);
  const kept = removed.filter((classifier) => !relocation?.outgoing.has(classifier.key));
  return mergeClassifiers([...live, ...kept, ...(relocation?.incoming ?? [])]);
}

/** A full authorisation decision. It omits the ICIDs if the GGSN already has them all. */
export function fullDecision(
  installed: BearerAuthorisation | undefined,
  wanted: BearerAuthorisation,
): Change {
  return {
    kind: 'authorise',
    ...wanted,
    icids: installed && hasIcids(installed, wanted) ? [] : wanted.icids,
  };
}

/**
 * The smallest decision that turns `installed` into `wanted`: none, a gate decision (§5.2.1.4), or a full
 * authorisation (§5.2.1.2).
 */
export function decisionBetween(
  installed: BearerAuthorisation | undefined,
  wanted: BearerAuthorisation,
): Change | undefined {
  if (installed === undefined || !hasSameQos(installed, wanted) || !hasIcids(installed, wanted))
    return fullDecision(installed, wanted);
  const statuses = statusesOf(wanted.gates);
  if (installed.gates.length !== statuses.size || !installed.gates.every(({ key }) => statuses.has(key)))
    return fullDecision(installed, wanted);
  const changed = installed.gates.filter(({ key, open }) => statuses.get(key) !== open);
  if (changed.length === 0) return undefined;
  return { kind: 'gates', gates: changed.map((gate) => ({ ...gate, open: !gate.open })) };
}

/** The authorisation that is installed at a GGSN once it has carried out a change. */
export function applyChange(
  installed: BearerAuthorisation | undefined,
  change: Change,
): BearerAuthorisation | undefined {
  if (change.kind === 'authorise') {
    const { qos, gates, icids } = change;
    return { qos, gates, icids: icids.length > 0 ? icids : (installed?.icids ?? []) };
  }
  const statuses = statusesOf(change.gates);
  return (
    installed && {
      ...installed,
      gates: installed.gates.map((gate) => ({ ...gate, open: statuses.get(gate.key) ?? gate.open })),
    }
  );
}

/** Whether `installed` has an open gate that `wanted` does not. True if what is installed is unknown. */
export function leavesGateOpen(
  installed: BearerAuthorisation | undefined,
  wanted: BearerAuthorisation,
): boolean {
  const statuses = statusesOf(wanted.gates);
  return installed === undefined || installed.gates.some(({ key, open }) => open && !statuses.get(key));
}

function statusesOf(gates: readonly Gate[]): Map<string, boolean> {
  return new Map(gates.map(({ key, open }) => [key, open]));
}

function hasSameQos({ qos: one }: Authorisation, { qos: other }: Authorisation): boolean {
  return DIRECTIONS.every(
    (direction) =>
      one[direction]?.qosClass === other[direction]?.qosClass &&
      one[direction]?.rate === other[direction]?.rate,
  );
}

function hasIcids(installed: Authorisation, wanted: Authorisation): boolean {
  return wanted.icids.every((icid) => installed.icids.some((other) => Buffer.compare(icid, other) === 0));
}
