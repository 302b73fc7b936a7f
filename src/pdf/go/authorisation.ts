import { DIRECTIONS, type Direction } from '../../net/filter.js';
import type { Authorisation, AuthorisedQos, GoGate } from '../../protocols/go/message-model.js';
import type { Claim } from '../bindings.js';
import { type Classifier, unite } from '../classifiers.js';
import { higherClass } from '../qos.js';
import type { Relocation } from './gate-relocation.js';

// What a bearer is authorised, and what a GGSN must be told to get there.

export type Gate = GoGate & Classifier;

/** Whole: unlike a decision's, its ICIDs are never left out. */
export interface BearerAuthorisation extends Authorisation {
  readonly gates: readonly Gate[];
}

export type Change =
  | ({ readonly kind: 'authorise' } & BearerAuthorisation)
  | { readonly kind: 'gates'; readonly gates: readonly Gate[] };

/** The highest class and the sum of the rates (TS 29.207 §5.2.1.1). A `maxIcids` of zero is no limit. */
export function authorise(
  claims: readonly Claim[],
  maxRate: number,
  maxIcids: number,
  relocation?: Relocation,
): BearerAuthorisation {
  const gates = orderedClassifiers(claims, relocation).map(({ key, filter, open }, index) => ({
    id: index + 1,
    direction: filter.direction,
    key,
    filter,
    open,
  }));
  const flows = claims.map(({ flow }) => flow);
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
  const sessions = new Set(claims.map(({ session }) => session));
  const icids = [...sessions].flatMap(({ description: { icid } }) => (icid ? [icid] : []));
  return { qos, gates, icids: maxIcids > 0 ? icids.slice(0, maxIcids) : icids };
}

/** The first match decides, so the closed gates of removed flows go behind those of live ones. */
function orderedClassifiers(claims: readonly Claim[], relocation: Relocation | undefined): Classifier[] {
  const live: Classifier[] = [];
  const removed: Classifier[] = [];
  for (const { status, flow } of claims) (status === 'live' ? live : removed).push(...flow.classifiers);
  const kept = removed.filter((classifier) => !relocation?.outgoing.has(classifier.key));
  return unite([...live, ...kept, ...(relocation?.incoming ?? [])]);
}

/** The authorisation decision, which repeats no ICIDs that the GGSN has. */
export function inFull(held: BearerAuthorisation | undefined, wanted: BearerAuthorisation): Change {
  return { kind: 'authorise', ...wanted, icids: held && hasIcids(held, wanted) ? [] : wanted.icids };
}

/** The least that turns one into the other: nothing, the gates that change (§5.2.1.4), or all (§5.2.1.2). */
export function difference(
  held: BearerAuthorisation | undefined,
  wanted: BearerAuthorisation,
): Change | undefined {
  if (held === undefined || !hasQos(held, wanted) || !hasIcids(held, wanted)) return inFull(held, wanted);
  const statuses = statusesOf(wanted.gates);
  if (held.gates.length !== statuses.size || !held.gates.every(({ key }) => statuses.has(key)))
    return inFull(held, wanted);
  const changed = held.gates.filter(({ key, open }) => statuses.get(key) !== open);
  if (changed.length === 0) return undefined;
  return { kind: 'gates', gates: changed.map((gate) => ({ ...gate, open: !gate.open })) };
}

/** What a GGSN holds once it has carried out a change. */
export function applied(
  held: BearerAuthorisation | undefined,
  change: Change,
): BearerAuthorisation | undefined {
  if (change.kind === 'authorise') {
    const { qos, gates, icids } = change;
    return { qos, gates, icids: icids.length > 0 ? icids : (held?.icids ?? []) };
  }
  const statuses = statusesOf(change.gates);
  return (
    held && {
      ...held,
      gates: held.gates.map((gate) => ({ ...gate, open: statuses.get(gate.key) ?? gate.open })),
    }
  );
}

/** Whether a gate is open that should not be. If what the GGSN holds is not known, one may be. */
export function leaks(held: BearerAuthorisation | undefined, wanted: BearerAuthorisation): boolean {
  const statuses = statusesOf(wanted.gates);
  return held === undefined || held.gates.some(({ key, open }) => open && !statuses.get(key));
}

function statusesOf(gates: readonly Gate[]): Map<string, boolean> {
  return new Map(gates.map(({ key, open }) => [key, open]));
}

function hasQos({ qos: one }: Authorisation, { qos: other }: Authorisation): boolean {
  return DIRECTIONS.every(
    (direction) =>
      one[direction]?.qosClass === other[direction]?.qosClass &&
      one[direction]?.rate === other[direction]?.rate,
  );
}

function hasIcids(held: Authorisation, wanted: Authorisation): boolean {
  return wanted.icids.every((icid) => held.icids.some((other) => Buffer.compare(icid, other) === 0));
}
