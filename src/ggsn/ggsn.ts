import { GateEngine } from '../engine/engine.js';
import { ControlEndpoint } from '../gtp/endpoint.js';
import { decodeGtp, G_PDU } from '../gtp/header.js';
import { MessageType } from '../gtp/messages.js';
import { DEFAULT_RETRANSMISSION } from '../gtp/requests.js';
import { type Clock, systemClock } from '../net/clock.js';
import { InputError, messageOf } from '../net/errors.js';
import type { Log } from '../net/log.js';
import { UserPlane } from '../userplane/user-plane.js';
import { Apn } from './apn.js';
import { Connections } from './connections.js';
import { giPortsOf } from './gi-ports.js';
import { NeighbourDiscovery } from './neighbour-discovery.js';
import { LEAST_ECHO_INTERVAL, Paths } from './paths.js';
import { Requester } from './requester.js';
import { Responder } from './responder.js';
import type { GgsnSettings } from './settings.js';
import { installStaticContexts } from './static-contexts.js';

/** In milliseconds: how long a GGSN that stops waits for its Delete Requests to be answered. */
const STOP_TIME = 8000;

export interface GgsnOptions extends GgsnSettings {
  readonly log: Log;
  /** Drives signalling. Packets always go by the system's clock. */
  readonly clock?: Clock;
  /** Asked once, when all settings have been found sound. */
  readonly restartCounter?: () => number;
  readonly maxTableBytes?: number;
  /** Packets can no longer be forwarded. */
  readonly onFailure: (error: Error) => void;
}

export interface Ggsn {
  readonly engine: GateEngine;
  readonly connections: Connections;
  readonly requester: Requester;
  readonly workers: number;
  /** Deletes all contexts towards their SGSNs, then closes every port. */
  stop(): Promise<void>;
}

export async function startGgsn(options: GgsnOptions): Promise<Ggsn> {
  const { gn, policy, gtp = {}, workers = 1, clock = systemClock, log, onFailure } = options;
  if (!gn.words.some(Boolean)) throw new InputError('the Gn address must be one that peers can send to');
  const engine = new GateEngine({ classifier: options.engine, maxTableBytes: options.maxTableBytes });
  const apns = options.apns.map((settings) => new Apn(settings));
  if (policy !== undefined) installStaticContexts(engine, policy, gn, apns);
  for (const { name, gi } of options.apns)
    if (!gi) log.warn({ apn: name }, 'there is no Gi port, so no packet is forwarded');
  const restartCounter = options.restartCounter?.() ?? 0;

  const connections = new Connections(engine, restartCounter, log);
  const paths = new Paths({
    connections,
    clock,
    log,
    echoInterval: gtp.echoInterval ?? LEAST_ECHO_INTERVAL,
    echo: async (peer) => (await endpoint.request(peer, MessageType.echoRequest, 0, {})).elements.recovery,
  });
  const responder = new Responder({ gateway: { gn, apns, connections }, engine, paths, restartCounter, log });
  const discovery = new NeighbourDiscovery({
    engine,
    connections,
    clock,
    send: (datagram, to) => userPlane.send(datagram, to),
  });
  let requester: Requester | undefined;

  const userPlane = await UserPlane.start({
    engine,
    gn,
    gi: giPortsOf(apns),
    workers,
    log,
    onFailure,
    onSignalling(datagram) {
      const message = decodeGtp(datagram);
      if ('malformed' in message) return;
      if (message.type === G_PDU) discovery.answer(message);
      if (message.type !== MessageType.errorIndication) return;
      requester?.onErrorIndication(message.payload).catch((error) => log.error(messageOf(error)));
    },
  });
  const endpoint = await ControlEndpoint.bind({
    address: gn,
    restartCounter,
    t3Response: gtp.t3Response ?? DEFAULT_RETRANSMISSION.t3Response,
    n3Requests: gtp.n3Requests ?? DEFAULT_RETRANSMISSION.n3Requests,
    anyOrder: gtp.anyOrder,
    clock,
    log,
    onRequest: (request) => responder.respond(request),
  }).catch(async (error) => {
    await userPlane.stop();
    throw error;
  });
  requester = new Requester({ endpoint, connections, engine, paths, log });

  async function stop(): Promise<void> {
    responder.isClosing = true;
    const deleted = requester?.deactivateAll('the GGSN is stopping');
    const cancel = systemClock.after(STOP_TIME, () => endpoint.close());
    await deleted;
    cancel();
    endpoint.close();
    await userPlane.stop();
  }

  return { engine, connections, requester, workers: userPlane.workers, stop };
}
