// The GGSN: it serves PDP contexts to SGSNs on Gn, has the PDF authorise them on Go, and keeps the engine's
// table in step with both. This file wires the parts together. Read them in this order:
//
//   pdn-connections.ts, bearer.ts   the PDP contexts, and their translation into engine settings
//   responder.ts, procedures/       the Create, Update and Delete Requests of SGSNs
//   requester.ts                    the Update and Delete Requests that the GGSN sends
//   sequencer.ts                    the order of procedures that overlap
//   paths.ts                        Echo, and SGSNs that restart or fail
//   apn.ts, address-pool.ts         UE addresses
//   address-sessions.ts             the gates that a PDF has bound to those addresses
//   pep/                            the Go interface
//   static/, trace/, config/        contexts from a policy file, live traces and the configuration file

import { EventEmitter } from 'node:events';
import { type Clock, systemClock } from '../base/clock.js';
import { InputError, messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { GateEngine } from '../engine/engine.js';
import { type Address, formatAddress, isUnspecified } from '../net/address.js';
import type { StreamTap } from '../net/transport/message-stream.js';
import { ControlEndpoint } from '../protocols/gtp/endpoint.js';
import { decodeGtp, G_PDU } from '../protocols/gtp/header.js';
import { GTP_C_PORT, MessageType } from '../protocols/gtp/message-types.js';
import { DEFAULT_RETRANSMISSION, NoResponseError } from '../protocols/gtp/retransmission.js';
import type { KernelDrops } from '../userplane/kernel-drops.js';
import { UserPlane } from '../userplane/user-plane.js';
import { AddressSessions } from './address-sessions.js';
import { Apn, giPortsOf, installFilterLists } from './apn.js';
import type { SignallingEvents } from './events.js';
import { NeighbourDiscovery } from './neighbour-discovery.js';
import { OverRateMonitor } from './over-rate-monitor.js';
import { LEAST_ECHO_INTERVAL, Paths } from './paths.js';
import { PdnConnections } from './pdn-connections.js';
import { checkPdfs, Pep } from './pep/pep.js';
import { Requester } from './requester.js';
import { Responder } from './responder.js';
import { Sequencer } from './sequencer.js';
import { DEFAULT_BURST, type GgsnSettings, type PdfSettings } from './settings.js';
import { BrokenPolicyError, type PolicyChanges, StaticContexts } from './static/static-contexts.js';

/** In milliseconds: how long a GGSN that stops waits for its Delete Requests to be answered. */
const STOP_TIME = 8000;

export interface GgsnOptions extends GgsnSettings {
  readonly log: Log;
  /** The clock of the signalling timers. The user plane always uses the system clock. */
  readonly clock?: Clock;
  /**
   * Supplies the restart counter. It is called once, after validation, so that bad settings do not raise it.
   */
  readonly restartCounter?: () => number;
  readonly maxTableBytes?: number;
  /** Sees each message on Go. */
  readonly tap?: StreamTap;
  /** Called on a fatal error, after which packets can no longer be forwarded. */
  readonly onFailure: (error: Error) => void;
}

/** What may change while a GGSN runs. */
interface Reloadable {
  readonly policyFile: string | undefined;
  readonly pdfs: readonly PdfSettings[];
}

interface Reloaded {
  readonly ues: PolicyChanges;
  /** The PDFs whose new settings are not in force, because they have request states. */
  readonly busyPdfs: readonly string[];
}

export interface Ggsn {
  readonly gn: Address;
  readonly apns: readonly Apn[];
  /** The file from which the static contexts were read. */
  readonly policyFile: string | undefined;
  readonly engine: GateEngine;
  readonly paths: Paths;
  readonly pep: Pep;
  readonly events: SignallingEvents;
  readonly userPlane: UserPlane;
  readonly kernelDrops: KernelDrops;
  readonly connections: PdnConnections;
  readonly requester: Requester;
  readonly workers: number;
  /**
   * Resolves once every worker enforces the new settings, or throws and changes nothing. Calls must not
   * overlap.
   */
  reload(settings: Reloadable): Promise<Reloaded>;
  /** Deletes all contexts towards their SGSNs, then closes every port. */
  stop(): Promise<void>;
}

export async function startGgsn(options: GgsnOptions): Promise<Ggsn> {
  const { gn, policy, gtp = {}, go = {}, workers = 1, clock = systemClock, log, onFailure } = options;
  if (isUnspecified(gn)) throw new InputError('the Gn address must be one that peers can send to');
  const engine = new GateEngine({
    classifier: options.engine,
    maxTableBytes: options.maxTableBytes,
    burst: options.burst ?? DEFAULT_BURST,
  });
  const apns = options.apns.map((settings) => new Apn(settings));
  installFilterLists(engine, options.apns);
  const statics = new StaticContexts(engine, gn, apns, policy);
  for (const { name, gi } of options.apns)
    if (!gi) log.warn({ apn: name }, 'there is no Gi port, so no packet is forwarded');
  const restartCounter = options.restartCounter?.() ?? 0;

  const events: SignallingEvents = new EventEmitter();
  if (options.tap) events.on('go', options.tap);
  // `endpoint` is bound further down. No request is sent before then, because no SGSN has a context yet.
  const request: ControlEndpoint['request'] = (to, type, ...rest) => {
    const response = endpoint.request(to, type, ...rest);
    response.catch((error) => error instanceof NoResponseError && events.emit('unanswered', type));
    return response;
  };
  const addressSessions = new AddressSessions();
  const connections = new PdnConnections(engine, restartCounter, log, addressSessions);
  const sequencer = new Sequencer(connections);
  const paths = new Paths({
    connections,
    clock,
    log,
    echoInterval: gtp.echoInterval ?? LEAST_ECHO_INTERVAL,
    echo: async (peer) => (await request(peer, MessageType.echoRequest, 0, {})).elements.recovery,
    onFailure(peer, hasRestarted) {
      sequencer.cancelAllForSgsn(peer);
      if (hasRestarted) endpoint.noteRestart(peer);
    },
  });
  const requester: Requester = new Requester({
    request,
    connections,
    engine,
    paths,
    sequencer,
    statics,
    clock,
    log,
    onQosChange: (context) => pep.reportUsage(context),
  });
  const pep = new Pep(go.pdfs ?? [], {
    gn,
    engine,
    connections,
    clock,
    log,
    apns: options.apns,
    addressSessions,
    pepId: go.pepId ?? `ggsn-${formatAddress(gn)}`,
    decisionTimeout: go.decisionTimeout ?? 5000,
    modificationTimeout: go.modificationTimeout ?? 10_000,
    cacheLifetime: go.cacheLifetime ?? 300_000,
    requester,
    events,
  });
  const environment = { gn, apns, connections, sequencer, statics, pep, isClosing: false };
  const responder = new Responder({ environment, engine, paths, restartCounter, log });
  const discovery = new NeighbourDiscovery({
    engine,
    connections,
    clock,
    send: (datagram, to) => userPlane.send(datagram, to),
  });

  const userPlane = await UserPlane.start({
    engine,
    gn,
    gnXdp: options.gnXdp,
    transport: gtp,
    gi: giPortsOf(apns),
    workers,
    log,
    onFailure,
    onSignalling(datagram, from) {
      const message = decodeGtp(datagram);
      if ('malformed' in message) return;
      if (message.type === G_PDU) discovery.answer(message);
      if (message.type !== MessageType.errorIndication) return;
      requester
        .onErrorIndication(message.payload, from.address)
        .catch((error) => log.error(messageOf(error)));
    },
  });
  const ownAddress = formatAddress(gn);
  const endpoint = await ControlEndpoint.bind({
    address: gn,
    restartCounter,
    t3Response: gtp.t3Response ?? DEFAULT_RETRANSMISSION.t3Response,
    n3Requests: gtp.n3Requests ?? DEFAULT_RETRANSMISSION.n3Requests,
    anyOrder: gtp.anyOrder,
    clock,
    log,
    tap({ source, bytes }) {
      const isOurs = source.address === ownAddress && source.port === GTP_C_PORT;
      events.emit('gtp', isOurs ? 'sent' : 'received', bytes);
    },
    onRequest: (received) => responder.respond(received),
  }).catch(async (error) => {
    await userPlane.stop();
    throw error;
  });
  pep.connect();
  // The workers police by the system's clock, whichever clock signalling has.
  const overRate = new OverRateMonitor(engine, systemClock, log);

  const stopping = new AbortController();
  let reloading: Promise<unknown> = Promise.resolve();

  async function reload({ policyFile, pdfs }: Reloadable): Promise<Reloaded> {
    stopping.signal.throwIfAborted();
    checkPdfs(pdfs, options.apns);
    const ues = await statics.replace(policyFile, { connections, userPlane }, stopping.signal);
    const busyPdfs = await pep.replacePdfs(pdfs);
    await engine.settled();
    return { ues, busyPdfs };
  }

  async function stop(): Promise<void> {
    environment.isClosing = true;
    overRate.stop();
    stopping.abort(new Error('the GGSN is stopping'));
    const deleted = requester.deactivateAll('the GGSN is stopping');
    const cancel = systemClock.after(STOP_TIME, () => endpoint.close());
    await deleted;
    cancel();
    await reloading;
    await pep.close();
    endpoint.close();
    await userPlane.stop();
  }

  return {
    gn,
    apns,
    get policyFile() {
      return statics.file;
    },
    engine,
    paths,
    pep,
    events,
    userPlane,
    kernelDrops: userPlane.kernelDrops,
    connections,
    requester,
    workers: userPlane.workers,
    reload(settings) {
      const reloaded = reload(settings);
      reloading = reloaded.catch((error) => error instanceof BrokenPolicyError && onFailure(error));
      return reloaded;
    },
    stop,
  };
}
