// src/net/transport holds the socket code that COPS, Diameter and GTP share. This file sends and receives
// whole messages over TCP, using framer.ts to find their boundaries and tls.ts to secure them. acceptor.ts
// limits a server's connections, and tcp.ts and udp.ts open the sockets.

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
  /** Called once when the connection fails or the peer closes it. Not called after a local `close`. */
  onLost(why: string): void;
}

/**
 * A peer is disconnected when this many octets are queued for it, or its queue has not drained for this many
 * ms.
 */
const MAX_BACKLOG_BYTES = 64 << 20;
const MAX_BACKLOG_TIME = 30_000;

/** How long `close` waits for queued messages to be sent, in milliseconds. */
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
   * Switches to the socket that `wrap` builds on the current one, as when TLS starts. Octets that are already
   * buffered go to `wrap` too, so that injected plain text is never taken for protected data. `wrap` must
   * reject if the socket closes.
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

  /** Closes the connection, allowing queued messages up to `LINGER` milliseconds to be sent. */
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
    // When every address of a host name fails, Node's AggregateError has a code but no message.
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
