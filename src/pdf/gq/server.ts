import { newStateId } from '../../diameter/identity.js';
import { DiameterServer } from '../../diameter/server.js';
import { DICTIONARY, GQ, RX } from '../../gq/dictionary.js';
import { formatAddress } from '../../net/address.js';
import { InputError } from '../../net/errors.js';
import type { StreamTap } from '../../net/message-stream.js';
import { isLoopback } from '../admission.js';
import type { Environment } from '../environment.js';
import type { Sessions } from '../sessions.js';
import { overlay } from '../settings.js';
import { Afs } from './afs.js';
import { GqServices } from './services.js';
import { DEFAULT_GQ_TIMERS, type GqSettings } from './settings.js';
import { UeIndex } from './ue-index.js';

export interface GqOptions extends GqSettings {
  /** Sees all that passes on Gq. */
  readonly tap?: StreamTap;
}

export interface GqServer {
  readonly port: number;
  /** Only with `tokenLookup`. */
  readonly ues: UeIndex | undefined;
  stop(): Promise<void>;
}

export async function startGq(
  options: GqOptions,
  fqdn: string,
  sessions: Sessions,
  { clock, log }: Environment,
): Promise<GqServer> {
  const { listen, originHost: host = fqdn, originRealm, peers, rx = true, tls, tap } = options;
  if (peers === undefined && !isLoopback(listen.address)) {
    const address = formatAddress(listen.address);
    throw new InputError(
      `${address} is not a loopback address, so the configuration must list the AFs under gq.peers`,
    );
  }
  const timers = overlay(DEFAULT_GQ_TIMERS, options.timers);
  const afs = new Afs(timers.retention, clock, log);
  const ues = options.tokenLookup ? new UeIndex() : undefined;
  const services = new GqServices({ sessions, afs, timers, clock, log }, ues);
  const server = await DiameterServer.listen({
    listen,
    identity: { host, realm: originRealm ?? host.replace(/^[^.]*\.(?=.)/, ''), stateId: newStateId() },
    checksRealm: originRealm !== undefined,
    applications: rx ? [GQ, RX] : [GQ],
    dictionary: DICTIONARY,
    services: services.list,
    peers: peers ?? 'any',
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
    port: server.port,
    ues,
    stop() {
      services.stop();
      return server.close();
    },
  };
}
