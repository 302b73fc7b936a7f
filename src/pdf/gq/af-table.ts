import type { Clock } from '../../base/clock.js';
import type { Log } from '../../base/log.js';
import type { Endpoint } from '../../net/address.js';
import { canonicalName } from '../../net/address.js';
import type { Identity } from '../../protocols/diameter/identity.js';
import type { AnswerHandler, OutgoingRequest, Peer } from '../../protocols/diameter/options.js';
import { NoAnswerError } from '../../protocols/diameter/results.js';

/** What the table needs of an AF's session. */
interface OwnedSession {
  /** Its Session-Id. */
  readonly id: string;
  readonly token: Uint8Array;
  drop(): void;
}

/** An AF that has sessions. It is known by its Origin-Host, since it may be behind a relay. */
export interface Af {
  readonly name: string;
  readonly origin: Identity;
  readonly sessions: Set<OwnedSession>;
  /** The names of the peers through which the AF's requests have arrived, the most recent last. */
  readonly routes: Set<string>;
  stateId: number;
  /** The End-to-End Identifier of the AF's latest accepted request, in any of its sessions. */
  endToEnd?: number;
  cancelRetention?: () => void;
}

export interface AfStatus {
  readonly host: string;
  readonly isReachable: boolean;
  /** The remote end of the AF's direct connection, if it has one. */
  readonly remote?: Endpoint;
  /** The relay by which it is reached. */
  readonly via?: string;
  readonly sessions: number;
}

/** The AFs and the route to each. Releases the sessions of an AF that restarts or stays unreachable. */
export class AfTable {
  readonly #afs = new Map<string, Af>();
  readonly #peers = new Map<string, Peer>();
  readonly #sessions = new Map<string, OwnedSession>();
  readonly #retention: number;
  readonly #clock: Clock;
  readonly #log: Log;

  constructor(retention: number, clock: Clock, log: Log) {
    this.#retention = retention;
    this.#clock = clock;
    this.#log = log;
  }

  connect(peer: Peer): void {
    this.#peers.set(canonicalName(peer.host), peer);
    this.recordOrigin(peer, peer);
    for (const af of this.#afs.values()) this.#updateRetentionTimer(af);
  }

  /** The loss of a connection ends no session by itself (RFC 6733 §8). */
  disconnect(peer: Peer): void {
    this.#peers.delete(canonicalName(peer.host));
    for (const af of this.#afs.values()) this.#updateRetentionTimer(af);
  }

  get peers(): Peer[] {
    return [...this.#peers.values()];
  }

  /** The status of each host that is connected or has sessions. */
  status(): AfStatus[] {
    return [...new Set([...this.#peers.keys(), ...this.#afs.keys()])].map((host) => {
      const af = this.#afs.get(host);
      const own = this.#peers.get(host);
      const relay = own ? undefined : af && this.#peerFor(af);
      return {
        host,
        isReachable: (own ?? relay) !== undefined,
        remote: own?.remote,
        via: relay && canonicalName(relay.host),
        sessions: af?.sessions.size ?? 0,
      };
    });
  }

  tokenOf(sessionId: string): Uint8Array | undefined {
    return this.#sessions.get(sessionId)?.token;
  }

  stateIdOf(host: string): number | undefined {
    return this.#afs.get(canonicalName(host))?.stateId;
  }

  /**
   * Records the route by which an AF's message came. A higher Origin-State-Id means that the AF has restarted,
   * so its sessions are released (RFC 6733 §8.16).
   */
  recordOrigin({ host, stateId = 0 }: Identity, via: Peer): void {
    const af = this.#afs.get(canonicalName(host));
    if (af === undefined) return;
    if (af.stateId !== 0 && stateId > af.stateId) {
      this.#dropSessions(af, 'it has restarted');
      return;
    }
    const route = canonicalName(via.host);
    af.stateId ||= stateId;
    af.routes.delete(route);
    af.routes.add(route);
    this.#updateRetentionTimer(af);
  }

  add(session: OwnedSession, origin: Identity, via: Peer): Af {
    const name = canonicalName(origin.host);
    const af = this.#afs.get(name) ?? {
      name,
      origin,
      sessions: new Set(),
      routes: new Set([canonicalName(via.host)]),
      stateId: origin.stateId ?? 0,
    };
    this.#afs.set(name, af);
    af.sessions.add(session);
    this.#sessions.set(session.id, session);
    return af;
  }

  remove(session: OwnedSession, af: Af): void {
    if (!af.sessions.delete(session)) return;
    this.#sessions.delete(session.id);
    if (af.sessions.size > 0) return;
    af.cancelRetention?.();
    this.#afs.delete(af.name);
  }

  /** As `Peer.exchange`, on the connection that leads to the AF. */
  async exchange<Result>(
    af: Af,
    request: Omit<OutgoingRequest, 'destinationRealm'>,
    handle: AnswerHandler<Result>,
  ): Promise<Result> {
    const { host, realm } = af.origin;
    const peer = this.#peerFor(af);
    if (peer === undefined) return handle(new NoAnswerError('no connection leads to the AF'));
    return peer.exchange({ ...request, destinationHost: host, destinationRealm: realm }, handle);
  }

  #peerFor({ routes }: Af): Peer | undefined {
    return [...routes].flatMap((name) => this.#peers.get(name) ?? []).at(-1);
  }

  #updateRetentionTimer(af: Af): void {
    if (this.#peerFor(af) === undefined) {
      af.cancelRetention ??= this.#clock.after(this.#retention, () =>
        this.#dropSessions(af, 'it stayed away'),
      );
    } else {
      af.cancelRetention?.();
      af.cancelRetention = undefined;
    }
  }

  #dropSessions({ name, sessions }: Af, why: string): void {
    this.#log.warn({ af: name, sessions: sessions.size, why }, "an AF's sessions are released");
    for (const session of sessions) session.drop();
  }
}
