// Turns `a=group:SRF` (RFC 3524) into Flow-Grouping (TS 29.209 §6.5.9).

import type { ServiceInformation } from '../../media/service-information.js';
import type { Warn } from './fields.js';
import type { Side, Stream } from './streams.js';

type Groups = NonNullable<ServiceInformation['groups']>;

/**
 * The network groups media in the SDP that it sends to the UE, so that SDP comes first. The UE can add groups
 * only in an offer. An earlier grouping stays unless the new one may replace it.
 */
export function reservationGroupsOf(
  streams: readonly Stream[],
  isUeOfferer: boolean,
  previous: ServiceInformation,
  warn: Warn,
): Groups {
  const offered = groupsIn(streams.map(({ offer }) => offer));
  const answered = groupsIn(streams.map(({ answer }) => answer));
  if (!isUeOfferer && offered.length === 0 && answered.length > 0)
    warn("the answer: the UE's a=group:SRF was not offered, and is passed over");
  const groups = isUeOfferer && answered.length > 0 ? answered : offered;
  const { groups: before = [], components = [] } = previous;
  if (groups.length === 0) return before;
  const existing = components.filter(({ status }) => status !== 'removed').map(({ number }) => number);
  if (!separates(before, groups, existing)) return groups;
  warn('a=group:SRF is passed over, because it separates media that may already share a context');
  return before;
}

function groupsIn(sides: readonly (Side | undefined)[]): Groups {
  const groups = new Set(sides.flatMap((side) => (side?.reservationGroup ? [side.reservationGroup] : [])));
  return [...groups].map((group) =>
    sides.flatMap((side, index) => (side?.reservationGroup === group ? { component: index + 1 } : [])),
  );
}

function separates(before: Groups, after: Groups, components: readonly number[]): boolean {
  const indexIn = (groups: Groups, number: number) =>
    groups.findIndex((group) => group.some(({ component }) => component === number));
  const moves = components.map((number) => ({ from: indexIn(before, number), to: indexIn(after, number) }));
  return moves.some((one) => moves.some((other) => one.from === other.from && one.to !== other.to));
}
