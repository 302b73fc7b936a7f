import type { AddressInfo, Server, Socket } from 'node:net';
import type { Clock } from '../../base/clock.js';
import type { Log } from '../../base/log.js';
import { RateLimitedLog } from '../../base/rate-limit.js';
import { type Endpoint, formatEndpoint } from '../address.js';
import { socketEndpoints } from './tcp.js';

const MAX_PEERS = 1000;

interface Accepted {
  /** True until the protocol's opening handshake has completed. */
  readonly isOpening: boolean;
  /** Resolves when the socket is gone. */
  readonly closed: Promise<void>;
}

export interface AcceptorOptions<Connection> {
  /** The protocol's name, which starts each log line. */
  readonly protocol: string;
  /** The limit on simultaneous connections, including those still in their handshake. */
  readonly maxPeers: number | undefined;
  readonly clock: Clock;
  readonly log: Log;
  /** Creates the connection for a new socket. `warn` logs errors of that peer, subject to a rate limit. */
  accept(socket: Socket, remote: Endpoint, warn: (text: string) => void): Connection;
  /** Closes a connection that is still in its handshake, to make room for a new one. */
  evict(connection: Connection): void;
}

/**
 * Accepts connections on a listening socket, and limits both their number and the log lines that they cause.
 */
export class Acceptor<Connection extends Accepted> {
  readonly port: number;
  readonly #server: Server;
  readonly #options: AcceptorOptions<Connection>;
  readonly #log: RateLimitedLog;
  /** Oldest first. */
  readonly #connections = new Set<Connection>();

  constructor(server: Server, options: AcceptorOptions<Connection>) {
    this.port = (server.address() as AddressInfo).port;
    this.#server = server;
    this.#options = options;
    this.#log = new RateLimitedLog(options.log, options.clock);
    server.on('connection', (socket) => this.#accept(socket));
    server.on('error', (error) => this.#log.write('warn', `${options.protocol}: ${error.message}`));
  }

  /** Stops listening, and resolves once `end` has made every connection go. */
  async close(end: (connection: Connection) => void): Promise<void> {
    const stopped = new Promise((resolve) => this.#server.close(resolve));
    const connections = [...this.#connections];
    for (const connection of connections) end(connection);
    await Promise.all([stopped, ...connections.map(({ closed }) => closed)]);
  }

  #accept(socket: Socket): void {
    const remote = socketEndpoints(socket)?.remote;
    if (remote === undefined || !this.#makeRoom(remote)) {
      socket.destroy();
      return;
    }
    const connection = this.#options.accept(socket, remote, (text) => this.#warn(remote, text));
    this.#connections.add(connection);
    void connection.closed.then(() => this.#connections.delete(connection));
  }

  /**
   * At the limit, evicts the oldest connection still in its handshake, so that idle sockets cannot lock a
   * peer out.
   */
  #makeRoom(remote: Endpoint): boolean {
    const { maxPeers = MAX_PEERS, evict } = this.#options;
    if (this.#connections.size < maxPeers) return true;
    for (const connection of this.#connections) {
      if (!connection.isOpening) continue;
      evict(connection);
      return this.#connections.delete(connection);
    }
    this.#warn(remote, `refused, because the limit of ${maxPeers} connections is reached`);
    return false;
  }

  #warn(remote: Endpoint, text: string): void {
    this.#log.write('warn', `${this.#options.protocol} from ${formatEndpoint(remote)}: ${text}`);
  }
}
