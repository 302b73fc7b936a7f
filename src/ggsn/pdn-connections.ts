import { randomInt } from 'node:crypto';
import { EventEmitter } from 'node:events';
import type { Log } from '../base/log.js';
import type { ContextOptions } from '../engine/api.js';
import type { GateEngine } from '../engine/engine.js';
import type { ContextModel, UeModel } from '../engine/model/model.js';
import { type Address, sameAddress } from '../net/address.js';
import { formatPrefix, type Prefix } from '../net/prefix.js';
import type { Authorisation } from '../protocols/go/message-model.js';
import { AddressSessions } from './address-sessions.js';
import type { Apn, Lease } from './apn.js';
import { type Bearer, engineSettingsOf } from './bearer.js';
import { enforcedGates } from './pep/gates.js';
import { sameTunnel, type TunnelEnd, TunnelMap } from './tunnels.js';

/** The PDP contexts that share an address and an APN, and so one control tunnel (TS 29.060 §7.3.1). */
export interface PdnConnection {
  /** The IMSI, or `imei-` and the IMEI for an emergency connection that has none. */
  readonly subscriber: string;
  readonly imsi: string | undefined;
  readonly apn: Apn;
  readonly leases: readonly Lease[];
  /** Our TEID Control Plane. */
  readonly teid: number;
  readonly ue: UeModel;
  sgsn: ControlPeer;
  /** The control addresses of the last few SGSNs that the UE has left, whose messages may still arrive. */
  previousSgsns?: readonly Address[];
  /** The PDP contexts in the order of their activation. Empty once the connection has ended. */
  contexts: readonly PdpContext[];
}

export type ControlPeer = TunnelEnd;

export interface PdpContext {
  readonly connection: PdnConnection;
  readonly nsapi: number;
  readonly chargingId: number;
  /** The engine's context that forwards this one's packets. Its TEID is our TEID Data I. */
  readonly enforced: ContextModel;
  bearer: Bearer;
}

export function isActive(context: PdpContext): boolean {
  return context.connection.contexts.includes(context);
}

type Identity = { imsi: string } | { subscriber: string };

/** The field by which the log names a UE. */
export function identityOf({ imsi, subscriber }: PdnConnection): Identity {
  return imsi === undefined ? { subscriber } : { imsi };
}

/** The fields by which the log names a context. */
export function logFieldsOf({ connection, nsapi }: PdpContext): Identity & { nsapi: number } {
  return { ...identityOf(connection), nsapi };
}

const MAX_PREVIOUS_SGSNS = 4;

export type NewPdnConnection = Pick<PdnConnection, 'subscriber' | 'imsi' | 'apn' | 'leases' | 'sgsn'>;

interface Events {
  opened: [PdnConnection];
  moved: [PdnConnection, from: ControlPeer];
  closed: [PdnConnection];
  deactivated: [PdpContext];
  /** A context's downlink no longer goes to that tunnel. */
  released: [TunnelEnd];
  /**
   * The peer has reused this context's downlink TEID for another context. The listener must stop sending to
   * it before it returns.
   */
  displaced: [PdpContext];
}

/**
 * All connections and their contexts, kept in step with the engine. Each change goes to the engine first,
 * which takes it whole or throws, so a failure leaves both as they were.
 */
export class PdnConnections extends EventEmitter<Events> {
  readonly #engine: GateEngine;
  readonly #log: Log;
  readonly #addressSessions: AddressSessions;
  readonly #byTeid = new Map<number, PdnConnection>();
  readonly #byName = new Map<string, PdpContext>();
  readonly #byPeer = new TunnelMap<PdpContext>();
  readonly #byControlPeer = new TunnelMap<PdnConnection>();
  #chargingId: number;

  /**
   * The restart counter is the top octet of the first Charging ID, so that IDs are not reused soon after a
   * restart.
   */
  constructor(engine: GateEngine, restartCounter: number, log: Log, addressSessions = new AddressSessions()) {
    super();
    this.#addressSessions = addressSessions;
    this.#engine = engine;
    this.#log = log;
    this.#chargingId = restartCounter * 2 ** 24;
  }

  [Symbol.iterator](): IterableIterator<PdnConnection> {
    return this.#byTeid.values();
  }

  get contextCount(): number {
    return this.#byName.size;
  }

  withTeid(teid: number): PdnConnection | undefined {
    return this.#byTeid.get(teid);
  }

  withAddress(address: Address): PdnConnection | undefined {
    const context = this.#engine.directory.ueAt(address)?.contexts.at(0);
    const signalled = context && this.named(context.name);
    return signalled?.enforced === context ? signalled?.connection : undefined;
  }

  context(subscriber: string, nsapi: number): PdpContext | undefined {
    return this.named(nameOf(subscriber, nsapi));
  }

  /** All contexts of one IMSI. There are only 16 NSAPIs, so trying each saves keeping an index by IMSI. */
  ofSubscriber(imsi: string): PdpContext[] {
    return Array.from({ length: 16 }, (_, nsapi) => this.context(imsi, nsapi) ?? []).flat();
  }

  /** Finds a context by its name in the engine, which is `SUBSCRIBER/NSAPI`. */
  named(name: string): PdpContext | undefined {
    return this.#byName.get(name);
  }

  /** The context whose downlink goes to that tunnel. */
  withDownlinkTunnel(peer: TunnelEnd): PdpContext | undefined {
    return this.#byPeer.get(peer);
  }

  /** The connection to which the SGSN last gave that control tunnel. */
  withControlTunnel(sgsn: ControlPeer): PdnConnection | undefined {
    return this.#byControlPeer.get(sgsn);
  }

  /** Emits `displaced` for the context that uses this downlink tunnel, unless that context is `newOwner`. */
  evictFromTunnel(peer: TunnelEnd, newOwner?: PdpContext): void {
    const holder = this.#byPeer.get(peer);
    if (holder !== undefined && holder !== newOwner) this.emit('displaced', holder);
  }

  open({ subscriber, imsi, apn, leases, sgsn }: NewPdnConnection, nsapi: number, bearer: Bearer): PdpContext {
    const prefixes = leases.map(({ prefix }) => prefix);
    const enforced = this.#createWithSessions(
      prefixes,
      this.#optionsOf({ subscriber, apn }, nsapi, bearer),
      (options) => this.#engine.addUe(prefixes.map(formatPrefix), [options]).contexts[0],
      ({ ue }) => void ue.remove(),
    );
    const { ue } = enforced;
    const teid = allocateTeid((candidate) => this.#byTeid.has(candidate));
    // The leases share the engine's prefix objects, to save memory.
    const held = leases.map(({ pool }, index) => ({ prefix: ue.prefixes[index], pool }));
    const connection = {
      subscriber,
      imsi,
      apn,
      leases: held,
      teid,
      ue,
      sgsn,
      previousSgsns: undefined,
      contexts: [],
    };
    for (const lease of leases) apn.take(lease);
    this.#byTeid.set(teid, connection);
    this.#byControlPeer.set(sgsn, connection);
    const context = this.#register(connection, nsapi, enforced, bearer);
    this.emit('opened', connection);
    return context;
  }

  add(connection: PdnConnection, nsapi: number, bearer: Bearer): PdpContext {
    const enforced = this.#createWithSessions(
      connection.ue.prefixes,
      this.#optionsOf(connection, nsapi, bearer),
      (options) => connection.ue.addContext(options),
      (context) => context.drop(),
    );
    return this.#register(connection, nsapi, enforced, bearer);
  }

  /**
   * Gives the UE at that address, if there is one, its sessions' present gates. Each context that could become
   * the default one holds them. If the table is too full this throws, but the gates that were to close are closed.
   */
  enforceSessions(address: Address): void {
    const connection = this.withAddress(address);
    if (connection === undefined) return;
    const sessions = this.#addressSessions.optionsFor(connection.ue.prefixes);
    let failure: unknown;
    for (const { enforced, bearer } of connection.contexts) {
      try {
        if (bearer.authorisation === undefined) enforced.setSessionGates(sessions);
      } catch (error) {
        failure ??= error;
      }
    }
    if (failure !== undefined) throw failure;
  }

  modify(context: PdpContext, bearer: Bearer): void {
    context.enforced.apply(engineSettingsOf(bearer, context.connection.apn.settings));
    const isRedirected = !sameTunnel(context.bearer.peer, bearer.peer);
    if (isRedirected) this.#unindexDownlink(context);
    context.bearer = bearer;
    if (isRedirected) this.#indexDownlink(context);
    this.#log.info(
      { ...logFieldsOf(context), policedRate: context.enforced.policedRate },
      'context modified',
    );
  }

  /**
   * Applies an authorisation that differs only in the status of its gates. Each gate takes one write to
   * shared memory and no allocation, so this cannot fail.
   */
  setGates(context: PdpContext, authorisation: Authorisation): void {
    const { gates } = context.enforced;
    const wanted = enforcedGates(authorisation);
    // Closing first, so that no packet sees more gates open than either decision allows.
    for (const [index, { open }] of wanted.entries()) if (!open) void gates[index].close();
    for (const [index, { open }] of wanted.entries()) if (open) void gates[index].open();
    context.bearer = { ...context.bearer, authorisation };
  }

  /**
   * Records the SGSN's control tunnel. `source` is the sender of the request: it never counts as a previous
   * SGSN, because an SGSN may name another of its own addresses.
   */
  move(connection: PdnConnection, sgsn: ControlPeer, source: Address): void {
    const from = connection.sgsn;
    this.#byControlPeer.delete(from, connection);
    this.#byControlPeer.set(sgsn, connection);
    connection.sgsn = sgsn;
    if (!sameAddress(from.address, sgsn.address)) {
      connection.previousSgsns = [...(connection.previousSgsns ?? []), from.address]
        .filter((address) => !sameAddress(address, sgsn.address) && !sameAddress(address, source))
        .slice(-MAX_PREVIOUS_SGSNS);
    }
    this.emit('moved', connection, from);
  }

  /** Removes a context, and closes the connection if it was the last. */
  remove(context: PdpContext, why: string): void {
    const { connection } = context;
    if (!isActive(context)) return;
    if (connection.contexts.length === 1) {
      this.close(connection, why);
      return;
    }
    context.enforced.drop();
    this.#unregister(context, why);
  }

  close(connection: PdnConnection, why: string): void {
    if (connection.contexts.length === 0) return;
    void connection.ue.remove();
    this.#byTeid.delete(connection.teid);
    this.#byControlPeer.delete(connection.sgsn, connection);
    for (const lease of connection.leases) connection.apn.release(lease);
    for (const context of connection.contexts) this.#unregister(context, why);
    this.emit('closed', connection);
  }

  /** A context gets its downlink tunnel only after its UE's session gates, so that no packet slips past them. */
  #createWithSessions(
    addresses: readonly Prefix[],
    options: ContextOptions,
    create: (options: ContextOptions) => ContextModel,
    undo: (context: ContextModel) => void,
  ): ContextModel {
    const sessions = options.gates ? [] : this.#addressSessions.optionsFor(addresses);
    if (sessions.length === 0) return create(options);
    const context = create({ ...options, peer: null });
    try {
      context.setSessionGates(sessions);
      context.apply({ peer: options.peer });
    } catch (error) {
      undo(context);
      throw error;
    }
    return context;
  }

  #optionsOf(
    { subscriber, apn }: Pick<PdnConnection, 'subscriber' | 'apn'>,
    nsapi: number,
    bearer: Bearer,
  ): ContextOptions {
    const teid = allocateTeid((candidate) => this.#engine.contextWithTeid(candidate) !== undefined);
    return { name: nameOf(subscriber, nsapi), teid, ...engineSettingsOf(bearer, apn.settings) };
  }

  #register(connection: PdnConnection, nsapi: number, enforced: ContextModel, bearer: Bearer): PdpContext {
    this.#chargingId = (this.#chargingId % 0xffffffff) + 1;
    const context = { connection, nsapi, chargingId: this.#chargingId, enforced, bearer };
    connection.contexts = connection.contexts.concat(context);
    this.#byName.set(enforced.name, context);
    this.#indexDownlink(context);
    const { apn, ue } = connection;
    this.#log.info(
      {
        ...logFieldsOf(context),
        apn: apn.settings.name,
        addresses: ue.addresses,
        teid: enforced.teid,
        policedRate: enforced.policedRate,
      },
      'context activated',
    );
    return context;
  }

  #unregister(context: PdpContext, why: string): void {
    const { connection } = context;
    connection.contexts = connection.contexts.filter((other) => other !== context);
    this.#byName.delete(context.enforced.name);
    this.#unindexDownlink(context);
    this.#log.info({ ...logFieldsOf(context), why }, 'context deactivated');
    this.emit('deactivated', context);
  }

  #indexDownlink(context: PdpContext): void {
    const { peer } = context.bearer;
    if (peer === undefined) return;
    this.evictFromTunnel(peer, context);
    this.#byPeer.set(peer, context);
  }

  #unindexDownlink(context: PdpContext): void {
    const { peer } = context.bearer;
    if (peer === undefined) return;
    this.#byPeer.delete(peer, context);
    this.emit('released', peer);
  }
}

function nameOf(subscriber: string, nsapi: number): string {
  return [subscriber, nsapi].join('/');
}

/** Random, since whoever knows a TEID can use its tunnel (TS 29.281 §5.1). */
function allocateTeid(isTaken: (teid: number) => boolean): number {
  for (;;) {
    const teid = randomInt(1, 2 ** 32);
    if (!isTaken(teid)) return teid;
  }
}
