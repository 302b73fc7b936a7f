import type { Socket } from 'node:net';
import type { Clock } from '../../base/clock.js';
import { codeOf } from '../../base/errors.js';
import type { Endpoint } from '../address.js';
import type { Framer } from './framer.js';
import { type SocketEndpoints, socketEndpoints } from './tcp.js';

/** Sees each message that a connection sends or receives, in plain text even under TLS. */
export type StreamTap = (message: {
  source: Endpoint;
  destination: Endpoint;
  bytes: Uint8Array;
  isSent: boolean;
}) => void;

export interface StreamOptions {
  readonly framer: Framer;
  readonly clock: Clock;
  readonly tap?: StreamTap;
  onMessage(bytes: Buffer): void;
  /** Gets what the framer or `onMessage` threw, and must close the stream. */
  onFault(error: unknown): void;
  /** Called once, unless `close` came first. */
  onLost(why: string): void;
}

/** A peer is dropped once this much waits for it to read, or once it has been behind for this long. */
const MAX_BACKLOG_BYTES = 64 << 20;
const MAX_BACKLOG_TIME = 30_000;

/** For the last messages to leave. */
const LINGER = 1000;

/** Whole messages over a TCP socket, which may still be connecting. The writes of one tick leave together. */
export class MessageStream {
  /** Resolves when the socket is gone. */
  readonly closed: Promise<void>;
  readonly #options: StreamOptions;
  #socket: Socket;
  #ends: SocketEndpoints | undefined;
  #state: 'open' | 'upgrading' | 'closed' = 'open';
  #queue: Buffer[] = [];
  #cancelTimer: (() => void) | undefined;

  constructor(socket: Socket, options: StreamOptions) {
    this.#socket = socket.setNoDelay();
    this.#options = options;
    this.closed = new Promise<void>((resolve) => socket.once('close', () => resolve()));
    socket.once('close', () => this.#stopTimer());
    this.#attach(socket);
  }

  /** Known once the socket has connected. */
  get ends(): SocketEndpoints | undefined {
    this.#ends ??= socketEndpoints(this.#socket);
    return this.#ends;
  }

  send(bytes: Buffer): void {
    if (this.#state !== 'open' || this.#socket.connecting || !this.#socket.writable) return;
    this.#tap('local', 'remote', bytes);
    if (this.#queue.push(bytes) === 1) process.nextTick(() => this.#flush());
  }

  /**
   * Goes on over the socket that `wrap` makes of the present one, as for TLS. Octets that came early go to
   * `wrap` too, so that none can pass for protected. It must reject if the socket closes.
   */
  async upgrade<Wrapped extends Socket>(wrap: (socket: Socket) => Promise<Wrapped>): Promise<Wrapped> {
    this.#flush();
    this.#state = 'upgrading';
    this.#socket.off('data', this.#receive).pause().unshift(this.#options.framer.rest());
    try {
      const wrapped = await wrap(this.#socket);
      this.#socket = wrapped;
      this.#attach(wrapped);
      return wrapped;
    } finally {
      if (this.#state === 'upgrading') this.#state = 'open';
    }
  }

  /** What was sent before still leaves, if the peer takes it soon. */
  close(): void {
    if (this.#state === 'closed') return;
    const socket = this.#socket;
    const canWrite = this.#state === 'open' && socket.writable && !socket.connecting;
    this.#state = 'closed';
    this.#stopTimer();
    if (canWrite) {
      this.#cancelTimer = this.#options.clock.after(LINGER, () => socket.destroy());
      socket.end(Buffer.concat(this.#queue.splice(0)), () => socket.destroy());
    } else socket.destroy();
  }

  #attach(socket: Socket): void {
    const lose = (why: string) => {
      if (this.#state === 'open') this.#abort(why);
    };
    socket.on('data', this.#receive);
    socket.on('drain', () => this.#stopTimer());
    // Failing at several addresses of one name gives an error with no message.
    socket.on('error', (error) => lose(error.message.trim() || `${codeOf(error)}`));
    socket.on('close', () => lose('the peer closed the connection'));
  }

  readonly #receive = (chunk: Buffer): void => {
    if (this.#state !== 'open') return;
    const { framer, onMessage, onFault } = this.#options;
    framer.push(chunk);
    try {
      while (this.#state === 'open') {
        const bytes = framer.next();
        if (bytes === undefined) return;
        this.#tap('remote', 'local', bytes);
        onMessage(bytes);
      }
    } catch (error) {
      onFault(error);
    }
  };

  #flush(): void {
    const queue = this.#queue.splice(0);
    if (queue.length === 0 || !this.#socket.writable || this.#socket.write(Buffer.concat(queue))) return;
    const drop = () => this.#abort('the peer has stopped reading');
    if (this.#socket.writableLength > MAX_BACKLOG_BYTES) drop();
    else this.#cancelTimer ??= this.#options.clock.after(MAX_BACKLOG_TIME, drop);
  }

  #tap(from: keyof SocketEndpoints, to: keyof SocketEndpoints, bytes: Buffer): void {
    const { tap } = this.#options;
    if (tap && this.ends)
      tap({ source: this.ends[from], destination: this.ends[to], bytes, isSent: from === 'local' });
  }

  #abort(why: string): void {
    this.#state = 'closed';
    this.#stopTimer();
    this.#socket.destroy();
    this.#options.onLost(why);
  }

  #stopTimer(): void {
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
  }
}
