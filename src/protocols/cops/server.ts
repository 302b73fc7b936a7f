import type { Server } from 'node:net';
import { InputError } from '../../base/errors.js';
import { Acceptor } from '../../net/transport/acceptor.js';
import { listenTcp } from '../../net/transport/tcp.js';
import type { ServerOptions } from './options.js';
import { PdpConnection } from './pdp-connection.js';
import { CopsErrorCode } from './state-messages.js';

/** A PDP's listening socket and its connections. */
export class CopsServer {
  readonly port: number;
  readonly #acceptor: Acceptor<PdpConnection>;

  static async listen(options: ServerOptions): Promise<CopsServer> {
    const { tls } = options;
    if (tls && !(tls.certificate && tls.key)) throw new InputError('TLS needs a certificate and its key');
    return new CopsServer(await listenTcp(options.listen), options);
  }

  private constructor(server: Server, options: ServerOptions) {
    const { maxPeers, clock, log } = options;
    this.#acceptor = new Acceptor(server, {
      protocol: 'COPS',
      maxPeers,
      clock,
      log,
      accept: (socket, remote, onComplaint) => new PdpConnection(socket, remote, options, { onComplaint }),
      evict: (connection) => connection.close({ code: CopsErrorCode.unableToProcess }),
    });
    this.port = this.#acceptor.port;
  }

  /** Tells every PEP that we are shutting down (RFC 2748 §4.7). */
  close(): Promise<void> {
    return this.#acceptor.close((connection) => connection.close({ code: CopsErrorCode.shuttingDown }));
  }
}
