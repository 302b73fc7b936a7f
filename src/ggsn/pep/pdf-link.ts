import type { GateEngine } from '../../engine/engine.js';
import type { Binding } from '../../media/binding.js';
import { CopsClient } from '../../protocols/cops/client.js';
import { MAX_MESSAGE_LENGTH } from '../../protocols/cops/connection.js';
import {
  type DecisionMessage,
  type Handle,
  type PdpMessage,
  type PepMessage,
  ReasonCode,
} from '../../protocols/cops/state-messages.js';
import { readDecision } from '../../protocols/go/decisions.js';
import {
  GO_CLIENT_TYPE,
  type GoDecision,
  type GoReport,
  type Unusable,
} from '../../protocols/go/message-model.js';
import { encodeReport, successOf } from '../../protocols/go/reports.js';
import { encodeRequest } from '../../protocols/go/requests.js';
import { policyRejection } from '../../protocols/gtp/pco.js';
import type { SignallingEvents } from '../events.js';
import type { ApnSettings, PdfSettings } from '../settings.js';
import { addressRangesFor } from './address-ranges.js';
import { ADDRESS_HANDLE, type AddressEnvironment, AddressState } from './address-state.js';
import { type GoSender, type PepEnvironment, RequestState } from './request-state.js';

export interface LinkEnvironment extends PepEnvironment, AddressEnvironment {
  readonly apns: readonly ApnSettings[];
  readonly engine: GateEngine;
  readonly events: SignallingEvents;
  readonly pepId: string;
  /** In milliseconds: how long decisions stay in force while the PDF is away. */
  readonly cacheLifetime: number;
}

const CAPABILITIES_HANDLE = '00000001';

const CAPABILITIES = {
  description: 'sblp-gate',
  // A TFT has at most 255 octets, which cannot hold more tokens or flow identifiers than these.
  maxBindings: 32,
  maxFlows: 42,
  maxIcids: 0,
  maxMessageLength: MAX_MESSAGE_LENGTH,
} as const;

/** In milliseconds: how long to wait for the request handler before asking for it again. */
const PROVISIONING_TIME = 10_000;

/** How many repeated requests may be outstanding, so that neither side's buffers overflow. */
const SYNCHRONISATION_WINDOW = 256;

/** The Go interface towards one PDF, and the request states that it holds. */
export class PdfLink implements GoSender {
  readonly #name: string;
  readonly #environment: LinkEnvironment;
  readonly #client: CopsClient;
  readonly #states = new Map<Handle, RequestState>();
  /** Set if an APN binds by address at this PDF. */
  readonly #addresses: AddressState | undefined;
  /** Requests that wait until the PDF has installed its request handler on this connection. */
  readonly #queuedRequests = new Map<RequestState, readonly Binding[]>();
  readonly #queuedDeletions = new Set<Handle>();
  /** The handles of SSQs that arrived before the link was ready. `undefined` stands for all handles. */
  readonly #queuedSynchronisations = new Set<Handle | undefined>();
  /** When each REQ that awaits its decision went out. */
  readonly #requestSentAt = new Map<Handle, number>();
  /** The REQs with our capabilities that await their decisions. */
  #capabilityRequests = 0;
  #handler: { readonly enabled: boolean; readonly maxBindings: number } | undefined;
  /** Rises with each lost connection, so that no message queued for one is sent on the next. */
  #connectionSerial = 0;
  #lastHandle = 1;
  /** Set while decisions are cached from a connection that is lost. */
  #cancelExpiry: (() => void) | undefined;
  #cancelProvisioning: (() => void) | undefined;

  constructor({ fqdn, host, port, alternatives, security }: PdfSettings, environment: LinkEnvironment) {
    const { pepId, clock, log } = environment;
    this.#name = fqdn;
    this.#environment = environment;
    const ranges = addressRangesFor(fqdn, environment.apns);
    this.#addresses =
      ranges && new AddressState(fqdn, ranges, (message) => this.#sendInOrder(message), environment);
    this.#client = new CopsClient({
      clientType: GO_CLIENT_TYPE,
      pepId,
      server: { name: fqdn, host, port },
      alternatives,
      security,
      clock,
      log,
      tap: (message) => environment.events.emit('go', message),
      hasState: () => this.#cancelExpiry !== undefined && this.#states.size + this.#queuedDeletions.size > 0,
      onOpen: () => {
        this.#sendCapabilities();
        this.#addresses?.request();
      },
      onMessage: (message) => this.#receive(message),
      onMalformedDecision: (handle) => {
        if (handle === CAPABILITIES_HANDLE) this.#awaitHandler();
        if (handle === ADDRESS_HANDLE) {
          this.#addresses?.loseHandle();
          this.#addresses?.closeGates();
        }
        this.#states.get(handle)?.revoke('its decision was malformed', undefined);
      },
      sendDeletion: (message) => this.#sendInOrder(message),
      onClose: (why) => this.#onConnectionLost(why),
    });
  }

  get isReady(): boolean {
    return this.#handler !== undefined;
  }

  get handles(): number {
    return this.#states.size;
  }

  /** Whether anything is enforced that would end with the link. */
  get isInUse(): boolean {
    return this.#states.size > 0 || this.#addresses !== undefined;
  }

  holds(state: RequestState): boolean {
    return this.#states.get(state.handle) === state;
  }

  openState(): RequestState {
    let handle: Handle;
    do {
      this.#lastHandle = this.#lastHandle === 0xffffffff ? 2 : this.#lastHandle + 1;
      handle = this.#lastHandle.toString(16).padStart(8, '0');
    } while (this.#states.has(handle) || this.#queuedDeletions.has(handle));
    const state = new RequestState(handle, this, this.#environment);
    this.#states.set(handle, state);
    return state;
  }

  request(state: RequestState, bindings: readonly Binding[]): void {
    const handler = this.#handler;
    if (handler === undefined) {
      this.#queuedRequests.set(state, bindings);
      this.#client.reconnectNow();
    } else if (bindings !== state.bindings && !handler.enabled) {
      state.abandonRequest(
        policyRejection('bindingInformationNotAllowed', `${this.#name} has disabled authorisation`),
      );
    } else if (
      bindings !== state.bindings &&
      handler.maxBindings > 0 &&
      bindings.length > handler.maxBindings
    ) {
      state.abandonRequest(
        policyRejection(
          'invalidBindingInformation',
          `${this.#name} takes ${handler.maxBindings} tokens at most`,
        ),
      );
    } else {
      state.isKnownToPdf = true;
      this.#sendInOrder(encodeRequest(state.handle, { kind: 'request', bindings }));
    }
  }

  cancelRequest(state: RequestState): void {
    this.#queuedRequests.delete(state);
  }

  report(handle: Handle, report: GoReport): void {
    this.#sendInOrder(encodeReport(handle, report));
  }

  delete(handle: Handle, code: number | undefined): void {
    const isKnown = this.#states.get(handle)?.isKnownToPdf;
    this.#states.delete(handle);
    this.#requestSentAt.delete(handle);
    if (!isKnown || code === undefined) return;
    if (this.isReady) this.#sendInOrder({ operation: 'DRQ', handle, reason: { code } });
    else this.#queuedDeletions.add(handle);
  }

  async close(): Promise<void> {
    await this.#environment.engine.settled();
    await this.#client.close();
    this.#abandonRequests('the GGSN is stopping');
    this.#cancelExpiry?.();
    this.#cancelProvisioning?.();
  }

  #sendCapabilities(): void {
    this.#sendInOrder(encodeRequest(CAPABILITIES_HANDLE, { kind: 'capabilities', ...CAPABILITIES }));
    if (!this.isReady) this.#awaitHandler();
  }

  /**
   * Repeats the capabilities if no request handler arrives. Otherwise keep-alives would hold an unusable
   * connection open for ever.
   */
  #awaitHandler(): void {
    this.#cancelProvisioning?.();
    this.#cancelProvisioning = this.#environment.clock.after(PROVISIONING_TIME, () =>
      this.#sendCapabilities(),
    );
  }

  #receive(message: PdpMessage): void {
    if (message.operation === 'SSQ') {
      if (!this.isReady) this.#queuedSynchronisations.add(message.handle);
      else {
        if ((message.handle ?? CAPABILITIES_HANDLE) === CAPABILITIES_HANDLE) this.#sendCapabilities();
        void this.#synchronise(message.handle);
      }
    } else this.#decide(message);
  }

  #decide(message: DecisionMessage): void {
    const { handle, solicited } = message;
    const decision = readDecision(message);
    this.#environment.events.emit('decision', decision.kind);
    if (handle === ADDRESS_HANDLE) this.#addresses?.decide(decision, solicited);
    const state = this.#states.get(handle);
    // A decision for an unknown handle has crossed our DRQ.
    if (state === undefined && handle !== CAPABILITIES_HANDLE) return;
    const isUnmatched = solicited && !this.#matchRequest(handle);
    // A second answer to one request could undo a later decision. A revocation only ever closes gates.
    if (isUnmatched && decision.kind !== 'revoke') {
      this.#environment.log.warn({ pdf: this.#name, handle }, 'a solicited decision answers no request');
      if (decision.kind !== 'error') this.report(handle, { kind: 'failure' });
    } else if (state === undefined) this.#provision(message, decision);
    else state.decide(decision, solicited);
  }

  /** Marks the outstanding REQ on this handle as answered. Returns false if this connection has none. */
  #matchRequest(handle: Handle): boolean {
    if (handle === CAPABILITIES_HANDLE) {
      if (this.#capabilityRequests === 0) return false;
      this.#capabilityRequests--;
      return true;
    }
    const { events, clock } = this.#environment;
    const sentAt = this.#requestSentAt.get(handle);
    if (sentAt !== undefined) events.emit('decided', clock.now() - sentAt);
    return this.#requestSentAt.delete(handle);
  }

  #provision(message: DecisionMessage, decision: GoDecision | Unusable): void {
    if (decision.kind !== 'provision') {
      if (decision.kind === 'nothing') this.report(message.handle, successOf(decision));
      else if (decision.kind !== 'error') {
        this.report(message.handle, {
          kind: 'failure',
          error: decision.kind === 'unusable' ? decision.error : undefined,
        });
      }
      this.#environment.log.warn(
        { pdf: this.#name, decision: decision.kind },
        'the PDF installed no request handler',
      );
      return;
    }
    const wasReady = this.isReady;
    this.#handler = decision;
    this.#cancelProvisioning?.();
    this.report(message.handle, successOf(decision));
    if (!wasReady) this.#resume();
  }

  /** Sends the deletions and usage reports from the outage (RFC 2748 §2.5), then the queued requests. */
  #resume(): void {
    this.#environment.log.info({ pdf: this.#name }, 'the Go interface is up');
    this.#cancelExpiry?.();
    this.#cancelExpiry = undefined;
    for (const handle of this.#queuedDeletions)
      this.#sendInOrder({ operation: 'DRQ', handle, reason: { code: ReasonCode.tear } });
    if (!this.#queuedSynchronisations.has(undefined))
      for (const state of this.#states.values()) state.reportUsage();
    for (const [state, bindings] of this.#queuedRequests) this.request(state, bindings);
    for (const handle of this.#queuedSynchronisations) void this.#synchronise(handle);
    for (const backlog of [this.#queuedDeletions, this.#queuedRequests, this.#queuedSynchronisations])
      backlog.clear();
  }

  /** Answers an SSQ: repeats the REQ of one handle, or of all, and then sends SSC (RFC 2748 §3.5). */
  async #synchronise(handle: Handle | undefined): Promise<void> {
    const connection = this.#connectionSerial;
    const named = handle === undefined ? undefined : this.#states.get(handle);
    if (handle !== undefined && handle !== CAPABILITIES_HANDLE && named === undefined) {
      this.#sendInOrder({ operation: 'DRQ', handle, reason: { code: ReasonCode.synchroniseHandleUnknown } });
    }
    const states = handle === undefined ? [...this.#states.values()] : named ? [named] : [];
    let window: Promise<void>[] = [];
    for (const state of states) {
      if (window.length === SYNCHRONISATION_WINDOW) {
        await Promise.all(window);
        window = [];
      }
      if (connection !== this.#connectionSerial) return;
      window.push(state.synchronise());
    }
    this.#sendInOrder({ operation: 'SSC', handle });
  }

  /** Cached decisions stay in force for `cacheLifetime`, and then their contexts end (RFC 3084 §7). */
  #onConnectionLost(why: string): void {
    const { clock, cacheLifetime, log } = this.#environment;
    if (this.isReady) log.warn({ pdf: this.#name, why }, 'the Go interface is down');
    this.#handler = undefined;
    this.#cancelProvisioning?.();
    this.#connectionSerial++;
    this.#requestSentAt.clear();
    this.#capabilityRequests = 0;
    this.#queuedSynchronisations.clear();
    this.#abandonRequests(`${this.#name} cannot be reached: ${why}`);
    this.#addresses?.loseHandle();
    if (!this.isInUse && this.#queuedDeletions.size === 0) return;
    this.#cancelExpiry ??= clock.after(cacheLifetime, () => this.#expire());
  }

  #expire(): void {
    this.#cancelExpiry = undefined;
    // A PDF that has been told in Client-Open that we hold state must hear of each deletion (RFC 2748 §2.5).
    const reason = this.#client.isOpen ? ReasonCode.timeout : undefined;
    if (reason === undefined) this.#queuedDeletions.clear();
    for (const state of this.#states.values()) if (state.context) state.revoke('the PDF stayed away', reason);
    this.#addresses?.closeGates();
  }

  #abandonRequests(why: string): void {
    const rejection = policyRejection('authorizingEntityUnavailable', why);
    for (const state of this.#states.values()) state.abandonRequest(rejection);
  }

  /** Sends messages in order, each once every worker enforces all the changes that were made before it. */
  #sendInOrder(message: PepMessage): void {
    const connection = this.#connectionSerial;
    void this.#environment.engine.settled().then(() => {
      if (connection === this.#connectionSerial) this.#send(message);
    });
  }

  #send(message: PepMessage): void {
    const { clock } = this.#environment;
    if (!this.#client.isOpen) return;
    if (message.operation === 'REQ' && message.handle === CAPABILITIES_HANDLE) this.#capabilityRequests++;
    else if (message.operation === 'REQ' && this.#states.has(message.handle))
      this.#requestSentAt.set(message.handle, clock.now());
    this.#client.send(message);
  }
}
