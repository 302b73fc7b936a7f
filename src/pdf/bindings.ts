import type { FlowIdentifier } from '../media/binding.js';
import type { FailureReason } from '../protocols/go/message-model.js';
import type { Description } from './description.js';
import { type AuthorisedFlow, flowKey } from './flows.js';
import { groupOf } from './grouping.js';

// The decision on binding information (TS 29.207 §4.3.2.3, §5.2.1.1).

/** This limit keeps every decision within one COPS message. */
const MAX_FLOWS_PER_BEARER = 64;

/** The lowest class and no rate, which add nothing to a bearer's QoS. */
const NO_QOS = { qosClass: 'F', rates: { downlink: 0, uplink: 0 } } as const;

/** What this file needs of a session. */
export interface DescribedSession {
  readonly description: Description;
}

/** One set of binding information, with the session that its token names, if there is one. */
export interface ResolvedBinding<Session> {
  readonly session: Session | undefined;
  readonly flows: readonly FlowIdentifier[];
}

/** The binding of one IP flow of an AF session to one bearer. */
export interface FlowBinding<Session = DescribedSession> {
  readonly session: Session;
  readonly flow: AuthorisedFlow;
  /**
   * `removed`: the session no longer has the flow, and `flow` is as it last was, with its gates closed.
   * `moved`: another bearer has taken the flow, though this one's binding information still names it.
   */
  readonly status: 'live' | 'removed' | 'moved';
  /** When the flow was removed, in milliseconds on the PDF's clock. Set while the status is `removed`. */
  readonly removedAt?: number;
}

export interface Refusal {
  readonly reason: FailureReason;
  readonly why: string;
}

/**
 * Makes the checks whose result does not depend on service information. `existing` holds the flows that are
 * already bound to the handle.
 */
export function checkTokens<Session>(
  resolved: readonly ResolvedBinding<Session>[],
  existing: readonly FlowBinding<Session>[],
  maxBindings: number,
): Refusal | undefined {
  const count = resolved.reduce((sum, { flows }) => sum + flows.length, 0);
  if (count === 0) return { reason: 'authorizationFailure', why: 'it has no usable binding information' };
  if (resolved.length > maxBindings || count > MAX_FLOWS_PER_BEARER)
    return { reason: 'authorizationFailure', why: 'it has too many tokens or flow identifiers' };
  for (const { session } of resolved) {
    if (session === undefined) return { reason: 'noCorrespondingSession', why: 'a token names no session' };
    if (existing.length > 0 && !existing.some((binding) => binding.session === session))
      return { reason: 'noCorrespondingSession', why: 'its token has changed' };
  }
  return undefined;
}

/** Binds the flows that a request names, or gives the reason to refuse it. A flow named twice counts once. */
export function bindFlows<Session extends DescribedSession>(
  resolved: readonly ResolvedBinding<Session>[],
): FlowBinding<Session>[] | Refusal {
  const flowBindings: FlowBinding<Session>[] = [];
  for (const { session, flows } of resolved) {
    if (session === undefined) return { reason: 'noCorrespondingSession', why: 'a token names no session' };
    if (session.description.components.length === 0)
      return { reason: 'authorizationFailure', why: 'the AF has described no media' };
    for (const id of flows) {
      const flow = session.description.flows.get(flowKey(id));
      const name = `flow <${id.component},${id.flow}>`;
      if (flow === undefined) return { reason: 'noCorrespondingSession', why: `there is no ${name}` };
      if (flow.classifiers.length === 0)
        return { reason: 'authorizationFailure', why: `${name} has no filter` };
      if (!includesFlow(flowBindings, session, id)) flowBindings.push({ session, flow, status: 'live' });
    }
  }
  return mayShareContext(flowBindings)
    ? flowBindings
    : { reason: 'invalidBundling', why: 'its flows may not share a context' };
}

/**
 * Whether the flows may share a PDP context. A flow group belongs to one session, so grouped flows cannot share
 * a context with the flows of another session.
 */
function mayShareContext([first, ...others]: readonly FlowBinding[]): boolean {
  const groupOfBinding = ({ session, flow }: FlowBinding) => groupOf(session.description.groups, flow.id);
  const group = groupOfBinding(first);
  return others.every(
    (binding) => groupOfBinding(binding) === group && (group < 0 || binding.session === first.session),
  );
}

export function includesFlow<Session>(
  flowBindings: readonly FlowBinding<Session>[],
  session: Session | undefined,
  id: FlowIdentifier,
): boolean {
  return flowBindings.some(
    (binding) => binding.session === session && flowKey(binding.flow.id) === flowKey(id),
  );
}

/** Whether a request names exactly the flows in `flowBindings`. */
export function namesSameFlows<Session>(
  resolved: readonly ResolvedBinding<Session>[],
  flowBindings: readonly FlowBinding<Session>[],
): boolean {
  const isNamed = (binding: FlowBinding<Session>) =>
    resolved.some(({ session, flows }) => flows.some((id) => includesFlow([binding], session, id)));
  const isBound = ({ session, flows }: ResolvedBinding<Session>) =>
    flows.every((id) => includesFlow(flowBindings, session, id));
  return flowBindings.length > 0 && flowBindings.every(isNamed) && resolved.every(isBound);
}

function isLive({ status }: FlowBinding): boolean {
  return status === 'live';
}

/** Leaves out the flows that have moved to another bearer. */
export function withoutMoved<Session>(flowBindings: readonly FlowBinding<Session>[]): FlowBinding<Session>[] {
  return flowBindings.filter(({ status }) => status !== 'moved');
}

/** Marks the flows that another bearer has taken. They keep neither gates nor QoS. */
export function markMoved<Session>(
  flowBindings: readonly FlowBinding<Session>[],
  taken: readonly FlowBinding<Session>[],
): FlowBinding<Session>[] {
  return flowBindings.map((binding) => {
    const { session, flow } = binding;
    if (!includesFlow(taken, session, flow.id)) return binding;
    return { session, flow: { ...flow, ...NO_QOS, classifiers: [] }, status: 'moved' };
  });
}

/** The flow without its QoS and its open gates. */
export function withClosedGatesOnly<Session>(binding: FlowBinding<Session>): FlowBinding<Session> {
  const classifiers = binding.flow.classifiers.filter(({ open }) => !open);
  return { ...binding, flow: { ...binding.flow, ...NO_QOS, classifiers } };
}

/**
 * Whether a bearer still carries a live flow, not counting the RTCP of media that has moved to another bearer.
 */
export function hasMedia(flowBindings: readonly FlowBinding[]): boolean {
  const isOrphanedRtcp = ({ session, flow }: FlowBinding) =>
    flow.isRtcp &&
    flowBindings.some(
      (other) =>
        other.status === 'moved' &&
        other.session === session &&
        other.flow.id.component === flow.id.component,
    );
  return flowBindings.some((binding) => isLive(binding) && !isOrphanedRtcp(binding));
}

/** Updates bindings from their sessions' descriptions. A removed flow becomes live if the AF adds it again. */
export function refreshBindings<Session extends DescribedSession>(
  flowBindings: readonly FlowBinding<Session>[],
  now: number,
): FlowBinding<Session>[] {
  let updated = flowBindings.map((binding) => refreshBinding(binding, now));
  // A flow is new when it is added again, so the AF may have put it in a group that keeps it off this bearer.
  const hasReturned = updated.some((binding, index) => isLive(binding) && !isLive(flowBindings[index]));
  if (hasReturned && !mayShareContext(updated.filter(isLive)))
    updated = flowBindings.map((binding, index) => (isLive(binding) ? updated[index] : binding));
  // Removed flows give up their QoS, unless no flow is live. Then every gate is closed anyway, and a rate of 0
  // would only make the GGSN modify the context.
  if (!updated.some(isLive)) return updated;
  return updated.map((binding) =>
    isLive(binding) ? binding : { ...binding, flow: { ...binding.flow, ...NO_QOS } },
  );
}

function refreshBinding<Session extends DescribedSession>(
  binding: FlowBinding<Session>,
  now: number,
): FlowBinding<Session> {
  const { session, status } = binding;
  if (status === 'moved') return binding;
  const flow = session.description.flows.get(flowKey(binding.flow.id));
  if (flow?.classifiers.length) return { session, flow, status: 'live' };
  if (status === 'removed') return binding;
  const classifiers = binding.flow.classifiers.map((classifier) => ({ ...classifier, open: false }));
  return { session, flow: { ...binding.flow, classifiers }, status: 'removed', removedAt: now };
}
