import type { Clock } from '../../base/clock.js';
import type { Log } from '../../base/log.js';
import { type Endpoint, parseEndpoint } from '../../net/address.js';
import type { StreamTap } from '../../net/transport/message-stream.js';
import type { TlsSettings } from '../../net/transport/tls.js';
import type { CodePair, Handle, PdpMessage, PepMessage } from './state-messages.js';

// The options and callbacks of `CopsClient` and `CopsServer`. All times are in milliseconds.

export const COPS_PORT = 3288;

export function parseCopsEndpoint(text: string): Endpoint {
  return parseEndpoint(text, COPS_PORT);
}

/** For the Integrity object (RFC 2748 §2.2.16). Lifetimes overlap, so that keys can roll over. */
export interface IntegrityKey {
  readonly id: number;
  readonly secret: Uint8Array;
  /** The start and end of the key's lifetime, in milliseconds since 1970. */
  readonly from?: number;
  readonly until?: number;
}

/** A side that is configured with keys or with TLS requires the same of its peer. */
export interface Security {
  readonly keys?: readonly IntegrityKey[];
  readonly tls?: TlsSettings;
}

export interface ServerLocation {
  /** What its certificate must name, and what is resolved if there is no `host`. */
  readonly name: string;
  readonly host?: string;
  readonly port: number;
}

export interface ClientOptions {
  readonly clientType: number;
  readonly pepId: string;
  readonly server: ServerLocation;
  /** The only other addresses to which a redirect is followed. They are also tried in turn as backups. */
  readonly alternatives?: readonly Endpoint[];
  readonly security?: Security;
  /** The first wait before connecting again, which doubles up to the second. */
  readonly backOff?: readonly [first: number, longest: number];
  readonly clock: Clock;
  readonly log: Log;
  readonly tap?: StreamTap;
  /** Whether decisions are still cached, so that Client-Open must name the last PDP. */
  hasState(): boolean;
  onOpen(): void;
  onMessage(message: PdpMessage): void;
  /** The connection deletes that request state, because its decision was malformed. */
  onMalformedDecision(handle: Handle): void;
  /**
   * Sends the DRQ after a malformed decision, for a PEP that queues its messages. By default it is sent at
   * once.
   */
  readonly sendDeletion?: (message: PepMessage) => void;
  /** After every attempt that fails and every open connection that ends. Another attempt follows. */
  onClose(why: string): void;
}

/** One PEP whose Client-Open was accepted. */
export interface PepSession {
  readonly pepId: string;
  readonly remote: Endpoint;
  /** Rises with the order in which the server accepted the TCP connections. */
  readonly serial: number;
  /** Present if the PEP still caches decisions. */
  readonly lastPdp: Endpoint | undefined;
  /** Does nothing once the session has ended. */
  send(message: PdpMessage): void;
  close(error: CodePair, redirect?: Endpoint): void;
  /**
   * Calls `admit` again after a reload. The session takes the new keys, or closes if the PEP is no longer
   * allowed.
   */
  readmit(): void;
}

export interface SessionListener {
  onMessage(message: PepMessage): void;
  /** Must call `answer` once that handle's earlier requests are answered. Without it, the answer goes at once. */
  onMalformedRequest?(handle: Handle, answer: () => void): void;
  onClose(why: string): void;
}

export interface ServerOptions {
  readonly clientType: number;
  readonly listen: Endpoint;
  /** Whole seconds go on the wire. Zero turns keep-alive off. */
  readonly keepAlive: number;
  readonly tls?: TlsSettings;
  /** Sends every PEP to that PDP. */
  readonly redirect?: Endpoint;
  /** The most connections at once, open or not. */
  readonly maxPeers?: number;
  readonly clock: Clock;
  readonly log: Log;
  readonly tap?: StreamTap;
  /** Gives nothing for a PEP that is not allowed. `names` are those of its verified certificate. */
  admit(pepId: string, remote: Endpoint, names: readonly string[]): Pick<Security, 'keys'> | undefined;
  onSession(session: PepSession): SessionListener;
}
