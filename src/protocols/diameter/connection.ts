// The Diameter base protocol (RFC 6733) for a node that forwards nothing. This file runs one connection.
//
// Read options.ts first for the interface. The wire format is in codec.ts, avp.ts and avp-types.ts, and the
// known AVPs are in dictionary.ts and base.ts. A connection sends requests through requester.ts and answers
// them through responder.ts and duplicates.ts. client.ts and server.ts create connections.

import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { messageOf } from '../../base/errors.js';
import { callListener } from '../../base/log.js';
import { printable } from '../../base/text.js';
import { Framer } from '../../net/transport/framer.js';
import { MessageStream } from '../../net/transport/message-stream.js';
import { answerContentOf, encodeAnswer, readAnswer } from './answers.js';
import { type Avps, avp, type Encoded } from './avp.js';
import { Base, BaseCommand, DISCONNECT_CAUSES } from './base.js';
import { type Capabilities, readCapabilities, writeCapabilities } from './capabilities.js';
import { type DiameterMessage, decodeDiameter, HEADER_LENGTH, isRequest, messageLength } from './codec.js';
import type { DuplicateCache } from './duplicates.js';
import type { NodeOptions, Peer } from './options.js';
import { Requester } from './requester.js';
import { checkRequestFormat, Responder } from './responder.js';
import { DiameterError, NoAnswerError } from './results.js';
import { Watchdog } from './watchdog.js';

const MAX_MESSAGE_LENGTH = 256 << 10;

/**
 * Until the capabilities exchange is complete, a peer has a lower limit in octets and a deadline in
 * milliseconds.
 */
const MAX_OPENING_LENGTH = 8192;
const OPENING_TIME = 10_000;

/** How long to wait for the DPA, in milliseconds. */
const CLOSING_TIME = 1000;

const WATCHDOG = 30_000;

/** What differs between the end that connects and the end that listens. */
export interface Role {
  /** Shared by all connections of the node. */
  readonly duplicates: DuplicateCache;
  /**
   * Set only on a server. Throws a `DiameterError` to refuse the peer, or returns whether it may act as a
   * relay.
   */
  admit?(capabilities: Capabilities, secured: TLSSocket | undefined): boolean;
  onOpen(peer: Peer): void;
  /** Called once. `peer` is undefined if the capabilities exchange never succeeded. */
  onClose(why: string, peer: Peer | undefined): void;
}

/** The life of one connection: capabilities exchange, watchdog and disconnection (RFC 6733 §5). */
export class Connection {
  readonly #options: NodeOptions;
  readonly #role: Role;
  readonly #stream: MessageStream;
  readonly #requester: Requester;
  #state: 'opening' | 'open' | 'closing' | 'closed' = 'opening';
  #secured: TLSSocket | undefined;
  #opened: { peer: Peer; responder: Responder; watchdog: Watchdog } | undefined;
  #cancelTimer: () => void;

  constructor(socket: Socket, options: NodeOptions, role: Role) {
    const { clock, log, tap } = options;
    this.#options = options;
    this.#role = role;
    this.#stream = new MessageStream(socket, {
      framer: new Framer(HEADER_LENGTH, (header) => this.#lengthOf(header)),
      clock,
      tap: tap && ((message) => callListener(log, () => tap(message))),
      onMessage: (bytes) => this.#receive(decodeDiameter(bytes)),
      onFault: (error) => this.#fail(error),
      onLost: (why) => this.#end(why),
    });
    this.#requester = new Requester(options, (bytes) => this.#stream.send(bytes));
    this.#cancelTimer = clock.after(OPENING_TIME, () =>
      this.#end(`the connection did not open within ${OPENING_TIME / 1000}s`),
    );
  }

  get isOpening(): boolean {
    return this.#state === 'opening';
  }

  /** Resolves when the socket is gone. */
  get closed(): Promise<void> {
    return this.#stream.closed;
  }

  /** To be called once the socket is connected. The end that connected sends the CER. */
  async start(handshake?: (socket: Socket) => Promise<TLSSocket>): Promise<void> {
    try {
      if (handshake) this.#secured = await this.#stream.upgrade(handshake);
      if (this.#role.admit === undefined) this.#offerCapabilities();
    } catch (error) {
      this.#fail(error);
    }
  }

  /** Closes the connection. If it is open, sends a DPR first and waits up to `CLOSING_TIME` for the DPA. */
  close(why: string): Promise<void> {
    if (this.#state === 'opening') this.#end(why);
    else if (this.#state === 'open') {
      const cause = avp(Base.disconnectCause, DISCONNECT_CAUSES.indexOf('rebooting'));
      this.#state = 'closing';
      this.#cancelTimer = this.#options.clock.after(CLOSING_TIME, () => this.#end(why));
      this.#requester.sendToPeer(BaseCommand.disconnectPeer, [cause], () => this.#end(why));
    }
    return this.closed;
  }

  /** Closes the connection at once, and discards any messages that were received but not yet processed. */
  abort(why: string): void {
    this.#end(why);
  }

  #lengthOf(header: Buffer): number {
    try {
      return messageLength(header, this.#opened ? MAX_MESSAGE_LENGTH : MAX_OPENING_LENGTH);
    } catch (error) {
      const message = decodeDiameter(header);
      if (this.#opened && isRequest(message) && error instanceof DiameterError)
        this.#answer(message, [], error);
      throw error;
    }
  }

  #receive(message: DiameterMessage): void {
    const isCapabilities = message.command === BaseCommand.capabilitiesExchange.code;
    if (this.#opened === undefined) {
      const isListening = this.#role.admit !== undefined;
      if (!isCapabilities || isRequest(message) !== isListening) {
        this.#end(`command ${message.command} came before the capabilities exchange`);
      } else if (isListening) this.#answerCapabilities(message);
      else this.#requester.receive(message);
      return;
    }
    this.#opened.watchdog.reset();
    if (!isRequest(message)) this.#requester.receive(message);
    else if (isCapabilities) this.#answerPeer(message, this.#capabilities());
    else if (message.command === BaseCommand.deviceWatchdog.code) this.#answerPeer(message, this.#stateId());
    else if (message.command === BaseCommand.disconnectPeer.code) this.#answerDisconnection(message);
    else this.#opened.responder.answer(message, (bytes) => this.#stream.send(bytes));
  }

  #offerCapabilities(): void {
    this.#requester.sendToPeer(BaseCommand.capabilitiesExchange, this.#capabilities(), (answer) => {
      if (answer instanceof NoAnswerError) this.#fail(answer);
      else {
        const capabilities = this.#readCapabilities(readAnswer(answer));
        // We chose this peer, so it may be a relay or a proxy.
        this.#open(capabilities, true);
      }
    });
  }

  #answerCapabilities(request: DiameterMessage): void {
    try {
      checkRequestFormat(request, this.#options);
      const capabilities = this.#readCapabilities(request.avps);
      const isRelay = this.#role.admit?.(capabilities, this.#secured) ?? false;
      this.#answer(request, this.#capabilities());
      this.#open(capabilities, isRelay);
    } catch (error) {
      if (error instanceof DiameterError) this.#answer(request, this.#capabilities(), error);
      throw error;
    }
  }

  #answerDisconnection(request: DiameterMessage): void {
    const [found] = request.avps.find(Base.disconnectCause);
    const cause = found?.data.length === 4 ? DISCONNECT_CAUSES[found.data.readUInt32BE(0)] : undefined;
    this.#answerPeer(request, []);
    this.#end(`the peer disconnected (${cause ?? 'no known cause'})`);
  }

  #answerPeer(request: DiameterMessage, body: readonly Encoded[]): void {
    try {
      checkRequestFormat(request, this.#options);
      this.#answer(request, body);
    } catch (error) {
      if (!(error instanceof DiameterError)) throw error;
      this.#answer(request, body, error);
    }
  }

  #answer(request: DiameterMessage, body: readonly Encoded[], refusal?: DiameterError): void {
    this.#stream.send(encodeAnswer(request, answerContentOf(this.#options.identity, body, refusal)));
  }

  #readCapabilities(avps: Avps): Capabilities {
    return readCapabilities(avps, this.#options.applications, this.#secured !== undefined);
  }

  #capabilities(): Encoded[] {
    const address = this.#stream.ends?.local.address;
    if (address === undefined) throw new NoAnswerError('the peer closed the connection');
    return writeCapabilities(this.#options, address);
  }

  #stateId(): Encoded[] {
    return [avp(Base.originStateId, this.#options.identity.stateId)];
  }

  #readmit(capabilities: Capabilities, wasRelay: boolean): void {
    try {
      const isRelay = this.#role.admit?.(capabilities, this.#secured) ?? wasRelay;
      if (isRelay !== wasRelay) void this.close(`it may ${isRelay ? 'now' : 'no longer'} relay`);
    } catch (error) {
      void this.close(messageOf(error));
    }
  }

  #open(capabilities: Capabilities, isRelay: boolean): void {
    const { host, realm, stateId } = capabilities;
    const { clock, log, watchdog = WATCHDOG } = this.#options;
    const peer: Peer = {
      host,
      realm,
      stateId,
      remote: this.#stream.ends?.remote,
      request: (request) => this.#requester.request(request),
      exchange: (request, handle) => this.#requester.exchange(request, handle),
      readmit: () => this.#readmit(capabilities, isRelay),
    };
    this.#state = 'open';
    this.#cancelTimer();
    this.#opened = {
      peer,
      responder: new Responder(this.#options, peer, isRelay, this.#role.duplicates),
      watchdog: new Watchdog(clock, watchdog, {
        probe: () => this.#requester.sendToPeer(BaseCommand.deviceWatchdog, this.#stateId()),
        onSilence: () => this.#end('the peer does not answer the watchdog'),
      }),
    };
    callListener(log, () => this.#role.onOpen(peer));
  }

  #fail(error: unknown): void {
    const result = error instanceof DiameterError ? ` (result ${error.resultCode})` : '';
    this.#end(printable(messageOf(error)) + result);
  }

  #end(why: string): void {
    if (this.#state === 'closed') return;
    this.#state = 'closed';
    this.#cancelTimer();
    this.#opened?.watchdog.stop();
    this.#stream.close();
    this.#requester.close(why);
    callListener(this.#options.log, () => this.#role.onClose(why, this.#opened?.peer));
  }
}
