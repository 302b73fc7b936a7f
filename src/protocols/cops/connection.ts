// COPS (RFC 2748). The codec is state-messages.ts, grammar.ts, objects.ts and codec.ts, in reading order.
// This file is what both ends of a connection share. The PEP adds pep-connection.ts and client.ts, and the
// PDP pdp-connection.ts and server.ts; options.ts is their interface. provisioning/ is COPS-PR (RFC 3084).

import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { InputError, messageOf } from '../../base/errors.js';
import { callListener } from '../../base/log.js';
import type { Endpoint } from '../../net/address.js';
import { Framer } from '../../net/transport/framer.js';
import { MessageStream } from '../../net/transport/message-stream.js';
import { TlsError } from '../../net/transport/tls.js';
import {
  decodeCops,
  encodeCops,
  HEADER_LENGTH,
  type MalformedMessage,
  messageLength,
  NO_CLIENT_TYPE,
  type ValidMessage,
} from './codec.js';
import { badFormat, CopsError, peerClosed } from './errors.js';
import type { CopsMessage, Operation } from './grammar.js';
import type { Integrity } from './integrity.js';
import type { ClientOptions } from './options.js';
import { type CodePair, CopsErrorCode, type Handle } from './state-messages.js';

export const MAX_MESSAGE_LENGTH = 1 << 20;

/**
 * Until a connection is open, its messages are limited to this many octets, and it has `OPENING_TIME`
 * milliseconds to open.
 */
const MAX_OPENING_LENGTH = 8192;
const OPENING_TIME = 10_000;

const INTEGRITY_C_NUM = 16;

const SECURITY_ERRORS: readonly number[] = [
  CopsErrorCode.authenticationFailure,
  CopsErrorCode.authenticationRequired,
];

export type ConnectionOptions = Pick<ClientOptions, 'clientType' | 'clock' | 'log' | 'tap'>;

export interface ClientClose {
  readonly redirect?: Endpoint;
}

/** What differs between the PEP's end and the PDP's. A method that throws closes the connection. */
export interface Role {
  /** Receives every message of our client type or of client type 0, except Client-Close. */
  onMessage(received: ValidMessage, bytes: Buffer): void;
  /**
   * Answers a malformed message about one request state. Returns false if the connection must close instead.
   */
  answerMalformed(operation: Operation, handle: Handle, fault: CopsError): boolean;
  /** Called once, with the peer's Client-Close if that was the cause. */
  onClose(why: string, clientClose?: ClientClose): void;
}

export function unexpected({ clientType, message }: ValidMessage): CopsError {
  return badFormat(`a ${message.operation} of client type ${clientType} is out of turn`);
}

/** What both ends of a connection do alike: framing, integrity, the watch for silence, and closing. */
export class Connection {
  /** Once it is set, every message is signed and verified. */
  integrity: Integrity | undefined;
  readonly #options: ConnectionOptions;
  readonly #role: Role;
  readonly #stream: MessageStream;
  #state: 'opening' | 'open' | 'closed' = 'opening';
  #lastReceivedAt = 0;
  #cancelTimer: () => void;

  constructor(socket: Socket, options: ConnectionOptions, role: Role) {
    const { clock, log, tap } = options;
    const limit = () => (this.isOpen ? MAX_MESSAGE_LENGTH : MAX_OPENING_LENGTH);
    this.#options = options;
    this.#role = role;
    this.#stream = new MessageStream(socket, {
      framer: new Framer(HEADER_LENGTH, (header) => messageLength(header, limit())),
      clock,
      tap: tap && ((message) => callListener(log, () => tap(message))),
      onMessage: (bytes) => this.#receive(bytes),
      onFault: (error) => this.fail(error),
      onLost: (why) => this.#end(why),
    });
    this.#cancelTimer = clock.after(OPENING_TIME, () =>
      this.#closeOnTimeout(`the connection did not open within ${OPENING_TIME / 1000}s`),
    );
  }

  get isOpen(): boolean {
    return this.#state === 'open';
  }

  get remote(): Endpoint | undefined {
    return this.#stream.ends?.remote;
  }

  /** Resolves when the socket is gone. */
  get closed(): Promise<void> {
    return this.#stream.closed;
  }

  /** Our client type has been accepted. A `keepAlive` of zero allows any silence. */
  open(keepAlive: number): void {
    this.#state = 'open';
    this.#cancelTimer();
    if (keepAlive > 0) this.#watchKeepAlive(keepAlive);
  }

  send(message: CopsMessage, clientType = this.#options.clientType): void {
    this.#stream.send(this.integrity?.encode(clientType, message) ?? encodeCops(clientType, message));
  }

  startTls(handshake: (socket: Socket) => Promise<TLSSocket>, then: (socket: TLSSocket) => void): void {
    this.#stream
      .upgrade(handshake)
      .then((socket) => {
        if (this.#state !== 'closed') then(socket);
      })
      .catch((error) => {
        const { authenticationFailure } = CopsErrorCode;
        this.fail(error instanceof TlsError ? new CopsError(authenticationFailure, error.message) : error);
      });
  }

  /** Sends Client-Close and disconnects. */
  close(why: string, error: CodePair, redirect?: Endpoint, clientType?: number): void {
    if (this.#state === 'closed') return;
    if (!this.integrity?.isNegotiated) this.integrity = undefined;
    this.send({ operation: 'CC', error, redirect }, clientType);
    this.#end(why);
  }

  /** Closes because of what was thrown. */
  fail(error: unknown, clientType?: number): void {
    if (error instanceof CopsError) {
      const type = SECURITY_ERRORS.includes(error.code) ? NO_CLIENT_TYPE : clientType;
      this.close(error.message, error, undefined, type);
      return;
    }
    if (!(error instanceof InputError)) this.#options.log.error({ err: error }, `COPS: ${messageOf(error)}`);
    this.close(messageOf(error), { code: CopsErrorCode.unableToProcess });
  }

  #receive(bytes: Buffer): void {
    this.#lastReceivedAt = this.#options.clock.now();
    const received = decodeCops(bytes);
    if ('fault' in received) this.#receiveMalformed(received, bytes);
    else if (received.message.operation === 'CC' && this.integrity?.isNegotiated === false) {
      // A peer that refuses our keys cannot sign its refusal.
      this.#end(peerClosed(received.message.error));
    } else {
      this.integrity?.verify(bytes);
      this.#receiveValid(received, bytes);
    }
  }

  #receiveValid(received: ValidMessage, bytes: Buffer): void {
    const { clientType, message } = received;
    if (clientType !== this.#options.clientType && clientType !== NO_CLIENT_TYPE) {
      const error = new CopsError(
        CopsErrorCode.unsupportedClientType,
        `client type ${clientType} is not supported`,
      );
      if (!this.isOpen) this.fail(error, clientType);
      else if (message.operation !== 'CC') this.send({ operation: 'CC', error }, clientType);
    } else if (message.operation === 'CC') {
      this.#end(peerClosed(message.error), message);
    } else this.#role.onMessage(received, bytes);
  }

  #receiveMalformed({ fault, clientType, operation, handle }: MalformedMessage, bytes: Buffer): void {
    const why = `a malformed ${operation ?? 'message'}: ${fault.message}`;
    if (fault.code === CopsErrorCode.unknownObject && fault.subCode >> 8 === INTEGRITY_C_NUM) {
      this.close(why, fault, undefined, NO_CLIENT_TYPE);
      return;
    }
    this.integrity?.verify(bytes);
    const hasState = this.isOpen && clientType === this.#options.clientType && handle !== undefined;
    if (hasState && operation && this.#role.answerMalformed(operation, handle, fault)) return;
    this.close(why, fault, undefined, this.isOpen ? undefined : clientType);
  }

  /**
   * Closes after `keepAlive` milliseconds of silence (RFC 2748 §4.6). The timer is renewed when it fires, not
   * on each message.
   */
  #watchKeepAlive(keepAlive: number): void {
    const { clock } = this.#options;
    const left = this.#lastReceivedAt + keepAlive - clock.now();
    if (left > 0) this.#cancelTimer = clock.after(left, () => this.#watchKeepAlive(keepAlive));
    else this.#closeOnTimeout(`the peer was silent for ${keepAlive / 1000}s`);
  }

  #closeOnTimeout(why: string): void {
    this.close(why, { code: CopsErrorCode.communicationFailure });
  }

  #end(why: string, clientClose?: ClientClose): void {
    if (this.#state === 'closed') return;
    this.#state = 'closed';
    this.#cancelTimer();
    this.#stream.close();
    this.#role.onClose(why, clientClose);
  }
}
