import type { Server, Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { Acceptor } from '../net/acceptor.js';
import type { Endpoint } from '../net/address.js';
import { canonicalName } from '../net/host-name.js';
import { covers } from '../net/prefix.js';
import { listenTcp } from '../net/tcp.js';
import { quote } from '../net/text.js';
import type { Capabilities } from './capabilities.js';
import { Connection } from './connection.js';
import type { ServerOptions } from './options.js';
import { DiameterError, ResultCode } from './results.js';
import { acceptVerifiedTls, bearsName } from './tls.js';

/** A listening socket, its connections, and who may have one. */
export class DiameterServer {
  readonly port: number;
  readonly #options: ServerOptions;
  readonly #acceptor: Acceptor<Connection>;

  static async listen(options: ServerOptions): Promise<DiameterServer> {
    return new DiameterServer(await listenTcp(options.listen), options);
  }

  private constructor(server: Server, options: ServerOptions) {
    const { maxPeers, clock, log } = options;
    this.#options = options;
    this.#acceptor = new Acceptor(server, {
      protocol: 'Diameter',
      maxPeers,
      clock,
      log,
      accept: (socket, remote, complain) => this.#accept(socket, remote, complain),
      displace: (connection) => void connection.close('it gave way to a newer connection'),
    });
    this.port = this.#acceptor.port;
  }

  /** Tells every peer that we are shutting down (RFC 6733 §5.4). */
  close(): Promise<void> {
    return this.#acceptor.close((connection) => void connection.close('we are shutting down'));
  }

  #accept(socket: Socket, remote: Endpoint, complain: (text: string) => void): Connection {
    const { tls } = this.#options;
    const connection = new Connection(socket, this.#options, {
      admit: (capabilities, secured) => this.#admit(capabilities, remote, secured),
      onOpen: (peer) => this.#options.onOpen(peer),
      onClose: (why, peer) => (peer ? this.#options.onClose(peer, why) : complain(why)),
    });
    void connection.start(tls && ((plain) => acceptVerifiedTls(plain, tls)));
    return connection;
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
}
