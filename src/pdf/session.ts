import { messageOf } from '../base/errors.js';
import type { FlowIdentifier } from '../media/binding.js';
import type { ServiceInformation } from '../media/service-information.js';
import type { AfListener, AfSession, BearerEvent, BearerStatus, ReleaseCause } from './api.js';
import { bindFlows, type FlowBinding } from './bindings.js';
import { applyUpdate, type Description, NO_DESCRIPTION } from './description.js';
import { SessionError } from './errors.js';
import type { Environment } from './settings.js';

/** What a session needs of a bearer. */
export interface BoundBearer {
  readonly pepId: string;
  readonly flowBindings: readonly FlowBinding<Session>[];
  /** The place, in the order of arrival at the PDF, of the request that last changed its flows. */
  readonly requestSerial: number;
  /** Acts at once on what its sessions now say, and settles when the GGSN does. */
  enforce(): Promise<void>;
  carries(session: Session, id: FlowIdentifier): boolean;
  /** Gives up the flows for which another bearer has just been authorised. */
  releaseMovedFlows(taken: readonly FlowBinding<Session>[]): void;
  revoke(cause: ReleaseCause, why: string): void;
  /** Gives nothing unless it is established and not revoked. */
  statusFor(session: Session): BearerStatus | undefined;
}

export interface SessionEnvironment extends Environment {
  /** Its description or its bearers may have changed. */
  onChange(session: Session): void;
  onRelease(session: Session): void;
}

/** One AF session, and the bearers that are bound to it. */
export class Session implements AfSession {
  /** Its name for an operator. Unlike the token, it gives no right to anything. */
  readonly id: string;
  readonly token: Uint8Array;
  readonly listener: AfListener;
  /** Its place in listings. */
  position = 0;
  /** Those being set up and those being revoked too. */
  readonly bound = new Set<BoundBearer>();
  /** By the PDF's clock. */
  releasedAt: number | undefined;
  readonly #environment: SessionEnvironment;
  #description = NO_DESCRIPTION;
  /** Whether the AF has heard of a release that was not the last. The next bearer may yet fail to come up. */
  #awaitsLastRelease = false;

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
    await this.#enforce();
  }

  release(): Promise<void> {
    if (!this.isReleased) this.#environment.onRelease(this);
    this.releasedAt ??= this.#environment.clock.now();
    this.description = { ...NO_DESCRIPTION, icid: this.description.icid };
    return this.#enforce();
  }

  /**
   * Releases it against its AF's will, and revokes its bearers without the usual wait. One that it shares keeps
   * that time, in which the UE may save the other sessions' flows.
   */
  revoke(why: string): Promise<void> {
    const flows = [...this.description.flows.values()].map(({ id }) => id);
    const closed = this.release();
    for (const bearer of this.bound)
      if (bearer.flowBindings.every(({ session }) => session.isReleased)) bearer.revoke('revoked', why);
    this.listener.onBearerEvent?.({ kind: 'release', flows, cause: 'revoked', isLast: true });
    return closed;
  }

  /** Takes service information whole or throws, and tells no bearer. */
  describe(information: ServiceInformation): void {
    const { policy, limits } = this.#environment;
    if (this.isReleased) throw new SessionError('released', 'the session has been released');
    this.description = applyUpdate(this.description, information, policy, limits.flowsPerSession);
  }

  /** Offers the AF its say on a bearer. Gives no promise if it wants none. */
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
      // Gq's answer has no forking indication, and so cannot end the forking.
      const { severalDialogues = this.description.isForked } = information;
      this.describe({ ...information, severalDialogues });
      this.#enforce().catch((error) => log.warn(messageOf(error)));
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

  /** `flows` is empty for a bearer of which the AF never heard. */
  unbind(bearer: BoundBearer, flows: readonly FlowIdentifier[], cause: ReleaseCause): void {
    this.bound.delete(bearer);
    const isLast = this.bound.size === 0;
    if (flows.length > 0 || (isLast && this.#awaitsLastRelease)) this.notifyRelease(flows, cause, isLast);
  }

  notifyRelease(flows: readonly FlowIdentifier[], cause: ReleaseCause, isLast: boolean): void {
    this.#awaitsLastRelease = !isLast;
    this.notify({ kind: 'release', flows, cause, isLast });
  }

  /** In order, and only once the PDF is at rest, so that the listener may call back. */
  notify(event: BearerEvent): void {
    if (event.kind === 'charging' || event.kind === 'release') this.#environment.onChange(this);
    Promise.resolve()
      .then(() => this.isReleased || this.listener.onBearerEvent?.(event))
      .catch((error) => this.#environment.log.error(`an AF's listener failed: ${messageOf(error)}`));
  }

  /** One GGSN's failure is told only when the others have had their say. */
  async #enforce(): Promise<void> {
    const outcomes = await Promise.allSettled([...this.bound].map((bearer) => bearer.enforce()));
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  }
}
