import type { AddressInfo, Server, Socket } from 'node:net';
import { type Endpoint, formatEndpoint } from '../net/address.js';
import { InputError } from '../net/errors.js';
import { RateLimit } from '../net/rate-limit.js';
import { endsOf, listenTcp } from '../net/tcp.js';
import { CopsErrorCode } from './messages.js';
import type { ServerOptions } from './options.js';
import { PdpConnection } from './pdp-connection.js';

const MAX_PEERS = 1000;

/** Each second, of lines in the log that a stranger can cause. */
const COMPLAINTS = 10;

/** A PDP's listening socket and its connections. */
export class CopsServer {
  readonly port: number;
  readonly #server: Server;
  readonly #options: ServerOptions;
  /** Oldest first. */
  readonly #connections = new Set<PdpConnection>();
  readonly #complaints = new RateLimit(COMPLAINTS);

  static async listen(options: ServerOptions): Promise<CopsServer> {
    const { tls } = options;
    if (tls && !(tls.certificate && tls.key)) throw new InputError('TLS needs a certificate and its key');
    return new CopsServer(await listenTcp(options.listen), options);
  }

  private constructor(server: Server, options: ServerOptions) {
    this.port = (server.address() as AddressInfo).port;
    this.#server = server;
    this.#options = options;
    server.on('connection', (socket) => this.#accept(socket));
    server.on('error', (error) => options.log.warn(`COPS: ${error.message}`));
  }

  /** Tells every PEP that we are shutting down (RFC 2748 §4.7). */
  async close(): Promise<void> {
    const closed = new Promise((resolve) => this.#server.close(resolve));
    for (const connection of this.#connections) connection.close({ code: CopsErrorCode.shuttingDown });
    await closed;
  }

  #accept(socket: Socket): void {
    const remote = endsOf(socket)?.remote;
    if (remote === undefined || !this.#makeRoom(remote)) {
      socket.destroy();
      return;
    }
    const connection = new PdpConnection(socket, remote, this.#options, {
      onComplaint: (text) => this.#complain(remote, text),
    });
    this.#connections.add(connection);
    void connection.closed.then(() => this.#connections.delete(connection));
  }

  /** The oldest connection that has not opened gives way, so that idle strangers cannot keep a PEP out. */
  #makeRoom(newcomer: Endpoint): boolean {
    const { maxPeers = MAX_PEERS } = this.#options;
    if (this.#connections.size < maxPeers) return true;
    const oldest = [...this.#connections].find(({ isOpening }) => isOpening);
    if (oldest === undefined) {
      this.#complain(newcomer, `refused, because the limit of ${maxPeers} connections is reached`);
      return false;
    }
    oldest.close({ code: CopsErrorCode.unableToProcess });
    return this.#connections.delete(oldest);
  }

  #complain(remote: Endpoint, text: string): void {
    const { clock, log } = this.#options;
    if (this.#complaints.allows(clock.now())) log.warn(`COPS from ${formatEndpoint(remote)}: ${text}`);
  }
}
