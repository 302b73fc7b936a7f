import { formatPrefix, type Prefix, uePrefixOf } from '../../net/prefix.js';
import type { AddressStatus } from '../api.js';
import { type FlowBinding, refreshBindings, withClosedGatesOnly } from '../bindings.js';
import { flowKey } from '../flows.js';
import { authorise, type BearerAuthorisation, NO_AUTHORISATION } from '../go/authorisation.js';
import { RevocationTimer } from '../go/revocation-timer.js';
import type { AddressEnforcement, Session } from '../session.js';
import { ueAddressIn } from '../session-index.js';
import type { Environment } from '../settings.js';
import { AddressBinding, type AddressSender, type BindingOwner } from './address-binding.js';

export interface AddressEnvironment extends Environment {
  /** The GGSNs that bind by address, including those that are away. */
  readonly ggsns: Set<AddressSender>;
  /** The sessions that have not been released, oldest first. */
  readonly addressedSessions: Set<SessionAddresses>;
}

/** One session's addresses, and its gates at each GGSN that may assign one of them. */
export class SessionAddresses implements AddressEnforcement, BindingOwner {
  readonly #session: Session;
  readonly #environment: AddressEnvironment;
  readonly #removalTimer: RevocationTimer;
  /** All flows. A removed one keeps its closed gates for `timers.mediaRemoval`, as it would on a bearer. */
  #flowBindings: readonly FlowBinding<Session>[] = [];
  /** The UE's addresses, by their text. */
  #addresses = new Map<string, Prefix>();
  /** The addresses that the UE has given up. They are never bound again, since another UE may have them. */
  #releasedAddresses: readonly string[] = [];
  #bindings: readonly AddressBinding[] = [];

  constructor(session: Session, environment: AddressEnvironment) {
    this.#session = session;
    this.#environment = environment;
    this.#removalTimer = new RevocationTimer(environment, () => this.#dropRemovedFlows());
    environment.addressedSessions.add(this);
  }

  get sessionId(): string {
    return this.#session.id;
  }

  get isOnContext(): boolean {
    return this.#bindings.some(({ isAssigned }) => isAssigned);
  }

  status(): AddressStatus[] {
    return this.#bindings.filter((binding) => this.#isWanted(binding)).map((binding) => binding.status());
  }

  async enforce(): Promise<void> {
    this.refresh();
    const bindings = this.#bindings;
    const outcomes = await Promise.allSettled(bindings.map((binding) => binding.confirmation()));
    for (const [index, outcome] of outcomes.entries())
      if (outcome.status === 'rejected' && !this.#isAssignedElsewhere(bindings[index])) throw outcome.reason;
  }

  refresh(): void {
    this.#refreshFlows();
    this.#refreshAddresses();
    for (const ggsn of this.#environment.ggsns) this.bindAt(ggsn);
    this.#sendChanges();
  }

  /** Adds the bindings that this GGSN lacks, without sending them. */
  bindAt(ggsn: AddressSender): void {
    for (const [key, address] of this.#addresses) {
      if (!ggsn.serves(address) || this.#releasedAddresses.includes(key)) continue;
      const known = this.#bindings.filter((binding) => binding.key === key);
      if (known.some((binding) => binding.ggsn === ggsn || binding.isAssigned)) continue;
      this.#bindings = [...this.#bindings, new AddressBinding(this, address, ggsn, this.#environment)];
    }
  }

  /**
   * A flow that a bearer carries leaves only its closed gates here. So no closed flow passes between the
   * bearer's end and the next decision.
   */
  wantedFor(binding: AddressBinding): BearerAuthorisation | undefined {
    if (!this.#isWanted(binding)) return undefined;
    if (this.#flowBindings.length === 0) return NO_AUTHORISATION;
    const carried = new Set(this.#session.bearers().flatMap(({ flows }) => flows.map(flowKey)));
    const flowBindings = this.#flowBindings.map((each) =>
      carried.has(flowKey(each.flow.id)) ? withClosedGatesOnly(each) : each,
    );
    const authorisation = authorise(flowBindings, this.#environment.policy.maxBearerRate, 0);
    return authorisation.gates.length > 0 ? { ...authorisation, icids: [] } : NO_AUTHORISATION;
  }

  onAssigned(): void {
    this.#sendChanges();
  }

  onReleased({ key }: AddressBinding, cause: 'deactivated' | 'ggsn-lost'): void {
    if (!this.#addresses.has(key)) return;
    this.#releasedAddresses = [...this.#releasedAddresses, key];
    this.#sendChanges();
    if (!this.isOnContext) this.#session.notifyAddressRelease(cause);
  }

  onEnd(binding: AddressBinding): void {
    this.#bindings = this.#bindings.filter((other) => other !== binding);
  }

  stop(): void {
    this.#removalTimer.stop();
  }

  #sendChanges(): void {
    for (const binding of this.#bindings) binding.sendChanges();
  }

  #isWanted(binding: AddressBinding): boolean {
    if (!this.#addresses.has(binding.key)) return false;
    if (binding.isAssigned) return true;
    if (this.#releasedAddresses.includes(binding.key)) return false;
    // Until a GGSN has answered, it may yet report that it has the address too.
    return !(binding.isAnswered && this.#isAssignedElsewhere(binding));
  }

  /** Several GGSNs may serve one static range. Once one has the UE, a UE at another is a later owner. */
  #isAssignedElsewhere({ key, isAssigned }: AddressBinding): boolean {
    return !isAssigned && this.#bindings.some((other) => other.key === key && other.isAssigned);
  }

  #refreshFlows(): void {
    const session = this.#session;
    const live = [...session.description.flows.values()]
      .filter(({ classifiers }) => classifiers.length > 0)
      .map((flow): FlowBinding<Session> => ({ session, flow, status: 'live' }));
    const liveKeys = new Set(live.map(({ flow }) => flowKey(flow.id)));
    const gone = session.isReleased
      ? []
      : this.#flowBindings.filter(({ flow }) => !liveKeys.has(flowKey(flow.id)));
    this.#flowBindings = refreshBindings([...live, ...gone], this.#environment.clock.now());
    if (gone.length > 0) this.#removalTimer.update(this.#flowBindings);
    else this.#removalTimer.stop();
  }

  #dropRemovedFlows(): void {
    const earliest = Math.min(...this.#flowBindings.flatMap(({ removedAt }) => removedAt ?? []));
    this.#flowBindings = this.#flowBindings.filter(({ removedAt }) => removedAt !== earliest);
    this.refresh();
  }

  #refreshAddresses(): void {
    const { isReleased, ue } = this.#session;
    const inFilters = this.#flowBindings.flatMap(({ flow }) =>
      flow.classifiers.flatMap(({ filter }) => ueAddressIn(filter) ?? []),
    );
    const named = isReleased ? [] : [...ue, ...inFilters].map(uePrefixOf);
    if (isReleased) this.#environment.addressedSessions.delete(this);
    // A session without media keeps its addresses, so that it still learns of their release.
    if (isReleased || named.length > 0)
      this.#addresses = new Map(named.map((address) => [formatPrefix(address), address]));
  }
}
