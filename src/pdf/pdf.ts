// The Policy Decision Function (TS 29.207 §4.3.2). It takes service information from AFs over Gq, and turns it
// into authorised QoS and gates for GGSNs over Go. This file starts a PDF and wires its parts together.
//
// The model is at the top of the folder. Read it in this order:
//   api.ts               what an AF can do and is told, whichever protocol it uses
//   session.ts           one AF session; session-table.ts and session-index.ts find sessions
//   description.ts       a session's service information, checked by validation.ts and grouping.ts
//                        and merged by components.ts
//   flows.ts             what is authorised for each IP flow, from qos.ts and classifiers.ts
//   bindings.ts          which flows a bearer may carry
// Then go/link.ts opens the Go interface, gq/server.ts the Gq interface, and config/file.ts the configuration.
// address/address-link.ts opens binding by address.

import { EventEmitter } from 'node:events';
import { type Clock, systemClock } from '../base/clock.js';
import { overlay } from '../base/collections.js';
import { InputError } from '../base/errors.js';
import type { Log } from '../base/log.js';
import type { ServiceInformation } from '../media/service-information.js';
import type { Address, Endpoint } from '../net/address.js';
import type { StreamTap } from '../net/transport/message-stream.js';
import type { PepSession, SessionListener } from '../protocols/cops/options.js';
import { CopsServer } from '../protocols/cops/server.js';
import { CopsErrorCode } from '../protocols/cops/state-messages.js';
import { GO_CLIENT_TYPE } from '../protocols/go/message-model.js';
import { type AddressEnvironment, SessionAddresses } from './address/session-addresses.js';
import type { AfListener, AfSession } from './api.js';
import { createAdmissionCheck } from './go/admission.js';
import { GgsnLink } from './go/link.js';
import type { AfStatus } from './gq/af-table.js';
import { type GqOptions, type GqServer, startGq } from './gq/server.js';
import type { UeBinding } from './gq/ue-index.js';
import type { Session } from './session.js';
import { SessionTable } from './session-table.js';
import {
  DEFAULT_KEEP_ALIVE,
  DEFAULT_LIMITS,
  DEFAULT_POLICY,
  DEFAULT_TIMERS,
  type GoSettings,
  type PdfSettings,
} from './settings.js';
import { type PdfEvents, timeDecisions } from './signalling-events.js';

export interface PdfOptions extends PdfSettings {
  readonly log: Log;
  readonly clock?: Clock;
  /** Receives every message that is sent or received on Go. */
  readonly tap?: StreamTap;
  /** If this is absent, the PDF does not serve Gq. */
  readonly gq?: GqOptions;
}

export interface PdfStatus {
  readonly fqdn: string;
  readonly go: Endpoint;
  readonly gq: Endpoint | undefined;
  readonly sessions: number;
  readonly ggsns: readonly {
    readonly pepId: string;
    readonly isConnected: boolean;
    readonly remote: Endpoint | undefined;
    readonly handles: number;
  }[];
  readonly afs: readonly AfStatus[];
}

/** The part of the settings that may change while the PDF runs. A list that is left out admits anyone. */
export interface PeerLists {
  readonly go?: Pick<GoSettings, 'ggsns'>;
  readonly gq?: Pick<GqOptions, 'peers'>;
}

export interface Pdf {
  /** The TCP port on which Go is served. */
  readonly port: number;
  readonly gqPort: number | undefined;
  readonly sessions: Omit<SessionTable, 'close'>;
  readonly events: PdfEvents;
  /** Opens an AF session. After a `ServiceInformationError` or a `SessionError`, no session exists. */
  openSession(listener?: AfListener, information?: ServiceInformation): AfSession;
  /**
   * The tokens of the Rx sessions at a UE's address, newest first. Undefined unless `gq.tokenLookup` is set.
   */
  findTokens(ue: Address): UeBinding[] | undefined;
  findDiameterSession(sessionId: string): Session | undefined;
  status(): PdfStatus;
  /** Disconnects the peers that are no longer allowed. After an `InputError` nothing has changed. */
  reload(settings: PeerLists): void;
  /** Stops without revoking anything. Each GGSN keeps its gates until its own timer expires. */
  stop(): Promise<void>;
}

export async function startPdf(options: PdfOptions): Promise<Pdf> {
  const { listen, fqdn, go = {}, clock = systemClock, log } = options;
  const environment = {
    policy: overlay(DEFAULT_POLICY, options.policy),
    timers: overlay(DEFAULT_TIMERS, options.timers),
    limits: overlay(DEFAULT_LIMITS, options.limits),
    clock,
    log,
  };
  const byAddress: AddressEnvironment | undefined = options.bindByAddress
    ? { ...environment, ggsns: new Set(), addressedSessions: new Set() }
    : undefined;
  const sessions = new SessionTable(
    fqdn,
    environment,
    byAddress && ((session) => new SessionAddresses(session, byAddress)),
  );
  const events: PdfEvents = new EventEmitter();
  if (options.tap) events.on('go', options.tap);
  if (options.gq?.tap) events.on('gq', options.gq.tap);
  const links = new Map<string, GgsnLink>();
  const connections = new Map<string, PepSession>();
  let admit = createAdmissionCheck(listen.address, go.ggsns);
  const linkEnvironment = {
    ...environment,
    sessions,
    byAddress,
    isEnabled: go.enabled ?? true,
    onIdle: ({ pepId }: GgsnLink) => links.delete(pepId),
  };

  function refuse(connection: PepSession, why: string): SessionListener {
    connection.close({ code: CopsErrorCode.unableToProcess });
    return { onMessage() {}, onClose: () => log.warn({ pepId: connection.pepId }, `refused: ${why}`) };
  }

  function onSession(connection: PepSession): SessionListener {
    const { pepId } = connection;
    const known = links.get(pepId);
    if (known === undefined && links.size >= environment.limits.ggsns)
      return refuse(connection, 'the limit of GGSNs is reached');
    // A Client-Open can arrive late on a connection that the GGSN gave up before it made its present one.
    if (known !== undefined && connection.serial < known.connectionSerial)
      return refuse(connection, 'the GGSN has made a newer connection');
    const link = known ?? new GgsnLink(pepId, linkEnvironment);
    links.set(pepId, link);
    const listener = timeDecisions(connection, (timed) => link.attach(timed), clock, events);
    connections.set(pepId, connection);
    return {
      ...listener,
      onClose(why) {
        if (connections.get(pepId) === connection) connections.delete(pepId);
        listener.onClose(why);
      },
    };
  }

  const server = await CopsServer.listen({
    clientType: GO_CLIENT_TYPE,
    listen,
    keepAlive: go.keepAlive ?? DEFAULT_KEEP_ALIVE,
    tls: go.tls,
    redirect: go.redirect,
    // Each GGSN may have a new connection beside one that is dead.
    maxPeers: 2 * environment.limits.ggsns,
    clock,
    log,
    tap: (message) => events.emit('go', message),
    admit: (...pep) => admit(...pep),
    onSession,
  });

  let gq: GqServer | undefined;

  function reload(settings: PeerLists): void {
    const { ggsns } = settings.go ?? {};
    if (go.tls?.ca === undefined && ggsns?.some(({ certificateName }) => certificateName !== undefined))
      throw new InputError('the PDF was started without go.tls.ca, so no GGSN has a "certificateName"');
    const next = createAdmissionCheck(listen.address, ggsns);
    gq?.allow(settings.gq?.peers);
    admit = next;
    for (const connection of connections.values()) connection.readmit();
  }

  async function stop(): Promise<void> {
    sessions.close();
    const gqStopped = gq?.stop();
    for (const link of links.values()) link.stop();
    for (const session of byAddress?.addressedSessions ?? []) session.stop();
    await Promise.all([gqStopped, server.close()]);
  }

  try {
    const tap: StreamTap = (message) => events.emit('gq', message);
    gq = options.gq && (await startGq({ ...options.gq, tap }, fqdn, sessions, environment));
  } catch (error) {
    await stop();
    throw error;
  }

  return {
    port: server.port,
    gqPort: gq?.endpoint.port,
    sessions,
    events,
    findTokens: (ue) => gq?.ues?.find(ue),
    openSession: (listener = {}, information = undefined) => sessions.open(listener, information),
    findDiameterSession(sessionId) {
      const token = gq?.afs.tokenOf(sessionId);
      return token && sessions.find(token);
    },
    status: () => ({
      fqdn,
      go: { ...listen, port: server.port },
      gq: gq?.endpoint,
      sessions: sessions.size,
      ggsns: [...links.values()].map(({ pepId, isConnected, handles }) => ({
        pepId,
        isConnected,
        remote: connections.get(pepId)?.remote,
        handles,
      })),
      afs: gq?.afs.status() ?? [],
    }),
    reload,
    stop,
  };
}
