import { connect } from 'node:net';
import { formatAddress, formatEndpoint } from '../../net/address.js';
import { BackOff } from '../../net/transport/tcp.js';
import { connectTls } from '../../net/transport/tls.js';
import { Connection } from './connection.js';
import { DuplicateCache } from './duplicates.js';
import type { ClientOptions, Peer } from './options.js';
import { NoAnswerError } from './results.js';

/** A node that keeps a connection to one peer. */
export class DiameterClient {
  readonly #options: ClientOptions;
  readonly #backOff: BackOff;
  readonly #duplicates: DuplicateCache;
  readonly #onReopen: ((peer: Peer) => void) | undefined;
  #connection: Connection;
  #peer: Peer | undefined;
  #downReason = '';
  /** Settles the promise of `connect`. Cleared once the first attempt has succeeded. */
  #onFirstOutcome: ((failure?: Error) => void) | undefined;
  #cancelWait: (() => void) | undefined;
  #isClosed = false;

  /**
   * Rejects if the first attempt fails. After a later loss the client reconnects, and then calls `onReopen`.
   */
  static connect(options: ClientOptions, onReopen?: (peer: Peer) => void): Promise<DiameterClient> {
    return new Promise((resolve, reject) => {
      const client: DiameterClient = new DiameterClient(options, onReopen, (failure) =>
        failure ? reject(failure) : resolve(client),
      );
    });
  }

  private constructor(
    options: ClientOptions,
    onReopen: ((peer: Peer) => void) | undefined,
    onFirstOutcome: (failure?: Error) => void,
  ) {
    this.#options = options;
    this.#backOff = new BackOff(options.backOff);
    this.#duplicates = new DuplicateCache(options.clock);
    this.#onReopen = onReopen;
    this.#onFirstOutcome = onFirstOutcome;
    this.#connection = this.#connect();
  }

  get isOpen(): boolean {
    return this.#peer !== undefined;
  }

  /** Throws a `NoAnswerError` while there is no connection. */
  get peer(): Peer {
    if (this.#peer === undefined) throw this.#unreachable();
    return this.#peer;
  }

  close(): Promise<void> {
    this.#isClosed = true;
    this.#cancelWait?.();
    return this.#connection.close('we are shutting down');
  }

  #connect(): Connection {
    const { server, tls } = this.#options;
    const socket = connect(server.port, formatAddress(server.address));
    const connection = new Connection(socket, this.#options, {
      duplicates: this.#duplicates,
      onOpen: (peer) => this.#opened(peer),
      onClose: (why) => this.#ended(why),
    });
    socket.once('connect', () => void connection.start(tls && ((plain) => connectTls(plain, tls, tls.name))));
    return connection;
  }

  #opened(peer: Peer): void {
    this.#peer = peer;
    this.#backOff.reset();
    if (this.#onFirstOutcome) this.#onFirstOutcome();
    else this.#onReopen?.(peer);
    this.#onFirstOutcome = undefined;
  }

  #ended(why: string): void {
    this.#peer = undefined;
    this.#downReason = why;
    if (this.#onFirstOutcome) this.#onFirstOutcome(this.#unreachable());
    else if (!this.#isClosed) {
      this.#options.log.warn(this.#unreachable().message);
      this.#cancelWait = this.#options.clock.after(this.#backOff.next(), () => {
        this.#connection = this.#connect();
      });
    }
  }

  #unreachable(): NoAnswerError {
    return new NoAnswerError(
      `no Diameter connection to ${formatEndpoint(this.#options.server)}: ${this.#downReason}`,
    );
  }
}
