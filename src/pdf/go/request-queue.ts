import { messageOf } from '../../base/errors.js';
import type { Binding, FlowIdentifier } from '../../media/binding.js';
import {
  bindFlows,
  checkTokens,
  type FlowBinding,
  hasMedia,
  markMoved,
  namesSameFlows,
  type Refusal,
  type ResolvedBinding,
  withoutMoved,
} from '../bindings.js';
import type { BoundBearer, Session } from '../session.js';
import type { SessionTable } from '../session-table.js';
import type { Limits } from '../settings.js';
import type { Bearer } from './bearer.js';

/** Includes the bearers that are being revoked. The limit bounds the work that one update causes. */
const MAX_BEARERS_PER_SESSION = 128;

export interface RequestEnvironment {
  readonly sessions: SessionTable;
  readonly limits: Limits;
  readonly isEnabled: boolean;
  /**
   * Whether a request may take flows from this bearer. False for another GGSN's bearer while this GGSN repeats
   * requests that the PDF had lost, since those requests are the older ones.
   */
  mayDisplace(competitor: BoundBearer): boolean;
}

interface Request {
  readonly bindings: readonly Binding[];
  /** The request's arrival number, counted over all handles and GGSNs. */
  readonly serial: number;
}

/** A REQ that could not be read. `answer` sends its error. */
interface MalformedRequest {
  answer(): void;
}

let requestCount = 0;

/** The authorisation requests on one handle, answered in order (RFC 2748 §3.2; TS 29.207 §5.2.1.1). */
export class RequestQueue {
  readonly bearer: Bearer;
  readonly #environment: RequestEnvironment;
  /** The unanswered requests, oldest first. The first is waiting for an AF. */
  #waiting: (Request | MalformedRequest)[] = [];

  constructor(bearer: Bearer, environment: RequestEnvironment) {
    this.bearer = bearer;
    this.#environment = environment;
  }

  get length(): number {
    return this.#waiting.length;
  }

  add(bindings: readonly Binding[]): void {
    this.#enqueue({ bindings, serial: ++requestCount });
  }

  /**
   * Queues the error for a malformed request. A decision names no request, so an error sent at once would be
   * taken for the answer to an earlier one.
   */
  addMalformed(answer: () => void): void {
    this.#enqueue({ answer });
  }

  /** Drops the queued requests unanswered, because the handle or its connection is gone. */
  abandon(): void {
    this.#waiting = [];
  }

  #enqueue(request: Request | MalformedRequest): void {
    if (this.#waiting.push(request) === 1) void this.#serve(this.#waiting);
  }

  /**
   * Answers the queued requests in order. It runs synchronously unless an AF must be asked for service
   * information.
   */
  async #serve(queue: (Request | MalformedRequest)[]): Promise<void> {
    for (; queue.length > 0 && queue === this.#waiting; queue.shift()) {
      const [request] = queue;
      if ('answer' in request) {
        request.answer();
        continue;
      }
      let verdict = this.#precheck(request.bindings);
      const answers = verdict === undefined ? this.#requestInformation(request.bindings) : [];
      if (answers.length > 0) {
        this.bearer.awaitAf();
        const failure = await Promise.all(answers).then(() => undefined, afFailure);
        if (queue !== this.#waiting) return;
        verdict = this.#precheck(request.bindings) ?? failure;
      }
      if (verdict === undefined) this.#decide(request);
      else if ('reason' in verdict) this.bearer.refuse(verdict);
      else this.bearer.grant(verdict);
    }
  }

  /** Gives the verdict if it does not depend on service information. */
  #precheck(bindings: readonly Binding[]): readonly FlowBinding<Session>[] | Refusal | undefined {
    const { limits, isEnabled } = this.#environment;
    const { bearer } = this;
    const resolved = this.#resolveTokens(bindings);
    const refusal = checkTokens(resolved, [...bearer.flowBindings, ...bearer.confirmed], limits.bindings);
    if (refusal !== undefined) return refusal;
    if (bearer.revocation !== undefined)
      return { reason: 'authorizationFailure', why: 'it has been revoked' };
    if (!isEnabled) return { reason: 'authorizationFailure', why: 'authorisation is disabled' };
    return bearer.isStale
      ? [bearer.flowBindings, bearer.confirmed].find((flowBindings) => namesSameFlows(resolved, flowBindings))
      : undefined;
  }

  #requestInformation(bindings: readonly Binding[]): Promise<void>[] {
    const named = new Map<Session, FlowIdentifier[]>();
    for (const { session, flows } of this.#resolveTokens(bindings))
      if (session) named.set(session, [...(named.get(session) ?? []), ...flows]);
    return [...named].flatMap(
      ([session, flows]) => session.requestInformation(flows, this.bearer.flowBindings.length > 0) ?? [],
    );
  }

  /**
   * Grants or refuses a request. A flow belongs to one bearer across all GGSNs: the bearer whose request
   * arrived last (§4.3.2.3).
   */
  #decide({ bindings, serial }: Request): void {
    const { bearer } = this;
    const resolved = this.#resolveTokens(bindings);
    // A request with unchanged binding information keeps its old serial number, so it takes back no flow that
    // has moved.
    const isRepeated = namesSameFlows(resolved, bearer.flowBindings);
    const flowBindings = this.#bindFlows(resolved, isRepeated ? bearer.requestSerial : serial);
    if ('reason' in flowBindings) {
      bearer.refuse(flowBindings);
      return;
    }
    if (!isRepeated) bearer.requestSerial = serial;
    // The new gates go out first, so that no downlink packet of a closed flow falls to the default context.
    bearer.grant(flowBindings);
    const taken = withoutMoved(flowBindings);
    for (const competitor of new Set(taken.flatMap((binding) => this.#otherBearersWith(binding))))
      competitor.releaseMovedFlows(taken.filter(({ session, flow }) => competitor.carries(session, flow.id)));
  }

  /**
   * Binds a request's flows, except those that a later request has bound, as if this one had been answered
   * first.
   */
  #bindFlows(
    resolved: readonly ResolvedBinding<Session>[],
    serial: number,
  ): readonly FlowBinding<Session>[] | Refusal {
    const flowBindings = bindFlows(resolved);
    if ('reason' in flowBindings) return flowBindings;
    if (
      flowBindings.some(
        ({ session }) => !session.bound.has(this.bearer) && session.bound.size >= MAX_BEARERS_PER_SESSION,
      )
    )
      return { reason: 'authorizationFailure', why: 'its session has too many bearers' };
    if (!this.bearer.canAuthorise(flowBindings))
      return { reason: 'authorizationFailure', why: 'its decision is too long for the GGSN' };
    const isNewer = (competitor: BoundBearer) =>
      competitor.requestSerial > serial || !this.#environment.mayDisplace(competitor);
    const lost = flowBindings.filter((binding) => this.#otherBearersWith(binding).some(isNewer));
    if (lost.length === 0) return flowBindings;
    const remaining = markMoved(flowBindings, lost);
    return hasMedia(remaining)
      ? remaining
      : { reason: 'authorizationFailure', why: 'a newer bearer has its flows' };
  }

  #otherBearersWith({ session, flow }: FlowBinding<Session>): BoundBearer[] {
    return [...session.bound].filter((other) => other !== this.bearer && other.carries(session, flow.id));
  }

  #resolveTokens(bindings: readonly Binding[]): ResolvedBinding<Session>[] {
    return bindings.map(({ token, flows }) => ({ session: this.#environment.sessions.find(token), flows }));
  }
}

function afFailure(error: unknown): Refusal {
  return { reason: 'authorizationFailure', why: `no usable service information came: ${messageOf(error)}` };
}
