import { isIP } from 'node:net';
import { callListener } from '../../base/log.js';
import { RateLimit } from '../../base/rate-limit.js';
import { type Endpoint, formatAddress, formatEndpoint, parseAddress } from '../../net/address.js';
import { BackOff } from '../../net/transport/tcp.js';
import type { ClientClose } from './connection.js';
import type { ClientOptions } from './options.js';
import { PepConnection, type Target } from './pep-connection.js';
import type { PdpMessage, PepMessage } from './state-messages.js';

/** A PEP that keeps a connection to its PDP, or else to a backup (RFC 2748 §2.3, §2.5; RFC 3084 §7). */
export class CopsClient {
  readonly #options: ClientOptions;
  /** The primary comes first. */
  readonly #targets: readonly Target[];
  readonly #backOff: BackOff;
  readonly #earlyReconnects = new RateLimit(1);
  /** The index of the target that is being tried, and of the one with which each round of attempts starts. */
  #targetIndex = 0;
  #firstTargetIndex = 0;
  #connection: PepConnection;
  #wasOpen = false;
  #hasHadDecision = false;
  #wasRedirected = false;
  /** The address to which the primary PDP's name last resolved. */
  #primary: Endpoint | undefined;
  #lastPdp: Endpoint | undefined;
  #formerPdp: Endpoint | undefined;
  #cancelWait: (() => void) | undefined;
  #isClosed = false;

  constructor(options: ClientOptions) {
    const { server, alternatives = [], backOff } = options;
    const host = server.host ?? server.name;
    this.#options = options;
    this.#targets = [
      { host, port: server.port },
      ...alternatives.map(({ address, port }) => ({ host: formatAddress(address), port })),
    ];
    if (isIP(host)) this.#primary = { address: parseAddress(host.split('%')[0]), port: server.port };
    this.#backOff = new BackOff(backOff);
    this.#connection = this.#connect();
  }

  get isOpen(): boolean {
    return this.#connection.isOpen;
  }

  /** Does nothing unless it is open. */
  send(message: PepMessage): void {
    if (!this.isOpen) return;
    if (message.operation === 'SSC' && message.handle === undefined) this.#lastPdp = this.#connection.remote;
    this.#connection.send(message);
  }

  /** Cuts short the wait before the next attempt, at most once a second. */
  reconnectNow(): void {
    if (this.#cancelWait && this.#earlyReconnects.allows(this.#options.clock.now())) this.#reconnect();
  }

  /** No listener is called after this. */
  close(): Promise<void> {
    this.#isClosed = true;
    this.#stopWaiting();
    return this.#connection.close();
  }

  #connect(): PepConnection {
    return new PepConnection(this.#targets[this.#targetIndex], this.#options, {
      lastPdp: () => (this.#options.hasState() ? this.#lastPdp : undefined),
      onOpen: () => this.#opened(),
      onMessage: (message) => this.#receive(message),
      onClose: (why, clientClose) => this.#ended(why, clientClose),
    });
  }

  #opened(): void {
    const { remote } = this.#connection;
    if (this.#targetIndex === 0) this.#primary = remote;
    this.#wasOpen = true;
    this.#formerPdp = this.#lastPdp;
    this.#lastPdp = remote;
    this.#backOff.reset();
    callListener(this.#options.log, () => this.#options.onOpen());
  }

  #receive(message: PdpMessage): void {
    this.#hasHadDecision ||= message.operation === 'DEC';
    // This PDP does not count as the last PDP until we have completed its synchronisation (§2.5).
    if (message.operation === 'SSQ' && message.handle === undefined) {
      this.#lastPdp = this.#formerPdp ?? this.#lastPdp;
    }
    callListener(this.#options.log, () => this.#options.onMessage(message));
  }

  #ended(why: string, clientClose: ClientClose | undefined): void {
    if (this.#isClosed) return;
    const { clock, log } = this.#options;
    const wanted = clientClose?.redirect && formatEndpoint(clientClose.redirect);
    const index = wanted === undefined ? undefined : this.#indexOfTarget(wanted);
    // Only the first redirect in a row is followed at once, or two PDPs could keep us spinning.
    const wait = index !== undefined && !this.#wasRedirected ? 0 : this.#backOff.next();
    // The last PDP holds our request states, so it comes first, unless it closed without deciding anything.
    if (this.#wasOpen) this.#firstTargetIndex = clientClose && !this.#hasHadDecision ? 0 : this.#targetIndex;
    this.#targetIndex = index ?? (this.#wasOpen ? this.#firstTargetIndex : this.#nextTargetIndex());
    this.#wasRedirected = index !== undefined;
    this.#wasOpen = false;
    this.#hasHadDecision = false;
    if (wait === 0 && this.#wasRedirected) this.#reconnect();
    else this.#cancelWait = clock.after(wait, () => this.#reconnect());
    const note = wanted ? `, naming ${wanted}${index === undefined ? ', which is not allowed' : ''}` : '';
    callListener(log, () => this.#options.onClose(why + note));
  }

  /** After the last PDP come the primary and then the other backups. */
  #nextTargetIndex(): number {
    const others = [...this.#targets.keys()].filter((index) => index !== this.#firstTargetIndex);
    const round = [this.#firstTargetIndex, ...others];
    return round[(round.indexOf(this.#targetIndex) + 1) % round.length];
  }

  #indexOfTarget(endpoint: string): number | undefined {
    const allowed = [this.#primary, ...(this.#options.alternatives ?? [])];
    const index = allowed.findIndex((one) => one && formatEndpoint(one) === endpoint);
    return index < 0 ? undefined : index;
  }

  #reconnect(): void {
    this.#stopWaiting();
    this.#connection = this.#connect();
  }

  #stopWaiting(): void {
    this.#cancelWait?.();
    this.#cancelWait = undefined;
  }
}
