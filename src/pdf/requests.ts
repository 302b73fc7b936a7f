import type { Binding, FlowIdentifier } from '../gtp/tft.js';
import { messageOf } from '../net/errors.js';
import type { Bearer } from './bearer.js';
import { type Claim, checkTokens, claimFlows, type Lookup, type Refusal, repeats } from './bindings.js';
import type { Session } from './session.js';
import type { Sessions } from './sessions.js';
import type { Limits } from './settings.js';

/** With those still being revoked. It bounds the work of one update. */
const MAX_BEARERS_PER_SESSION = 128;

export interface RequestEnvironment {
  readonly sessions: Sessions;
  readonly limits: Limits;
  readonly isEnabled: boolean;
  /** False while a GGSN repeats requests that the PDF has forgotten, since those are older than any it knows. */
  mayDisplace(): boolean;
}

/** The authorisation requests on one handle, answered in order (RFC 2748 §3.2; TS 29.207 §5.2.1.1). */
export class Requests {
  readonly bearer: Bearer;
  readonly #environment: RequestEnvironment;
  /** The first is waiting for an AF. */
  #waiting: (readonly Binding[])[] = [];

  constructor(bearer: Bearer, environment: RequestEnvironment) {
    this.bearer = bearer;
    this.#environment = environment;
  }

  get length(): number {
    return this.#waiting.length;
  }

  add(bindings: readonly Binding[]): void {
    if (this.#waiting.push(bindings) === 1) void this.#serve(this.#waiting);
  }

  /** The handle or its link is gone, so no answer is owed. */
  abandon(): void {
    this.#waiting = [];
  }

  /** It yields only if an AF has something to say. */
  async #serve(queue: (readonly Binding[])[]): Promise<void> {
    for (; queue.length > 0 && queue === this.#waiting; queue.shift()) {
      let verdict = this.#screen(queue[0]);
      const answers = verdict === undefined ? this.#consult(queue[0]) : [];
      if (answers.length > 0) {
        const failure = await Promise.all(answers).then(() => undefined, afFailure);
        if (queue !== this.#waiting) return;
        verdict = this.#screen(queue[0]) ?? failure;
      }
      verdict ??= this.#claim(queue[0]);
      if ('reason' in verdict) this.bearer.refuse(verdict);
      else this.bearer.grant(verdict);
    }
  }

  /** Gives the verdict if it does not depend on service information. */
  #screen(bindings: readonly Binding[]): readonly Claim<Session>[] | Refusal | undefined {
    const { limits, isEnabled } = this.#environment;
    const { bearer } = this;
    const lookups = this.#lookUp(bindings);
    const refusal = checkTokens(lookups, [...bearer.claims, ...bearer.confirmed], limits.bindings);
    if (refusal !== undefined) return refusal;
    if (bearer.revocation !== undefined)
      return { reason: 'authorizationFailure', why: 'it has been revoked' };
    if (!isEnabled) return { reason: 'authorizationFailure', why: 'authorisation is disabled' };
    return bearer.isStale
      ? [bearer.claims, bearer.confirmed].find((claims) => repeats(lookups, claims))
      : undefined;
  }

  #consult(bindings: readonly Binding[]): Promise<void>[] {
    const named = new Map<Session, FlowIdentifier[]>();
    for (const { session, flows } of this.#lookUp(bindings))
      if (session) named.set(session, [...(named.get(session) ?? []), ...flows]);
    return [...named].flatMap(
      ([session, flows]) => session.consult(flows, this.bearer.claims.length > 0) ?? [],
    );
  }

  /** A flow has one bearer, so the one that had it before is revoked, at whichever GGSN (§4.3.2.3). */
  #claim(bindings: readonly Binding[]): readonly Claim<Session>[] | Refusal {
    const claims = claimFlows(this.#lookUp(bindings));
    if ('reason' in claims) return claims;
    if (
      claims.some(
        ({ session }) => !session.bound.has(this.bearer) && session.bound.size >= MAX_BEARERS_PER_SESSION,
      )
    )
      return { reason: 'authorizationFailure', why: 'its session has too many bearers' };
    const rivals = claims.flatMap(({ session, flow }) =>
      [...session.bound].filter((other) => other !== this.bearer && other.carries(session, flow.id)),
    );
    if (rivals.length > 0 && !this.#environment.mayDisplace())
      return { reason: 'authorizationFailure', why: 'a newer bearer has its flows' };
    for (const rival of rivals) rival.revoke('displaced', 'another bearer has its flows');
    return claims;
  }

  #lookUp(bindings: readonly Binding[]): Lookup<Session>[] {
    return bindings.map(({ token, flows }) => ({ session: this.#environment.sessions.find(token), flows }));
  }
}

function afFailure(error: unknown): Refusal {
  return { reason: 'authorizationFailure', why: `no usable service information came: ${messageOf(error)}` };
}
