// The PDF's end of the Go interface (TS 29.207 §5.2). Read it in this order:
//   link.ts                one GGSN: its connection, its handles, and resynchronisation
//   request-queue.ts       decides the requests on one handle
//   bearer.ts              keeps one PDP context's authorisation in step with its sessions
//   authorisation.ts       builds an authorisation, and the decision that leads from one to the next
//   pending-decisions.ts   matches reports to decisions
// A bearer also uses af-notifier.ts, revocation-timer.ts and gate-relocation.ts. admission.ts says which GGSNs
// may connect.

import { formatEndpoint } from '../../net/address.js';
import { peerClosed } from '../../protocols/cops/errors.js';
import type { PepSession, SessionListener } from '../../protocols/cops/options.js';
import {
  CopsErrorCode,
  type Handle,
  type PepMessage,
  ReasonCode,
  type ReportMessage,
  type RequestMessage,
} from '../../protocols/cops/state-messages.js';
import { encodeDecision } from '../../protocols/go/decisions.js';
import type { AddressRequest, GoDecision } from '../../protocols/go/message-model.js';
import { readReport } from '../../protocols/go/reports.js';
import { readRequest } from '../../protocols/go/requests.js';
import { AddressLink } from '../address/address-link.js';
import type { AddressEnvironment } from '../address/session-addresses.js';
import type { ReleaseCause } from '../api.js';
import type { SessionTable } from '../session-table.js';
import type { Environment } from '../settings.js';
import { Bearer, type GoSender, MAX_PENDING_DECISIONS } from './bearer.js';
import { BearersByUe } from './gate-relocation.js';
import { type RequestEnvironment, RequestQueue } from './request-queue.js';

export interface LinkEnvironment extends Environment {
  readonly sessions: SessionTable;
  /** Undefined unless the PDF binds by address. */
  readonly byAddress: AddressEnvironment | undefined;
  readonly isEnabled: boolean;
  /** Called when the GGSN is disconnected and none of its handles is kept, so that the link can be deleted. */
  onIdle(link: GgsnLink): void;
}

/** The Go interface towards one GGSN, and its handles. It outlives a connection (RFC 3084 §7). */
export class GgsnLink implements GoSender {
  readonly pepId: string;
  maxIcids = 0;
  maxMessageLength = Number.POSITIVE_INFINITY;
  /** The serial number of the GGSN's latest connection, even if that connection has ended. */
  connectionSerial = 0;
  readonly bearersByUe = new BearersByUe<Bearer>();
  readonly #environment: LinkEnvironment;
  readonly #requestEnvironment: RequestEnvironment;
  readonly #handles = new Map<Handle, RequestQueue>();
  #connection: PepSession | undefined;
  #capabilitiesHandle: Handle | undefined;
  #addresses: AddressLink | undefined;
  /** Set while the GGSN repeats its requests to a PDF that has none of its handles, as after a restart. */
  #isResynchronising = false;
  #cancelRetention: (() => void) | undefined;

  constructor(pepId: string, environment: LinkEnvironment) {
    this.pepId = pepId;
    this.#environment = environment;
    this.#requestEnvironment = {
      ...environment,
      mayDisplace: (competitor) => !this.#isResynchronising || competitor.pepId === pepId,
    };
  }

  get isConnected(): boolean {
    return this.#connection !== undefined;
  }

  get handles(): number {
    return this.#handles.size;
  }

  /**
   * Takes a new connection and closes any older one, since a GGSN may reconnect before the old one is seen to
   * be dead.
   */
  attach(connection: PepSession): SessionListener {
    const older = this.#connection;
    if (older !== undefined) {
      this.#handleDisconnect('it has connected again');
      older.close({ code: CopsErrorCode.unspecified });
    }
    this.#connection = connection;
    this.connectionSerial = connection.serial;
    this.#environment.log.info(
      { pepId: this.pepId, remote: formatEndpoint(connection.remote) },
      'the Go interface is up',
    );
    if (connection.lastPdp === undefined) this.#dropStale();
    else {
      this.#isResynchronising ||= this.#handles.size === 0;
      this.#startRetentionTimer();
      connection.send({ operation: 'SSQ' });
    }
    return {
      onMessage: (message) => {
        if (connection === this.#connection) this.#receive(message);
      },
      onMalformedRequest: (handle, answer) => {
        const known = this.#handles.get(handle);
        if (known === undefined) answer();
        else if (isOverloaded(known)) connection.close({ code: CopsErrorCode.unableToProcess });
        else known.addMalformed(answer);
      },
      onClose: (why) => {
        if (connection !== this.#connection) return;
        this.#handleDisconnect(why);
        if (isShutdown(why)) this.#dropAddresses();
        if (this.#handles.size === 0 && this.#addresses === undefined) this.#dropStale();
      },
    };
  }

  send(handle: Handle, decision: GoDecision, isSolicited: boolean): void {
    this.#connection?.send(encodeDecision(handle, decision, isSolicited));
  }

  /** Stops all timers and revokes nothing. The GGSN keeps its gates until its own timer expires. */
  stop(): void {
    this.#connection = undefined;
    this.#cancelRetention?.();
    this.#addresses?.loseLink();
    for (const requests of this.#handles.values()) {
      requests.abandon();
      requests.bearer.loseLink();
      requests.bearer.stop();
    }
  }

  #receive(message: PepMessage): void {
    if (message.operation === 'REQ') this.#handleRequest(message);
    else if (message.operation === 'RPT') this.#handleReport(message);
    else if (message.operation === 'SSC') {
      if (message.handle === undefined) this.#dropStale();
    } else if (message.handle === this.#capabilitiesHandle) this.#capabilitiesHandle = undefined;
    else if (message.handle === this.#addresses?.handle) this.#dropAddresses();
    else {
      const lacksResources = message.reason.code === ReasonCode.insufficientResources;
      this.#drop(message.handle, lacksResources ? 'insufficient-resources' : 'deactivated');
    }
  }

  #handleRequest(message: RequestMessage): void {
    const { limits, isEnabled, byAddress, log } = this.#environment;
    const { handle } = message;
    const request = readRequest(message);
    const known = this.#handles.get(handle);
    const decline = (code: number) => this.send(handle, { kind: 'error', error: { code } }, true);
    if (request.kind === 'unusable')
      log.warn({ pepId: this.pepId, handle, why: request.why }, 'unusable request');

    if (handle === this.#addresses?.handle) decline(CopsErrorCode.badHandle);
    else if (request.kind === 'capabilities' && known === undefined) {
      this.#capabilitiesHandle = handle;
      this.maxIcids = request.maxIcids;
      this.maxMessageLength = request.maxMessageLength ?? Number.POSITIVE_INFINITY;
      const maxBindings = Math.min(limits.bindings, request.maxBindings || limits.bindings);
      this.send(handle, { kind: 'provision', enabled: isEnabled, maxBindings }, true);
    } else if (handle === this.#capabilitiesHandle) decline(CopsErrorCode.badHandle);
    else if (request.kind === 'addresses' && known === undefined && byAddress !== undefined)
      this.#bindByAddress(handle, request, byAddress);
    else if (known === undefined && this.#handles.size >= limits.handlesPerGgsn)
      decline(CopsErrorCode.unableToProcess);
    else if (known && isOverloaded(known)) this.#connection?.close({ code: CopsErrorCode.unableToProcess });
    else (known ?? this.#open(handle)).add(request.kind === 'request' ? request.bindings : []);
  }

  #bindByAddress(handle: Handle, request: AddressRequest, environment: AddressEnvironment): void {
    if (this.#addresses?.incarnation !== request.incarnation) this.#dropAddresses();
    this.#addresses?.loseLink();
    this.#addresses ??= new AddressLink(request, this, environment);
    this.#addresses.synchronise(handle);
  }

  #dropAddresses(): void {
    this.#addresses?.end();
    this.#addresses = undefined;
  }

  #open(handle: Handle): RequestQueue {
    const requests = new RequestQueue(new Bearer(handle, this, this.#environment), this.#requestEnvironment);
    this.#handles.set(handle, requests);
    return requests;
  }

  /**
   * Only a solicited Success or Failure answers a decision (RFC 2748 §2.1, RFC 3084 §3.3). A report for an unknown
   * handle has crossed its deletion.
   */
  #handleReport(message: ReportMessage): void {
    const { log } = this.#environment;
    const { handle, type, solicited } = message;
    const identity = { pepId: this.pepId, handle };
    const report = readReport(message);
    const bearer = this.#handles.get(handle)?.bearer;
    if (handle === this.#capabilitiesHandle && type === 'failure')
      log.warn({ pepId: this.pepId }, 'the GGSN did not install the request handler');
    if (report.kind === 'unusable') log.warn({ ...identity, why: report.why }, 'unusable report');
    // A GGSN asks for binding by address before it reports on its request handler, or not at all.
    if (handle === this.#capabilitiesHandle && this.#addresses?.isUp === false) this.#dropAddresses();
    const addresses = handle === this.#addresses?.handle ? this.#addresses : undefined;
    if (report.kind === 'address') addresses?.usage(report);
    if (solicited && type !== 'accounting') {
      addresses?.report(type === 'success' && report.kind !== 'failure');
      // A report whose content is unusable still counts by its type. Skipping it would match every later report
      // to the wrong decision.
      bearer?.report(report.kind === 'success' || report.kind === 'failure' ? report : { kind: type });
    } else if (report.kind === 'failure')
      log.warn({ ...identity, error: report.error }, 'unsolicited failure report');
    if (report.kind === 'usage') bearer?.report(report);
  }

  #handleDisconnect(why: string): void {
    const level = isShutdown(why) ? 'info' : 'warn';
    this.#environment.log[level]({ pepId: this.pepId, why }, 'the Go interface is down');
    this.#connection = undefined;
    this.#capabilitiesHandle = undefined;
    this.#addresses?.loseLink();
    for (const [handle, requests] of this.#handles) {
      requests.abandon();
      requests.bearer.loseLink();
      if (requests.bearer.flowBindings.length === 0) this.#drop(handle, 'ggsn-lost');
    }
    this.#startRetentionTimer();
  }

  #startRetentionTimer(): void {
    const { clock, timers } = this.#environment;
    this.#cancelRetention?.();
    this.#cancelRetention = clock.after(timers.retention, () => this.#dropStale());
  }

  /** Forgets the handles that the GGSN has not asked for again. */
  #dropStale(): void {
    this.#cancelRetention?.();
    this.#isResynchronising = false;
    for (const [handle, { bearer, length }] of this.#handles)
      if (bearer.isStale && length === 0) this.#drop(handle, 'ggsn-lost');
    if (this.isConnected) return;
    this.#dropAddresses();
    this.#environment.onIdle(this);
  }

  #drop(handle: Handle, cause: ReleaseCause): void {
    const requests = this.#handles.get(handle);
    this.#handles.delete(handle);
    requests?.abandon();
    requests?.bearer.end(cause);
  }
}

function isShutdown(why: string): boolean {
  return why === peerClosed({ code: CopsErrorCode.shuttingDown });
}

function isOverloaded({ length, bearer }: RequestQueue): boolean {
  return length + bearer.pendingDecisions > 2 * MAX_PENDING_DECISIONS;
}
