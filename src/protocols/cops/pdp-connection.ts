import type { Socket } from 'node:net';
import { callListener } from '../../base/log.js';
import { quote } from '../../base/text.js';
import { type Endpoint, formatEndpoint } from '../../net/address.js';
import type { TlsSettings } from '../../net/transport/tls.js';
import { NO_CLIENT_TYPE, type ValidMessage } from './codec.js';
import { Connection, unexpected } from './connection.js';
import { CopsError, describeError, securityMismatch } from './errors.js';
import type { OpenMessage } from './grammar.js';
import { Integrity } from './integrity.js';
import type { IntegrityKey, ServerOptions, SessionListener } from './options.js';
import { type CodePair, CopsErrorCode, type PepMessage } from './state-messages.js';
import { acceptAgreedTls, verifiedNames } from './tls.js';

export interface PdpEvents {
  /** Reports a fault of the peer's that no session listener is told about. */
  onComplaint(text: string): void;
}

const MAX_KEEP_ALIVE_SECONDS = 0xffff;

let connectionCount = 0;

/** The PDP's end of one connection. It demands TLS, then integrity, before it accepts its client type. */
export class PdpConnection {
  readonly #options: ServerOptions;
  readonly #events: PdpEvents;
  readonly #remote: Endpoint;
  readonly #serial = ++connectionCount;
  readonly #connection: Connection;
  readonly #keepAliveSeconds: number;
  /** The names in the PEP's certificate. Set once TLS is up. */
  #names: readonly string[] | undefined;
  /** The PEP whose keys are in use. */
  #signer: string | undefined;
  #listener: SessionListener | undefined;
  #whyClosed: string | undefined;

  constructor(socket: Socket, remote: Endpoint, options: ServerOptions, events: PdpEvents) {
    this.#options = options;
    this.#events = events;
    this.#remote = remote;
    this.#keepAliveSeconds = Math.min(Math.ceil(options.keepAlive / 1000), MAX_KEEP_ALIVE_SECONDS);
    this.#connection = new Connection(socket, options, {
      onMessage: (received, bytes) => this.#receive(received, bytes),
      answerMalformed: (operation, handle, error) => {
        if (operation !== 'REQ') return false;
        // RFC 2748 §3.1.
        const answer = () =>
          this.#connection.send({ operation: 'DEC', handle, solicited: true, error, decisions: [] });
        if (this.#listener?.onMalformedRequest) this.#listener.onMalformedRequest(handle, answer);
        else answer();
        events.onComplaint(`a malformed REQ: ${error.message}`);
        return true;
      },
      onClose: (why) => this.#ended(why),
    });
  }

  get isOpening(): boolean {
    return !this.#connection.isOpen && this.#whyClosed === undefined;
  }

  get closed(): Promise<void> {
    return this.#connection.closed;
  }

  close(error: CodePair, redirect?: Endpoint): void {
    const note = redirect ? `, naming ${formatEndpoint(redirect)}` : '';
    this.#connection.close(`we closed with ${describeError(error)}${note}`, error, redirect);
  }

  #receive(received: ValidMessage, bytes: Buffer): void {
    const { clientType, message } = received;
    const { isOpen } = this.#connection;
    if (message.operation === 'KA') {
      if (isOpen) this.#connection.send(message, NO_CLIENT_TYPE);
    } else if (message.operation === 'OPN' && !isOpen) this.#negotiate(message, received, bytes);
    else if (isOpen && clientType !== NO_CLIENT_TYPE && isPepMessage(message)) {
      callListener(this.#options.log, () => this.#listener?.onMessage(message));
    } else this.#connection.fail(unexpected(received), isOpen ? undefined : clientType);
  }

  #negotiate(open: OpenMessage, { clientType, integrity }: ValidMessage, bytes: Buffer): void {
    const { tls } = this.#options;
    const isForSecurity = clientType === NO_CLIENT_TYPE;
    if (tls && this.#names === undefined) {
      if (!isForSecurity || integrity) throw securityMismatch('tls', `${quote(open.pepId)} must use TLS`);
      this.#startTls(tls);
      return;
    }
    const keys = this.#admit(open.pepId);
    const wanted = keys.length > 0 ? 'integrity' : 'none';
    if (open.startTls)
      throw securityMismatch(wanted, `${quote(open.pepId)} asks for TLS, which is not offered`);
    if (this.#signer === undefined && wanted === 'integrity') {
      if (!isForSecurity) throw securityMismatch(wanted, `${quote(open.pepId)} must negotiate integrity`);
      this.#startIntegrity(open.pepId, keys, bytes);
    } else if (this.#signer === undefined && integrity) {
      throw securityMismatch(wanted, `there is no integrity key for ${quote(open.pepId)}`);
    }
    if (isForSecurity) this.#accept(NO_CLIENT_TYPE);
    else this.#open(open);
  }

  #admit(pepId: string): readonly IntegrityKey[] {
    const refusal = (cause: string) => new CopsError(CopsErrorCode.authenticationFailure, cause);
    if (this.#signer !== undefined && pepId !== this.#signer) {
      throw refusal(`${quote(pepId)} uses the keys of ${quote(this.#signer)}`);
    }
    const admission = this.#options.admit(pepId, this.#remote, this.#names ?? []);
    if (admission === undefined) throw refusal(`the PEP ${quote(pepId)} is not allowed`);
    const { keys = [] } = admission;
    if (this.#connection.integrity?.rekey(keys) === false)
      throw refusal(`the keys of ${quote(pepId)} have been withdrawn`);
    return keys;
  }

  #readmit(pepId: string): void {
    try {
      if (this.#admit(pepId).length > 0 && this.#signer === undefined)
        throw securityMismatch('integrity', `${quote(pepId)} must negotiate integrity`);
    } catch (error) {
      this.#connection.fail(error);
    }
  }

  #startTls(tls: TlsSettings): void {
    this.#accept(NO_CLIENT_TYPE, true);
    this.#connection.startTls(
      (socket) => acceptAgreedTls(socket, tls),
      (socket) => {
        this.#names = tls.ca === undefined ? [] : verifiedNames(socket);
      },
    );
  }

  #startIntegrity(pepId: string, keys: readonly IntegrityKey[], open: Buffer): void {
    this.#connection.integrity = new Integrity(keys);
    this.#connection.integrity.verify(open);
    this.#signer = pepId;
  }

  #accept(clientType: number, startTls?: true): void {
    this.#connection.send(
      { operation: 'CAT', keepAliveSeconds: this.#keepAliveSeconds, startTls },
      clientType,
    );
  }

  #open({ pepId, lastPdp }: OpenMessage): void {
    const { clientType, redirect } = this.#options;
    if (redirect) {
      this.close({ code: CopsErrorCode.redirect }, redirect);
      return;
    }
    this.#accept(clientType);
    this.#connection.open(this.#keepAliveSeconds * 1000);
    this.#listener = this.#options.onSession({
      pepId,
      remote: this.#remote,
      serial: this.#serial,
      lastPdp,
      send: (message) => this.#connection.send(message),
      close: (error, redirect) => this.close(error, redirect),
      readmit: () => this.#readmit(pepId),
    });
    // It may have closed the session before there was a listener to tell.
    if (this.#whyClosed !== undefined) this.#ended(this.#whyClosed);
  }

  #ended(why: string): void {
    this.#whyClosed = why;
    if (this.#listener) callListener(this.#options.log, () => this.#listener?.onClose(why));
    else this.#events.onComplaint(why);
  }
}

function isPepMessage(message: ValidMessage['message']): message is PepMessage {
  return ['REQ', 'RPT', 'DRQ', 'SSC'].includes(message.operation);
}
