import type { FailureReason } from '../go/messages.js';
import type { FlowIdentifier } from '../gtp/tft.js';
import type { Description } from './description.js';
import { type AuthorisedFlow, keyOf } from './flows.js';
import { groupOf } from './grouping.js';

// The decision on binding information (TS 29.207 §4.3.2.3, §5.2.1.1).

/** It keeps every decision within one COPS message. */
const MAX_FLOWS_PER_BEARER = 64;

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
  /** For good: `flow` is as it last was, with its gates closed. */
  readonly isRemoved: boolean;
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
      if (!includesFlow(claims, session, id)) claims.push({ session, flow, isRemoved: false });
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

/** Brings claims up to date with their sessions. */
export function refresh<Session extends Described>(claims: readonly Claim<Session>[]): Claim<Session>[] {
  return claims.map((claim) => {
    if (claim.isRemoved) return claim;
    const { session } = claim;
    const flow = session.description.flows.get(keyOf(claim.flow.id));
    if (flow?.classifiers.length) return { session, flow, isRemoved: false };
    const classifiers = claim.flow.classifiers.map((classifier) => ({ ...classifier, open: false }));
    return { session, flow: { ...claim.flow, classifiers }, isRemoved: true };
  });
}
