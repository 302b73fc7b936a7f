import { connect } from 'node:net';
import { callListener } from '../../base/log.js';
import type { Endpoint } from '../../net/address.js';
import { connectTls } from '../../net/transport/tls.js';
import { NO_CLIENT_TYPE, type ValidMessage } from './codec.js';
import { type ClientClose, Connection, unexpected } from './connection.js';
import { type CopsError, securityMismatch } from './errors.js';
import type { AcceptMessage } from './grammar.js';
import { Integrity } from './integrity.js';
import type { ClientOptions } from './options.js';
import {
  CopsErrorCode,
  type Handle,
  type PdpMessage,
  type PepMessage,
  ReasonCode,
} from './state-messages.js';

export interface Target {
  readonly host: string;
  readonly port: number;
}

export interface PepEvents {
  /** For Client-Open. */
  lastPdp(): Endpoint | undefined;
  onOpen(): void;
  onMessage(message: PdpMessage): void;
  onClose(why: string, clientClose: ClientClose | undefined): void;
}

/** The PEP's end of one connection. It opens for TLS, for integrity, and then for its client type. */
export class PepConnection {
  readonly #options: ClientOptions;
  readonly #events: PepEvents;
  readonly #connection: Connection;
  /** What the Client-Open that is now outstanding asks for. */
  #step: 'tls' | 'integrity' | 'client type' = 'tls';
  #keepAlive = Number.POSITIVE_INFINITY;
  #cancelKeepAlive: (() => void) | undefined;

  constructor({ host, port }: Target, options: ClientOptions, events: PepEvents) {
    const socket = connect(port, host);
    this.#options = options;
    this.#events = events;
    this.#connection = new Connection(socket, options, {
      onMessage: (received) => this.#receive(received),
      answerMalformed: (operation, handle, fault) => {
        if (operation === 'DEC') this.#refuseDecision(handle, fault);
        return operation === 'DEC';
      },
      onClose: (why, clientClose) => {
        this.#cancelKeepAlive?.();
        // Ignore a redirect until security is negotiated, because anyone could have sent it.
        events.onClose(why, this.#step === 'client type' ? clientClose : undefined);
      },
    });
    socket.once('connect', () => {
      try {
        this.#negotiateTls();
      } catch (error) {
        this.#connection.fail(error);
      }
    });
  }

  get isOpen(): boolean {
    return this.#connection.isOpen;
  }

  get remote(): Endpoint | undefined {
    return this.#connection.remote;
  }

  send(message: PepMessage): void {
    this.#connection.send(message);
  }

  close(): Promise<void> {
    this.#connection.close('we are shutting down', { code: CopsErrorCode.shuttingDown });
    return this.#connection.closed;
  }

  #negotiateTls(): void {
    const { pepId, security } = this.#options;
    if (security?.tls) this.#connection.send({ operation: 'OPN', pepId, startTls: true }, NO_CLIENT_TYPE);
    else this.#negotiateIntegrity();
  }

  #negotiateIntegrity(): void {
    const { pepId, security } = this.#options;
    if (security?.keys?.length) {
      this.#step = 'integrity';
      this.#connection.integrity = new Integrity(security.keys);
      this.#connection.send({ operation: 'OPN', pepId }, NO_CLIENT_TYPE);
    } else this.#openClientType();
  }

  #openClientType(): void {
    this.#step = 'client type';
    this.#connection.send({ operation: 'OPN', pepId: this.#options.pepId, lastPdp: this.#events.lastPdp() });
  }

  #receive(received: ValidMessage): void {
    const { message } = received;
    if (message.operation === 'KA') return;
    if ((received.clientType !== NO_CLIENT_TYPE) !== (this.#step === 'client type'))
      throw unexpected(received);
    if (!this.isOpen && message.operation === 'CAT') this.#accepted(message);
    else if (this.isOpen && (message.operation === 'DEC' || message.operation === 'SSQ')) {
      this.#events.onMessage(message);
    } else throw unexpected(received);
  }

  #accepted({ keepAliveSeconds, startTls }: AcceptMessage): void {
    const { security, server } = this.#options;
    const tls = security?.tls;
    if (keepAliveSeconds > 0) this.#keepAlive = Math.min(this.#keepAlive, keepAliveSeconds * 1000);
    if (this.#step === 'tls' && tls) {
      if (!startTls) throw securityMismatch('tls', 'the PDP does not offer TLS');
      this.#connection.startTls(
        (socket) => connectTls(socket, tls, server.name),
        () => this.#negotiateIntegrity(),
      );
    } else if (startTls) {
      throw securityMismatch(
        this.#step === 'integrity' ? 'integrity' : 'none',
        'the PDP asks for TLS unbidden',
      );
    } else if (this.#step === 'integrity') this.#openClientType();
    else this.#open();
  }

  #open(): void {
    const isWatched = Number.isFinite(this.#keepAlive);
    this.#connection.open(isWatched ? this.#keepAlive : 0);
    if (isWatched) this.#scheduleKeepAlive();
    this.#events.onOpen();
  }

  /** At random, between a quarter and three quarters of the timer (RFC 2748 §3.9). */
  #scheduleKeepAlive(): void {
    this.#cancelKeepAlive = this.#options.clock.after(this.#keepAlive * (0.25 + Math.random() / 2), () => {
      this.#connection.send({ operation: 'KA' }, NO_CLIENT_TYPE);
      this.#scheduleKeepAlive();
    });
  }

  /** RFC 2748 §3.4. */
  #refuseDecision(handle: Handle, { code, subCode, message }: CopsError): void {
    const { log, sendDeletion = (deletion) => this.send(deletion) } = this.#options;
    const isUnknown = code === CopsErrorCode.unknownObject;
    const reason = isUnknown
      ? { code: ReasonCode.unknownObject, subCode }
      : { code: ReasonCode.malformedDecision };
    log.warn(`COPS: a malformed DEC deletes its request state: ${message}`);
    callListener(log, () => this.#options.onMalformedDecision(handle));
    sendDeletion({ operation: 'DRQ', handle, reason });
  }
}
