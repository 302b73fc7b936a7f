import { formatPrefix, type Prefix } from '../../net/prefix.js';
import type { AddressDecision } from '../../protocols/go/message-model.js';
import type { AddressStatus } from '../api.js';
import { enforcementError } from '../errors.js';
import {
  type BearerAuthorisation,
  decisionBetween,
  leavesGateOpen,
  NO_AUTHORISATION,
} from '../go/authorisation.js';
import { MAX_PENDING_DECISIONS } from '../go/bearer.js';
import { PendingDecisions } from '../go/pending-decisions.js';
import type { Environment } from '../settings.js';

/** What a binding needs of its GGSN's link. */
export interface AddressSender {
  readonly pepId: string;
  readonly isUp: boolean;
  serves(address: Prefix): boolean;
  fits(decision: AddressDecision): boolean;
  send(decision: AddressDecision, binding: AddressBinding): void;
  add(binding: AddressBinding): void;
  remove(binding: AddressBinding): void;
}

/** What a binding needs of its session. */
export interface BindingOwner {
  readonly sessionId: string;
  /** Undefined if the session is no longer to be bound there. */
  wantedFor(binding: AddressBinding): BearerAuthorisation | undefined;
  onAssigned(): void;
  onReleased(binding: AddressBinding, cause: 'deactivated' | 'ggsn-lost'): void;
  onEnd(binding: AddressBinding): void;
}

/**
 * One session's gates for one address at one GGSN. Every decision states all of them, so none depends on an
 * earlier one that may have failed or been lost.
 */
export class AddressBinding {
  readonly owner: BindingOwner;
  /** The address as text. */
  readonly key: string;
  readonly ggsn: AddressSender;
  /** Whether the GGSN has reported that a UE has the address. */
  isAssigned = false;
  /** Whether the GGSN has answered a decision, before which it reports any UE that has the address. */
  isAnswered = false;
  readonly #address: Prefix;
  readonly #environment: Environment;
  readonly #decisions: PendingDecisions<never>;
  /** The latest decision, unless it has failed or its connection is gone. */
  #latest: 'bind' | 'unbind' | undefined;
  #isKnownToGgsn = false;
  #cancelRetry: (() => void) | undefined;

  constructor(owner: BindingOwner, address: Prefix, ggsn: AddressSender, environment: Environment) {
    this.owner = owner;
    this.key = formatPrefix(address);
    this.ggsn = ggsn;
    this.#address = address;
    this.#environment = environment;
    this.#decisions = new PendingDecisions(environment);
    this.#decisions.installed = NO_AUTHORISATION;
    ggsn.add(this);
  }

  status(): AddressStatus {
    const { pepId, isUp } = this.ggsn;
    const state = this.isAssigned ? 'enforced' : 'waiting';
    return { address: this.#address, pepId, state: isUp ? state : 'unreachable' };
  }

  sendChanges(): void {
    const wanted = this.owner.wantedFor(this);
    if (wanted === undefined && !this.#isKnownToGgsn) this.end();
    else if (!this.ggsn.isUp || this.#decisions.length >= MAX_PENDING_DECISIONS) return;
    else if (wanted === undefined) {
      if (this.#latest !== 'unbind') this.#send(undefined);
    } else if (this.#latest !== 'bind' || decisionBetween(this.#decisions.expected, wanted)) {
      // An oversized message would make the GGSN close the connection, so the gates that it has are closed.
      this.#send(this.ggsn.fits(this.#decisionFor(wanted)) ? wanted : closed(this.#decisions.expected));
    }
  }

  /** Settles when the GGSN has reported on what `sendChanges` sent. */
  confirmation(): Promise<void> {
    const wanted = this.owner.wantedFor(this);
    const { installed, length } = this.#decisions;
    const { pepId } = this.ggsn;
    if (length > 0)
      return this.#decisions.confirmation(wanted ?? NO_AUTHORISATION, () =>
        enforcementError('timeout', pepId),
      );
    const isMet = wanted ? !decisionBetween(installed, wanted) : !leavesGateOpen(installed, NO_AUTHORISATION);
    return isMet ? Promise.resolve() : Promise.reject(enforcementError('link-lost', pepId));
  }

  /** Takes the report on the oldest decision. */
  report(isSuccess: boolean): void {
    const { clock, timers, log } = this.#environment;
    const wasHeldBack = this.#decisions.length >= MAX_PENDING_DECISIONS;
    // A GGSN that cannot install a decision closes gates, so what it has is no longer known.
    if (!isSuccess) this.#decisions.installed = undefined;
    this.#decisions.report(isSuccess, () => enforcementError('failure', this.ggsn.pepId));
    const isFirstAnswer = !this.isAnswered;
    this.isAnswered = true;
    if (!isSuccess) {
      log.warn(this.#logFields, 'decision failed');
      if (this.#decisions.length > 0) return;
      this.#latest = undefined;
      this.#cancelRetry = clock.after(timers.report, () => this.sendChanges());
    } else if (this.#latest === 'unbind' && this.#decisions.length === 0) this.end();
    else if (isFirstAnswer || wasHeldBack) this.sendChanges();
  }

  assign(): void {
    if (this.isAssigned || this.#latest === 'unbind') return;
    this.isAssigned = true;
    this.owner.onAssigned();
  }

  release(cause: 'deactivated' | 'ggsn-lost'): void {
    // A report that crossed the unbinding may concern a later owner of the address.
    if (this.#latest === 'unbind') return;
    this.isAssigned = false;
    this.owner.onReleased(this, cause);
  }

  /** The GGSN keeps its gates, and it is unknown which pending decisions it received. */
  loseLink(): void {
    this.#cancelRetry?.();
    this.#latest = undefined;
    this.#decisions.abandon(() => enforcementError('link-lost', this.ggsn.pepId));
  }

  /** Forgets the binding, once the GGSN has none. */
  end(): void {
    this.#cancelRetry?.();
    this.#decisions.abandon();
    this.ggsn.remove(this);
    this.owner.onEnd(this);
  }

  #send(authorisation: BearerAuthorisation | undefined): void {
    const decision = this.#decisionFor(authorisation);
    this.#cancelRetry?.();
    this.#latest = authorisation ? 'bind' : 'unbind';
    this.#isKnownToGgsn = true;
    if (authorisation === undefined) this.isAssigned = false;
    this.#decisions.add({ kind: 'authorise', ...(authorisation ?? NO_AUTHORISATION) }, undefined, () =>
      this.#environment.log.warn(this.#logFields, 'no report in time'),
    );
    this.ggsn.send(decision, this);
  }

  #decisionFor(authorisation: BearerAuthorisation | undefined): AddressDecision {
    const binding = { session: this.owner.sessionId, address: this.#address };
    return authorisation ? { kind: 'bind', ...binding, ...authorisation } : { kind: 'unbind', ...binding };
  }

  get #logFields(): { pepId: string; id: string; address: string } {
    return { pepId: this.ggsn.pepId, id: this.owner.sessionId, address: this.key };
  }
}

function closed(authorisation = NO_AUTHORISATION): BearerAuthorisation {
  return { ...authorisation, gates: authorisation.gates.map((gate) => ({ ...gate, open: false })) };
}
