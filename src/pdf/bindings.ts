import type { FlowIdentifier } from '../media/binding.js';
import type { FailureReason } from '../protocols/go/message-model.js';
import type { Description } from './description.js';
import { type AuthorisedFlow, keyOf } from './flows.js';
import { groupOf } from './grouping.js';

// The decision on binding information (TS 29.207 §4.3.2.3, §5.2.1.1).

/** It keeps every decision within one COPS message. */
const MAX_FLOWS_PER_BEARER = 64;

/** The lowest class and no rate, which add nothing to a bearer's QoS. */
const NO_QOS = { qosClass: 'F', rates: { downlink: 0, uplink: 0 } } as const;

export interface Described {
  readonly description: Description;
}

/** One set of binding information, with the session that its token names, if there is one. */
export interface Lookup<Session> {
  readonly session: Session | undefined;
  readonly flows: readonly FlowIdentifier[];
}

/** One flow on one bearer. */
export interface Claim<Session = Described> {
  readonly session: Session;
  readonly flow: AuthorisedFlow;
  /**
   * `removed`: the session no longer has the flow, and `flow` is as it last was, with its gates closed.
   * `moved`: another bearer has taken the flow, though this one's binding information still names it.
   */
  readonly status: 'live' | 'removed' | 'moved';
  /** By the PDF's clock. Present while the status is `removed`. */
  readonly removedAt?: number;
}

export interface Refusal {
  readonly reason: FailureReason;
  readonly why: string;
}

/** The checks that no further service information could change. `standing` is what the handle has so far. */
export function checkTokens<Session>(
  lookups: readonly Lookup<Session>[],
  standing: readonly Claim<Session>[],
  maxBindings: number,
): Refusal | undefined {
  const count = lookups.reduce((sum, { flows }) => sum + flows.length, 0);
  if (count === 0) return { reason: 'authorizationFailure', why: 'it has no usable binding information' };
  if (lookups.length > maxBindings || count > MAX_FLOWS_PER_BEARER)
    return { reason: 'authorizationFailure', why: 'it has too many tokens or flow identifiers' };
  for (const { session } of lookups) {
    if (session === undefined) return { reason: 'noCorrespondingSession', why: 'a token names no session' };
    if (standing.length > 0 && !standing.some((claim) => claim.session === session))
      return { reason: 'noCorrespondingSession', why: 'its token has changed' };
  }
  return undefined;
}

/** A flow that is named twice counts once. */
export function claimFlows<Session extends Described>(
  lookups: readonly Lookup<Session>[],
): Claim<Session>[] | Refusal {
  const claims: Claim<Session>[] = [];
  for (const { session, flows } of lookups) {
    if (session === undefined) return { reason: 'noCorrespondingSession', why: 'a token names no session' };
    if (session.description.components.length === 0)
      return { reason: 'authorizationFailure', why: 'the AF has described no media' };
    for (const id of flows) {
      const flow = session.description.flows.get(keyOf(id));
      const name = `flow <${id.component},${id.flow}>`;
      if (flow === undefined) return { reason: 'noCorrespondingSession', why: `there is no ${name}` };
      if (flow.classifiers.length === 0)
        return { reason: 'authorizationFailure', why: `${name} has no filter` };
      if (!includesFlow(claims, session, id)) claims.push({ session, flow, status: 'live' });
    }
  }
  return mayShare(claims) ? claims : { reason: 'invalidBundling', why: 'its flows may not share a context' };
}

/** A group lies within one session, so its flows share with none of another's. */
function mayShare([first, ...others]: readonly Claim[]): boolean {
  const groupOfClaim = ({ session, flow }: Claim) => groupOf(session.description.groups, flow.id);
  const group = groupOfClaim(first);
  return others.every(
    (claim) => groupOfClaim(claim) === group && (group < 0 || claim.session === first.session),
  );
}

export function includesFlow<Session>(
  claims: readonly Claim<Session>[],
  session: Session | undefined,
  id: FlowIdentifier,
): boolean {
  return claims.some((claim) => claim.session === session && keyOf(claim.flow.id) === keyOf(id));
}

/** Whether a request names just these flows. */
export function repeats<Session>(
  lookups: readonly Lookup<Session>[],
  claims: readonly Claim<Session>[],
): boolean {
  const isNamed = (claim: Claim<Session>) =>
    lookups.some(({ session, flows }) => flows.some((id) => includesFlow([claim], session, id)));
  const isClaimed = ({ session, flows }: Lookup<Session>) =>
    flows.every((id) => includesFlow(claims, session, id));
  return claims.length > 0 && claims.every(isNamed) && lookups.every(isClaimed);
}

function isLive({ status }: Claim): boolean {
  return status === 'live';
}

/** The claims that no other bearer has taken. */
export function withoutMoved<Session>(claims: readonly Claim<Session>[]): Claim<Session>[] {
  return claims.filter(({ status }) => status !== 'moved');
}

/** Marks the flows that another bearer has taken. They keep neither gates nor QoS. */
export function markMoved<Session>(
  claims: readonly Claim<Session>[],
  taken: readonly Claim<Session>[],
): Claim<Session>[] {
  return claims.map((claim) => {
    const { session, flow } = claim;
    if (!includesFlow(taken, session, flow.id)) return claim;
    return { session, flow: { ...flow, ...NO_QOS, classifiers: [] }, status: 'moved' };
  });
}

/** Whether a bearer still has a use. The RTCP of media that has moved away does not count as one. */
export function hasMedia(claims: readonly Claim[]): boolean {
  const isOrphanedRtcp = ({ session, flow }: Claim) =>
    flow.isRtcp &&
    claims.some(
      (other) =>
        other.status === 'moved' &&
        other.session === session &&
        other.flow.id.component === flow.id.component,
    );
  return claims.some((claim) => isLive(claim) && !isOrphanedRtcp(claim));
}

/** Brings claims up to date with their sessions. A removed flow is live again once its session has it again. */
export function refresh<Session extends Described>(
  claims: readonly Claim<Session>[],
  now: number,
): Claim<Session>[] {
  let updated = claims.map((claim) => refreshClaim(claim, now));
  // A flow is new when it is added again, so the AF may have put it in a group that keeps it off this bearer.
  const hasReturned = updated.some((claim, index) => isLive(claim) && !isLive(claims[index]));
  if (hasReturned && !mayShare(updated.filter(isLive)))
    updated = claims.map((claim, index) => (isLive(claim) ? updated[index] : claim));
  // With every gate closed nothing passes, and a rate of 0 would only make the GGSN modify the context.
  if (!updated.some(isLive)) return updated;
  return updated.map((claim) => (isLive(claim) ? claim : { ...claim, flow: { ...claim.flow, ...NO_QOS } }));
}

function refreshClaim<Session extends Described>(claim: Claim<Session>, now: number): Claim<Session> {
  const { session, status } = claim;
  if (status === 'moved') return claim;
  const flow = session.description.flows.get(keyOf(claim.flow.id));
  if (flow?.classifiers.length) return { session, flow, status: 'live' };
  if (status === 'removed') return claim;
  const classifiers = claim.flow.classifiers.map((classifier) => ({ ...classifier, open: false }));
  return { session, flow: { ...claim.flow, classifiers }, status: 'removed', removedAt: now };
}
