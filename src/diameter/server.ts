import type { AddressInfo, Server, Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { type Endpoint, formatEndpoint } from '../net/address.js';
import { canonicalName } from '../net/host-name.js';
import { covers } from '../net/prefix.js';
import { RateLimit } from '../net/rate-limit.js';
import { endsOf, listenTcp } from '../net/tcp.js';
import { quote } from '../net/text.js';
import type { Capabilities } from './capabilities.js';
import { Connection } from './connection.js';
import type { ServerOptions } from './options.js';
import { DiameterError, ResultCode } from './results.js';
import { acceptTls, bearsName } from './tls.js';

const MAX_PEERS = 1000;

/** Each second, of lines in the log that a stranger can cause. */
const COMPLAINTS = 10;

/** A listening socket, its connections, and who may have one. */
export class DiameterServer {
  readonly port: number;
  readonly #server: Server;
  readonly #options: ServerOptions;
  /** Oldest first. */
  readonly #connections = new Set<Connection>();
  readonly #complaints = new RateLimit(COMPLAINTS);

  static async listen(options: ServerOptions): Promise<DiameterServer> {
    return new DiameterServer(await listenTcp(options.listen), options);
  }

  private constructor(server: Server, options: ServerOptions) {
    this.port = (server.address() as AddressInfo).port;
    this.#server = server;
    this.#options = options;
    server.on('connection', (socket) => this.#accept(socket));
    server.on('error', (error) => options.log.warn(`Diameter: ${error.message}`));
  }

  /** Tells every peer that we are shutting down (RFC 6733 §5.4). */
  async close(): Promise<void> {
    const closed = new Promise((resolve) => this.#server.close(resolve));
    await Promise.all([closed, ...[...this.#connections].map((each) => each.close('we are shutting down'))]);
  }

  #accept(socket: Socket): void {
    const remote = endsOf(socket)?.remote;
    if (remote === undefined || !this.#makeRoom(remote)) {
      socket.destroy();
      return;
    }
    const { tls } = this.#options;
    const connection = new Connection(socket, this.#options, {
      admit: (capabilities, secured) => this.#admit(capabilities, remote, secured),
      onOpen: (peer) => this.#options.onOpen(peer),
      onClose: (why, peer) => (peer ? this.#options.onClose(peer, why) : this.#complain(remote, why)),
    });
    this.#connections.add(connection);
    void connection.closed.then(() => this.#connections.delete(connection));
    void connection.start(tls && ((plain) => acceptTls(plain, tls)));
  }

  /** Anyone can claim to be a relay, so the claim counts only where anyone may connect. */
  #admit({ host, isRelay }: Capabilities, remote: Endpoint, secured: TLSSocket | undefined): boolean {
    const { peers, tls } = this.#options;
    const name = canonicalName(host);
    if (tls?.ca !== undefined && !(secured && bearsName(secured, name))) {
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

  /** The oldest connection that has not opened gives way, so that idle strangers cannot keep a peer out. */
  #makeRoom(newcomer: Endpoint): boolean {
    const { maxPeers = MAX_PEERS } = this.#options;
    if (this.#connections.size < maxPeers) return true;
    const oldest = [...this.#connections].find(({ isOpening }) => isOpening);
    if (oldest === undefined) {
      this.#complain(newcomer, `refused, because the limit of ${maxPeers} connections is reached`);
      return false;
    }
    void oldest.close('it gave way to a newer connection');
    return this.#connections.delete(oldest);
  }

  #complain(remote: Endpoint, text: string): void {
    const { clock, log } = this.#options;
    if (this.#complaints.allows(clock.now())) log.warn(`Diameter from ${formatEndpoint(remote)}: ${text}`);
  }
}
