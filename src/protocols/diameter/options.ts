import type { Clock } from '../../base/clock.js';
import type { Log } from '../../base/log.js';
import type { Endpoint } from '../../net/address.js';
import { parseEndpoint } from '../../net/address.js';
import type { Prefix } from '../../net/prefix.js';
import type { StreamTap } from '../../net/transport/message-stream.js';
import type { TlsSettings } from '../../net/transport/tls.js';
import type { Avps, Encoded } from './avp.js';
import type { Command } from './base.js';
import type { Dictionary } from './dictionary.js';
import type { Identity } from './identity.js';

// The options and callbacks of Diameter clients and servers. All times are in milliseconds.

export const DIAMETER_PORT = 3868;

export function parseDiameterEndpoint(text: string): Endpoint {
  return parseEndpoint(text, DIAMETER_PORT);
}

export interface Application {
  readonly id: number;
  readonly vendor: number;
}

/**
 * State that a sender keeps between attempts, so that the receiver recognises a repeat as a duplicate (RFC 6733
 * §5.5.4).
 */
export interface Retransmission {
  /** The End-to-End Identifier to reuse. Set while it is unknown whether the previous attempt was delivered. */
  endToEnd?: number;
}

export interface OutgoingRequest {
  readonly command: Command;
  readonly application: number;
  readonly sessionId: string;
  readonly destinationRealm: string;
  readonly destinationHost?: string;
  /** The command's own AVPs. The session, origin and destination AVPs are added to them. */
  readonly body: readonly Encoded[];
  readonly retransmission?: Retransmission;
}

export interface IncomingRequest {
  readonly command: number;
  readonly application: number;
  readonly sessionId: string;
  readonly endToEnd: number;
  /**
   * The node that created the request. If that is the peer and it omits Origin-State-Id, the value from its CER
   * is used.
   */
  readonly origin: Identity;
  readonly isRelayed: boolean;
  /** The T flag. */
  readonly isRetransmitted: boolean;
  readonly avps: Avps;
}

/** Gets the AVPs of an answer of success, or else a `DiameterError` or a `NoAnswerError`. */
export type AnswerHandler<Result> = (answer: Avps | Error) => Result;

/** The other end of a connection whose capabilities exchange has succeeded. */
export interface Peer extends Identity {
  readonly remote: Endpoint | undefined;
  /**
   * Checks the peer's admission again, and disconnects it if it is now refused or its right to relay has
   * changed.
   */
  readmit(): void;
  /** Gives the AVPs of an answer of success. Rejects with a `DiameterError` or a `NoAnswerError`. */
  request(request: OutgoingRequest): Promise<Avps>;
  /**
   * Like `request`, for an answer that changes state. `handle` runs before the connection's next message is
   * read, whereas a promise's continuation would run after it. The promise settles with the result of `handle`.
   */
  exchange<Result>(request: OutgoingRequest, handle: AnswerHandler<Result>): Promise<Result>;
}

export interface Service {
  readonly command: Command;
  /**
   * Called synchronously as the request is read, and never for a duplicate. Returns the command's own AVPs for
   * a successful answer, or throws a `DiameterError` to refuse. If the answer must leave before any later
   * message, pass it to `answerNow`; the return value is then ignored.
   */
  serve(
    request: IncomingRequest,
    peer: Peer,
    answerNow: (body: readonly Encoded[]) => void,
  ): readonly Encoded[] | Promise<readonly Encoded[]>;
}

export interface NodeOptions {
  readonly identity: Identity;
  /** Whether a request for another realm is refused. */
  readonly checksRealm?: boolean;
  readonly applications: readonly Application[];
  readonly dictionary: Dictionary;
  readonly services: readonly Service[];
  /** The silence before a DWR is sent: Tw of RFC 3539. */
  readonly watchdog?: number;
  /** How long to wait for an answer. */
  readonly timeout?: number;
  /** The most requests that may await their answers, in each direction of a connection. */
  readonly maxPending?: number;
  readonly clock: Clock;
  readonly log: Log;
  readonly tap?: StreamTap;
}

export interface ClientOptions extends NodeOptions {
  readonly server: Endpoint;
  /** `name` is what the server's certificate must bear. */
  readonly tls?: TlsSettings & { readonly name: string };
  /** The first wait before connecting again, which doubles up to the second. */
  readonly backOff?: readonly [first: number, longest: number];
}

export interface AllowedPeer {
  /** Its Origin-Host. */
  readonly host: string;
  /** Where it may connect from. Absent means anywhere. */
  readonly addresses?: readonly Prefix[];
  /** Whether it may bring the requests of other hosts. */
  readonly relay?: boolean;
}

export interface ServerOptions extends NodeOptions {
  readonly listen: Endpoint;
  /** With `ca`, each peer needs a certificate that bears its Origin-Host. */
  readonly tls?: TlsSettings;
  /** Read anew for each admission. */
  readonly peers: readonly AllowedPeer[] | 'any';
  /** The most connections at once, open or not. */
  readonly maxPeers?: number;
  onOpen(peer: Peer): void;
  onClose(peer: Peer, why: string): void;
}
