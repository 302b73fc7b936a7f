import { randomBytes } from 'node:crypto';
import { messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import type { GateOptions } from '../../engine/api.js';
import type { SessionOptions } from '../../engine/model/model.js';
import { TableFullError } from '../../engine/table/errors.js';
import { covers, formatPrefix, type Prefix } from '../../net/prefix.js';
import { type PepMessage, ReasonCode } from '../../protocols/cops/state-messages.js';
import type {
  AddressUsage,
  Authorisation,
  GoDecision,
  GoReport,
  SessionAtAddress,
  Unusable,
} from '../../protocols/go/message-model.js';
import { encodeReport, successOf, tableFullError } from '../../protocols/go/reports.js';
import { encodeRequest } from '../../protocols/go/requests.js';
import type { AddressSession, AddressSessions } from '../address-sessions.js';
import type { PdnConnection, PdnConnections } from '../pdn-connections.js';
import { gateOptionsOf } from './gates.js';
import { authorisedRates } from './qos-mapping.js';

/** No request state or capabilities use this handle. */
export const ADDRESS_HANDLE = '00000000';

/** Each change recompiles all of a UE's sessions, so the limit bounds the work that one decision causes. */
const MAX_SESSIONS_PER_ADDRESS = 64;

export interface AddressEnvironment {
  readonly connections: PdnConnections;
  readonly addressSessions: AddressSessions;
  readonly log: Log;
}

interface HeldSession extends AddressSession {
  /** Whether the PDF has stated it on the present connection. */
  isRestated: boolean;
  /**
   * Set once a UE has given up the address. The session is then remembered until the PDF unbinds it, so that no
   * late decision gives it to the next owner.
   */
  isReleased: boolean;
}

let revisions = 0;

/** The handle on which one PDF binds sessions by address. protocols/go/address-binding.ts lists its messages. */
export class AddressState {
  readonly #pdf: string;
  readonly #ranges: readonly Prefix[];
  /** Sends in order, and once the workers enforce all earlier changes. */
  readonly #send: (message: PepMessage) => void;
  readonly #environment: AddressEnvironment;
  readonly #incarnation = randomBytes(8).toString('hex');
  /** By session and address. */
  readonly #sessions = new Map<string, HeldSession>();
  #isOpen = false;

  constructor(
    pdf: string,
    ranges: readonly Prefix[],
    send: (message: PepMessage) => void,
    environment: AddressEnvironment,
  ) {
    this.#pdf = pdf;
    this.#ranges = ranges;
    this.#send = send;
    this.#environment = environment;
    environment.connections
      .on('opened', (connection) => {
        for (const session of this.#sessionsOf(connection)) this.#reportUsage(session, 'assigned');
      })
      .on('closed', (connection) => {
        for (const session of this.#sessionsOf(connection)) this.#release(session);
      });
  }

  /** Opens the handle on a new connection. */
  request(): void {
    const request = { kind: 'addresses', incarnation: this.#incarnation, ranges: this.#ranges } as const;
    this.#isOpen = true;
    this.#send(encodeRequest(ADDRESS_HANDLE, request));
  }

  /** The gates stay as they are. */
  loseHandle(): void {
    this.#isOpen = false;
    for (const session of this.#sessions.values()) session.isRestated = false;
  }

  /** For when the PDF can no longer control the gates. Removing them would let their packets pass. */
  closeGates(): void {
    const uncontrolled = [...this.#sessions.values()].filter(({ isRestated }) => !isRestated);
    for (const session of uncontrolled) session.options = keepOpen(session.options, []);
    this.#enforceAll(uncontrolled);
  }

  decide(decision: GoDecision | Unusable, isSolicited: boolean): void {
    if (!this.#isOpen) return;
    if (decision.kind === 'refuse' || decision.kind === 'revoke' || decision.kind === 'error') {
      this.#end(decision);
      return;
    }
    try {
      this.#apply(decision, isSolicited);
      this.#report({
        kind: 'success',
        plain: true,
        warning: 'warning' in decision ? decision.warning : undefined,
      });
    } catch (error) {
      this.#environment.log.warn({ pdf: this.#pdf, why: messageOf(error) }, 'decision not enforced');
      const cause = decision.kind === 'unusable' ? decision.error : undefined;
      this.#report({ kind: 'failure', error: error instanceof TableFullError ? tableFullError() : cause });
    }
  }

  #apply(decision: GoDecision | Unusable, isSolicited: boolean): void {
    if (decision.kind === 'unusable') throw new Error(decision.why);
    if (decision.kind === 'address-handler') {
      if (decision.isSynchronised) this.#forgetUnlessRestated();
    } else if (isSolicited) throw new Error('a solicited decision answers no request');
    else if (decision.kind === 'bind') this.#bind(decision);
    else if (decision.kind === 'unbind') {
      const session = this.#sessions.get(keyOf(decision));
      if (session !== undefined) this.#forget(session);
      if (this.#isOurs(decision.address)) this.#environment.connections.enforceSessions(decision.address);
    } else throw new Error(`a decision of the kind "${decision.kind}" is for a context`);
  }

  #bind(decision: SessionAtAddress & Authorisation): void {
    const { connections } = this.#environment;
    const session = this.#sessions.get(keyOf(decision)) ?? this.#hold(decision);
    const { address, options: before, isRestated } = session;
    session.isRestated = true;
    if (session.isReleased) {
      if (!isRestated) this.#reportUsage(session, 'released');
      return;
    }
    if (!isRestated && connections.withAddress(address)) this.#reportUsage(session, 'assigned');
    const gates = gateOptionsOf(decision);
    session.options = { id: before.id, gates, rate: authorisedRates(decision) };
    session.revision = ++revisions;
    try {
      connections.enforceSessions(address);
    } catch (error) {
      // The engine has kept the old gates, and closed those that were to close.
      session.options = keepOpen(before, gates);
      throw error;
    }
  }

  #hold(binding: SessionAtAddress): HeldSession {
    const { addressSessions } = this.#environment;
    const { session: id, address } = binding;
    if (!this.#isOurs(address)) throw new Error(`${formatPrefix(address)} is on no APN that names this PDF`);
    if (addressSessions.at([address]).length >= MAX_SESSIONS_PER_ADDRESS)
      throw new Error(`${formatPrefix(address)} already has ${MAX_SESSIONS_PER_ADDRESS} sessions`);
    const revision = ++revisions;
    const options = { id, gates: [] };
    const session = {
      address,
      options,
      revision,
      firstRevision: revision,
      isRestated: false,
      isReleased: false,
    };
    this.#sessions.set(keyOf(binding), session);
    addressSessions.add(session);
    return session;
  }

  #release(session: HeldSession): void {
    session.isReleased = true;
    this.#environment.addressSessions.remove(session);
    this.#reportUsage(session, 'released');
  }

  #forget(session: HeldSession): void {
    this.#sessions.delete(keyOf(bindingOf(session)));
    this.#environment.addressSessions.remove(session);
  }

  #forgetUnlessRestated(): void {
    const ended = [...this.#sessions.values()].filter(({ isRestated }) => !isRestated);
    for (const session of ended) this.#forget(session);
    this.#enforceAll(ended);
  }

  /** The PDF has the extension off, and so has no sessions for it. */
  #end(decision: GoDecision): void {
    this.#environment.log.warn({ pdf: this.#pdf }, 'the PDF does not bind by address');
    this.loseHandle();
    this.#forgetUnlessRestated();
    if (decision.kind !== 'error') this.#report(successOf(decision));
    this.#send({ operation: 'DRQ', handle: ADDRESS_HANDLE, reason: { code: ReasonCode.pdpDirective } });
  }

  /** For changes that open no gate. If the table is too full for one, the engine closes the gates instead. */
  #enforceAll(sessions: readonly HeldSession[]): void {
    const { connections, log } = this.#environment;
    for (const { address } of sessions) {
      try {
        connections.enforceSessions(address);
      } catch (error) {
        if (!(error instanceof TableFullError)) throw error;
        log.warn({ address: formatPrefix(address), why: error.message }, 'closed gates stay in the table');
      }
    }
  }

  #sessionsOf({ ue }: PdnConnection): HeldSession[] {
    const sessions = this.#environment.addressSessions.at(ue.prefixes);
    return sessions.flatMap((session) => {
      const held = this.#sessions.get(keyOf(bindingOf(session)));
      return held === session ? held : [];
    });
  }

  #isOurs(address: Prefix): boolean {
    return this.#ranges.some((range) => covers(range, address));
  }

  /** A session that has not been restated is reported when it is. */
  #reportUsage(session: HeldSession, state: AddressUsage['state']): void {
    if (session.isRestated) this.#report({ kind: 'address', ...bindingOf(session), state });
  }

  #report(report: GoReport): void {
    this.#send(encodeReport(ADDRESS_HANDLE, report));
  }
}

function bindingOf({ options, address }: AddressSession): SessionAtAddress {
  return { session: options.id, address };
}

function keyOf({ session, address }: SessionAtAddress): string {
  return `${session} ${formatPrefix(address)}`;
}

/** Closes each gate that is not also open in `allowed`. */
function keepOpen(options: SessionOptions, allowed: readonly GateOptions[]): SessionOptions {
  const open = new Set(allowed.flatMap(({ filter, status }) => (status === 'open' ? filter : [])));
  const gates = options.gates.map(
    (gate): GateOptions => (open.has(gate.filter) ? gate : { ...gate, status: 'closed' }),
  );
  return { ...options, gates };
}
