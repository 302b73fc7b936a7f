import { messageOf } from '../base/errors.js';
import type { FlowIdentifier } from '../media/binding.js';
import type { ServiceInformation } from '../media/service-information.js';
import type { Prefix } from '../net/prefix.js';
import type { AddressStatus, AfListener, AfSession, BearerEvent, BearerStatus, ReleaseCause } from './api.js';
import { bindFlows, type FlowBinding } from './bindings.js';
import { applyUpdate, type Description, NO_DESCRIPTION } from './description.js';
import { SessionError } from './errors.js';
import type { Environment } from './settings.js';

/** What a session needs of a bearer. */
export interface BoundBearer {
  readonly pepId: string;
  readonly flowBindings: readonly FlowBinding<Session>[];
  /**
   * The arrival number of the request that last changed the bearer's flows. A higher number is a later request.
   */
  readonly requestSerial: number;
  /**
   * Sends the decisions that its sessions' descriptions now require, and settles when the GGSN has reported.
   */
  enforce(): Promise<void>;
  carries(session: Session, id: FlowIdentifier): boolean;
  /** Gives up the flows for which another bearer has just been authorised. */
  releaseMovedFlows(taken: readonly FlowBinding<Session>[]): void;
  revoke(cause: ReleaseCause, why: string): void;
  /** Undefined unless the bearer is established and not revoked. */
  statusFor(session: Session): BearerStatus | undefined;
}

/** What a session needs of binding by address. */
export interface AddressEnforcement {
  /** Whether a GGSN has the session's gates on a UE's default context. */
  readonly isOnContext: boolean;
  /** Sends the decisions that the session's description and bearers now require. */
  refresh(): void;
  /** As `refresh`, and settles when the GGSNs have reported. */
  enforce(): Promise<void>;
  status(): AddressStatus[];
}

export interface SessionEnvironment extends Environment {
  /** Called when the session's description or bearers may have changed. */
  onChange(session: Session): void;
  onRelease(session: Session): void;
}

/** One AF session, and the bearers that are bound to it. */
export class Session implements AfSession {
  /** The name by which an operator refers to the session. Unlike the token, it authorises nothing. */
  readonly id: string;
  readonly token: Uint8Array;
  readonly listener: AfListener;
  /** The session's slot in the `SessionTable`, from which a paged listing continues. */
  position = 0;
  /** The session's bearers, including those that are being set up or revoked. */
  readonly bound = new Set<BoundBearer>();
  /** When the session was released, in milliseconds on the PDF's clock. */
  releasedAt: number | undefined;
  /** The UE's addresses, if the AF gave them apart from its filters. */
  ue: readonly Prefix[] = [];
  /** Set if the PDF binds by address. */
  byAddress: AddressEnforcement | undefined;
  readonly #environment: SessionEnvironment;
  #description = NO_DESCRIPTION;
  /**
   * Set after the AF was told of a release with `isLast` false, or the UE gave up its address. If the remaining
   * bearer then fails to come up, the AF must still be told that none is left.
   */
  #awaitsLastRelease = false;
  /** Set from telling the AF that no bearer is left until one is established. */
  #hasReportedLastRelease = false;

  constructor(id: string, token: Uint8Array, listener: AfListener, environment: SessionEnvironment) {
    this.id = id;
    this.token = token;
    this.listener = listener;
    this.#environment = environment;
  }

  get isReleased(): boolean {
    return this.releasedAt !== undefined;
  }

  get description(): Description {
    return this.#description;
  }

  set description(description: Description) {
    this.#description = description;
    this.#environment.onChange(this);
  }

  bearers(): BearerStatus[] {
    return [...this.bound].flatMap((bearer) => bearer.statusFor(this) ?? []);
  }

  async update(information: ServiceInformation): Promise<void> {
    this.describe(information);
    await this.enforce();
  }

  release(): Promise<void> {
    if (!this.isReleased) this.#environment.onRelease(this);
    this.releasedAt ??= this.#environment.clock.now();
    this.description = { ...NO_DESCRIPTION, icid: this.description.icid };
    return this.enforce();
  }

  /**
   * Releases the session on an operator's command, and revokes its bearers without waiting for the release
   * timer. A bearer shared with another session keeps the timer, so that the UE can modify it and keep the
   * other flows.
   */
  revoke(why: string): Promise<void> {
    const flows = [...this.description.flows.values()].map(({ id }) => id);
    const closed = this.release();
    for (const bearer of this.bound)
      if (bearer.flowBindings.every(({ session }) => session.isReleased)) bearer.revoke('revoked', why);
    this.listener.onBearerEvent?.({ kind: 'release', flows, cause: 'revoked', isLast: true });
    return closed;
  }

  /** Stores all of the service information, or throws and stores none. Sends nothing to the bearers. */
  describe(information: ServiceInformation): void {
    const { policy, limits } = this.#environment;
    if (this.isReleased) throw new SessionError('released', 'the session has been released');
    this.description = applyUpdate(this.description, information, policy, limits.flowsPerSession);
  }

  /**
   * Asks the AF for service information before a bearer is decided. Returns undefined if there is nothing to
   * wait for.
   */
  requestInformation(flows: readonly FlowIdentifier[], isModification: boolean): Promise<void> | undefined {
    const { clock, timers, log } = this.#environment;
    if (this.listener.onInformationRequest === undefined) return undefined;
    const verdict = bindFlows([{ session: this, flows }]);
    const isLacking =
      'reason' in verdict
        ? verdict.reason !== 'invalidBundling'
        : verdict.some(({ flow }) => flow.undescribed !== undefined);
    let isAwaited = true;
    const supply = (information: ServiceInformation) => {
      if (!isAwaited || this.isReleased) return;
      // An RAA has no SIP-Forking-Indication, so it leaves the forking state as it is.
      const { severalDialogues = this.description.isForked } = information;
      this.describe({ ...information, severalDialogues });
      this.enforce().catch((error) => log.warn(messageOf(error)));
    };
    let answer: Promise<ServiceInformation | undefined> | undefined;
    try {
      answer = this.listener.onInformationRequest({ flows, isModification, isLacking, supply });
    } catch (error) {
      answer = Promise.reject(error);
    }
    if (answer === undefined) return undefined;
    let cancel: () => void;
    const late = new Promise<never>((_, reject) => {
      cancel = clock.after(timers.serviceInformation, () =>
        reject(new Error('the AF did not answer in time')),
      );
    });
    return Promise.race([answer.then((information) => information && supply(information)), late]).finally(
      () => {
        isAwaited = false;
        cancel();
      },
    );
  }

  /** Detaches a bearer and reports its release. `flows` is empty if the AF was never told of the bearer. */
  unbind(bearer: BoundBearer, flows: readonly FlowIdentifier[], cause: ReleaseCause): void {
    this.bound.delete(bearer);
    const isLast = this.bound.size === 0;
    if (flows.length > 0 || (isLast && this.#awaitsLastRelease)) this.notifyRelease(flows, cause, isLast);
  }

  notifyRelease(flows: readonly FlowIdentifier[], cause: ReleaseCause, isLast: boolean): void {
    this.#awaitsLastRelease = !isLast;
    this.#hasReportedLastRelease = isLast;
    this.notify({ kind: 'release', flows, cause, isLast });
  }

  /** Reports that the UE has given up its address. If a bearer remains, its release does that. */
  notifyAddressRelease(cause: ReleaseCause): void {
    const flows = [...this.description.flows.values()].map(({ id }) => id);
    if (this.bound.size > 0) this.#awaitsLastRelease = true;
    else if (!this.#hasReportedLastRelease) this.notifyRelease(flows, cause, true);
  }

  /**
   * Delivers events in order from a microtask, after the current change is complete, so that the listener may
   * call back into the PDF.
   */
  notify(event: BearerEvent): void {
    if (event.kind === 'charging' || event.kind === 'release') this.#environment.onChange(this);
    if (event.kind === 'established') this.#hasReportedLastRelease = false;
    if (this.byAddress) queueMicrotask(() => this.byAddress?.refresh());
    Promise.resolve()
      .then(() => this.isReleased || this.listener.onBearerEvent?.(event))
      .catch((error) => this.#environment.log.error(`an AF's listener failed: ${messageOf(error)}`));
  }

  /** Waits for every GGSN, and only then throws the first failure. */
  async enforce(): Promise<void> {
    const enforcers = this.byAddress ? [...this.bound, this.byAddress] : [...this.bound];
    const outcomes = await Promise.allSettled(enforcers.map((each) => each.enforce()));
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  }
}
