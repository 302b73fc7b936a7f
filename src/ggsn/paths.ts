import type { Clock } from '../base/clock.js';
import { IndexedPool } from '../base/collections.js';
import type { Log } from '../base/log.js';
import { type Address, formatAddress, sameAddress } from '../net/address.js';
import type { PdnConnection, PdnConnections } from './pdn-connections.js';
import { MAX_DATAGRAM_DELAY } from './tunnels.js';

/** In milliseconds. TS 29.060 §7.2.1 allows at most one Echo Request a minute on each path. */
export const LEAST_ECHO_INTERVAL = 60_000;

/** Bounded because each path costs a timer, and sends Echo Requests to an address that a peer chose. */
export const MAX_PATHS = 10_000;

/** How many old restart counters are remembered for each SGSN. Few, because the 8-bit counter wraps. */
const MAX_OUTDATED_COUNTERS = 8;

export interface PathOptions {
  readonly connections: PdnConnections;
  readonly clock: Clock;
  readonly log: Log;
  readonly echoInterval: number;
  /** Sends an Echo Request. Resolves to the peer's restart counter, and rejects if no response comes. */
  readonly echo: (peer: Address) => Promise<number | undefined>;
  /** Called before the peer's connections end. */
  readonly onFailure: (peer: Address, hasRestarted: boolean) => void;
}

/** An SGSN that has connections. */
export interface KnownSgsn {
  readonly address: Address;
  readonly connections: ReadonlySet<PdnConnection>;
  readonly restartCounter?: number;
}

interface Path extends KnownSgsn {
  readonly connections: Set<PdnConnection>;
  position: number;
  restartCounter?: number;
  /** The SGSN's earlier restart counters, and the time until which messages with them may still arrive. */
  outdated?: { readonly counters: readonly number[]; readonly until: number };
  /** How many of its requests are being served. */
  requests: number;
  /** Set by every message from the peer, and cleared when an Echo Request goes out. */
  isAlive: boolean;
  cancelEcho?: () => void;
}

/**
 * Path management (TS 29.060 §7.2). It monitors each SGSN that has connections or requests in progress, and
 * closes the connections if the SGSN restarts or stops answering.
 */
export class Paths {
  readonly #options: PathOptions;
  readonly #paths = new Map<string, Path>();
  readonly #listed = new IndexedPool<KnownSgsn>();

  constructor(options: PathOptions) {
    this.#options = options;
    options.connections
      .on('opened', (connection) => this.#addConnection(connection))
      .on('closed', (connection) => this.#removeConnection(connection, connection.sgsn.address))
      .on('moved', (connection, from) => {
        if (sameAddress(from.address, connection.sgsn.address)) return;
        this.#removeConnection(connection, from.address);
        this.#addConnection(connection);
      });
  }

  get size(): number {
    return this.#paths.size;
  }

  hasRoomFor(peer: Address): boolean {
    return this.#paths.size < MAX_PATHS || this.#paths.has(formatAddress(peer));
  }

  /** Lists the SGSNs from position `start` on, for paging, or only the one with `address`. */
  list(start: number, address?: Address): Iterable<[position: number, sgsn: KnownSgsn]> {
    if (address === undefined) return this.#listed.from(start);
    const path = this.#paths.get(formatAddress(address));
    return path ? [[path.position, path]] : [];
  }

  /** Keeps the path, and so its restart counter, until the function returned is called. */
  hold(peer: Address): () => void {
    const path = this.#paths.get(formatAddress(peer)) ?? this.#open(peer);
    path.requests++;
    return () => {
      path.requests--;
      this.#closeIfUnused(path);
    };
  }

  /**
   * Notes a message as it arrives. A new restart counter means that the peer has lost its contexts. Gives
   * false for a delayed message from before the restart, which must be discarded (TS 23.007 §18).
   */
  noteMessage(peer: Address, restartCounter: number | undefined): boolean {
    const path = this.#paths.get(formatAddress(peer));
    if (path === undefined) return true;
    path.isAlive = true;
    const before = path.restartCounter;
    if (restartCounter === undefined || restartCounter === before) return true;
    const now = this.#options.clock.now();
    const outdated = path.outdated && now < path.outdated.until ? path.outdated.counters : [];
    if (outdated.includes(restartCounter)) return false;
    // Before its last restart the SGSN had the counter one below, even if we never saw that value.
    const below = (restartCounter - 1) & 0xff;
    const counters = [...new Set([...outdated, before ?? below, below])].slice(-MAX_OUTDATED_COUNTERS);
    path.restartCounter = restartCounter;
    path.outdated = { counters, until: now + MAX_DATAGRAM_DELAY };
    if (before !== undefined) this.#fail(path, true);
    return true;
  }

  #addConnection(connection: PdnConnection): void {
    const { address } = connection.sgsn;
    const path = this.#paths.get(formatAddress(address)) ?? this.#open(address);
    path.connections.add(connection);
  }

  #open(address: Address): Path {
    const path: Path = { address, connections: new Set(), position: -1, requests: 0, isAlive: true };
    path.position = this.#listed.add(path);
    this.#paths.set(formatAddress(address), path);
    this.#scheduleEcho(path);
    return path;
  }

  #removeConnection(connection: PdnConnection, address: Address): void {
    const path = this.#paths.get(formatAddress(address));
    if (path?.connections.delete(connection)) this.#closeIfUnused(path);
  }

  #closeIfUnused(path: Path): void {
    if (isUsed(path)) return;
    path.cancelEcho?.();
    this.#listed.remove(path.position);
    this.#paths.delete(formatAddress(path.address));
  }

  #scheduleEcho(path: Path): void {
    const { clock, echoInterval, echo } = this.#options;
    path.cancelEcho = clock.after(echoInterval, async () => {
      path.isAlive = false;
      const restartCounter = await echo(path.address).then(
        (counter) => {
          path.isAlive = true;
          return counter;
        },
        () => undefined,
      );
      // The path may have closed meanwhile, and another opened to the same address.
      if (!isUsed(path)) return;
      if (path.isAlive) this.noteMessage(path.address, restartCounter);
      else this.#fail(path, false);
      if (isUsed(path)) this.#scheduleEcho(path);
    });
  }

  #fail(path: Path, hasRestarted: boolean): void {
    const { connections, log, onFailure } = this.#options;
    const why = hasRestarted ? 'the SGSN restarted' : 'the SGSN does not answer';
    log.warn({ sgsn: formatAddress(path.address), connections: path.connections.size }, why);
    onFailure(path.address, hasRestarted);
    for (const connection of path.connections) connections.close(connection, why);
  }
}

function isUsed({ connections, requests }: Path): boolean {
  return connections.size > 0 || requests > 0;
}
