// The PDF's end of the Gq interface (TS 29.209 §5.1), which also serves Rx. Read it in this order:
//   server.ts             starts the Diameter node
//   services.ts           serves AAR and STR; refusals.ts maps errors to result codes
//   diameter-session.ts   one session, with its RARs and ASRs; event-mapping.ts gives their content
//   af-table.ts           the route to each AF, and what happens when one restarts or disappears
// A session also uses request-order.ts and pending-updates.ts for the requests that it receives, and
// unacked-events.ts, retry-queue.ts and charging-correlation.ts for what it must still tell its AF.

import { overlay } from '../../base/collections.js';
import { InputError } from '../../base/errors.js';
import { type Address, type Endpoint, formatAddress } from '../../net/address.js';
import { isLoopback } from '../../net/loopback.js';
import type { StreamTap } from '../../net/transport/message-stream.js';
import { newStateId } from '../../protocols/diameter/identity.js';
import type { ServerOptions } from '../../protocols/diameter/options.js';
import { DiameterServer } from '../../protocols/diameter/server.js';
import { DICTIONARY, GQ, RX } from '../../protocols/gq/dictionary.js';
import type { SessionTable } from '../session-table.js';
import type { Environment } from '../settings.js';
import { AfTable } from './af-table.js';
import { GqServices } from './services.js';
import { DEFAULT_GQ_TIMERS, type GqSettings } from './settings.js';
import { UeIndex } from './ue-index.js';

export interface GqOptions extends GqSettings {
  /** Receives every message that is sent or received on Gq. */
  readonly tap?: StreamTap;
}

export interface GqServer {
  readonly endpoint: Endpoint;
  readonly afs: Pick<AfTable, 'status' | 'tokenOf'>;
  /** Undefined unless `tokenLookup` is set. */
  readonly ues: UeIndex | undefined;
  /** Replaces the list of allowed peers, and disconnects those not on it. If it throws, nothing has changed. */
  allow(peers: GqSettings['peers']): void;
  stop(): Promise<void>;
}

export async function startGq(
  options: GqOptions,
  fqdn: string,
  sessions: SessionTable,
  { clock, log }: Environment,
): Promise<GqServer> {
  const { listen, originHost: host = fqdn, originRealm, rx = true, tls, tap } = options;
  let allowed = allowedPeers(listen.address, options.peers);
  const timers = overlay(DEFAULT_GQ_TIMERS, options.timers);
  const afs = new AfTable(timers.retention, clock, log);
  const ues = options.tokenLookup ? new UeIndex() : undefined;
  const services = new GqServices({ sessions, afs, timers, clock, log }, ues);
  const server = await DiameterServer.listen({
    listen,
    identity: { host, realm: originRealm ?? host.replace(/^[^.]*\.(?=.)/, ''), stateId: newStateId() },
    checksRealm: originRealm !== undefined,
    applications: rx ? [GQ, RX] : [GQ],
    dictionary: DICTIONARY,
    services: services.list,
    get peers() {
      return allowed;
    },
    watchdog: timers.watchdog,
    timeout: timers.answer,
    tls,
    clock,
    log,
    tap,
    onOpen(peer) {
      log.info({ peer: peer.host }, 'Diameter peer connected');
      afs.connect(peer);
    },
    onClose(peer, why) {
      log.info({ peer: peer.host, why }, 'Diameter peer disconnected');
      afs.disconnect(peer);
    },
  });
  return {
    endpoint: { ...listen, port: server.port },
    afs,
    ues,
    allow(peers) {
      if (tls?.ca === undefined && peers?.some(({ addresses }) => addresses === undefined))
        throw new InputError('the PDF was started without gq.tls.ca, so each of gq.peers needs an "address"');
      allowed = allowedPeers(listen.address, peers);
      for (const peer of afs.peers) peer.readmit();
    },
    stop() {
      services.stop();
      return server.close();
    },
  };
}

function allowedPeers(listen: Address, peers: GqSettings['peers']): ServerOptions['peers'] {
  if (peers !== undefined || isLoopback(listen)) return peers ?? 'any';
  throw new InputError(
    `${formatAddress(listen)} is not a loopback address, so the configuration must list the AFs under gq.peers`,
  );
}
