import type { Server, Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { quote } from '../../base/text.js';
import type { Endpoint } from '../../net/address.js';
import { canonicalName } from '../../net/address.js';
import { covers } from '../../net/prefix.js';
import { Acceptor } from '../../net/transport/acceptor.js';
import { listenTcp } from '../../net/transport/tcp.js';
import { acceptTls, checkClient, type TlsSettings } from '../../net/transport/tls.js';
import type { Capabilities } from './capabilities.js';
import { Connection } from './connection.js';
import { DuplicateCache } from './duplicates.js';
import type { ServerOptions } from './options.js';
import { DiameterError, ResultCode } from './results.js';

interface OpenConnection {
  readonly connection: Connection;
  /** The connection's number in the order in which the sockets were accepted. */
  readonly serial: number;
  /** The Origin-State-Id of its CER. */
  readonly stateId: number | undefined;
}

/**
 * A Diameter node that listens and admits peers. A peer has one connection (RFC 6733 §2.1), so a newer
 * connection aborts the older one, on which late requests could otherwise undo newer ones.
 */
export class DiameterServer {
  readonly port: number;
  readonly #options: ServerOptions;
  readonly #acceptor: Acceptor<Connection>;
  readonly #duplicates: DuplicateCache;
  /** By the canonical names of their peers. */
  readonly #open = new Map<string, OpenConnection>();
  #accepted = 0;

  static async listen(options: ServerOptions): Promise<DiameterServer> {
    return new DiameterServer(await listenTcp(options.listen), options);
  }

  private constructor(server: Server, options: ServerOptions) {
    const { maxPeers, clock, log } = options;
    this.#options = options;
    this.#duplicates = new DuplicateCache(clock);
    this.#acceptor = new Acceptor(server, {
      protocol: 'Diameter',
      maxPeers,
      clock,
      log,
      accept: (socket, remote, complain) => this.#accept(socket, remote, complain),
      evict: (connection) => void connection.close('it gave way to a newer connection'),
    });
    this.port = this.#acceptor.port;
  }

  /** Tells every peer that we are shutting down (RFC 6733 §5.4). */
  close(): Promise<void> {
    return this.#acceptor.close((connection) => void connection.close('we are shutting down'));
  }

  #accept(socket: Socket, remote: Endpoint, complain: (text: string) => void): Connection {
    const { tls } = this.#options;
    const serial = this.#accepted++;
    const connection: Connection = new Connection(socket, this.#options, {
      duplicates: this.#duplicates,
      admit: (capabilities, secured) => {
        const isRelay = this.#admit(capabilities, remote, secured);
        this.#checkIsNewest(capabilities, serial);
        return isRelay;
      },
      onOpen: (peer) => {
        const name = canonicalName(peer.host);
        this.#open.get(name)?.connection.abort('a newer connection of the peer has replaced it');
        this.#open.set(name, { connection, serial, stateId: peer.stateId });
        this.#options.onOpen(peer);
      },
      onClose: (why, peer) => {
        if (peer === undefined) return complain(why);
        this.#open.delete(canonicalName(peer.host));
        this.#options.onClose(peer, why);
      },
    });
    void connection.start(tls && ((plain) => acceptVerifiedTls(plain, tls)));
    return connection;
  }

  /** Refuses a late CER on a connection that the peer has since replaced with a newer one. */
  #checkIsNewest({ host, stateId }: Capabilities, serial: number): void {
    const open = this.#open.get(canonicalName(host));
    if (open === undefined) return;
    const restarts = stateId && open.stateId ? stateId - open.stateId : 0;
    if (restarts < 0 || (restarts === 0 && serial < open.serial))
      throw new DiameterError(ResultCode.electionLost, `${quote(host)} has a newer connection`);
  }

  /**
   * Throws unless the peer is allowed, and returns whether it may relay. Its own claim to be a relay counts
   * only if any peer may connect.
   */
  #admit({ host, isRelay }: Capabilities, remote: Endpoint, secured: TLSSocket | undefined): boolean {
    const { peers, tls } = this.#options;
    const name = canonicalName(host);
    if (tls?.ca !== undefined && !(secured && certificateHasName(secured, name))) {
      throw new DiameterError(
        ResultCode.unknownPeer,
        `the certificate does not bear the name ${quote(host)}`,
      );
    }
    if (peers === 'any') return isRelay;
    const allowed = peers.find(
      ({ host, addresses }) =>
        canonicalName(host) === name && (addresses?.some((prefix) => covers(prefix, remote.address)) ?? true),
    );
    if (allowed) return allowed.relay ?? false;
    throw new DiameterError(ResultCode.unknownPeer, `${quote(host)} is not an allowed peer at this address`);
  }
}

// TLS starts with the first octet of a connection, before the capabilities exchange (RFC 6733 §2.1, §13.1).

async function acceptVerifiedTls(socket: Socket, settings: TlsSettings): Promise<TLSSocket> {
  const secured = await acceptTls(socket, settings);
  try {
    if (settings.ca !== undefined) checkClient(secured);
    return secured;
  } catch (error) {
    secured.destroy();
    throw error;
  }
}

/**
 * Whether the peer's certificate names the host. Wildcards are refused, or one certificate could pass for every
 * peer of a realm.
 */
function certificateHasName(socket: TLSSocket, host: string): boolean {
  // OpenSSL takes a leading dot for any subdomain.
  if (host.startsWith('.')) return false;
  return socket.getPeerX509Certificate()?.checkHost(host, { wildcards: false }) !== undefined;
}
