import { type Address, formatAddress } from '../net/address.js';
import type { Clock } from '../net/clock.js';
import type { Log } from '../net/log.js';
import { Slots } from '../net/slots.js';
import type { Connection } from './connection.js';
import type { Connections } from './connections.js';

/** TS 29.060 §7.2.1 allows no more. */
export const LEAST_ECHO_INTERVAL = 60_000;

/** Each path has a timer, and draws Echo Requests to an address that a peer chose. */
export const MAX_PATHS = 10_000;

export interface PathOptions {
  readonly connections: Connections;
  readonly clock: Clock;
  readonly log: Log;
  readonly echoInterval: number;
  /** Sends an Echo Request. Resolves to the peer's restart counter, and rejects if no response comes. */
  readonly echo: (peer: Address) => Promise<number | undefined>;
}

/** An SGSN that has connections. */
export interface KnownSgsn {
  readonly address: Address;
  readonly connections: ReadonlySet<Connection>;
  readonly restartCounter?: number;
}

interface Path extends KnownSgsn {
  readonly connections: Set<Connection>;
  position: number;
  restartCounter?: number;
  /** Set by every message from the peer, and cleared when an Echo Request goes out. */
  isHeard: boolean;
  cancelEcho?: () => void;
}

/** Watches each SGSN for as long as it has connections, and ends them if it restarts or falls silent. */
export class Paths {
  readonly #options: PathOptions;
  readonly #paths = new Map<string, Path>();
  readonly #listed = new Slots<KnownSgsn>();

  constructor(options: PathOptions) {
    this.#options = options;
    options.connections
      .on('opened', (connection) => this.#join(connection))
      .on('closed', (connection) => this.#leave(connection, connection.sgsn.address))
      .on('moved', (connection, from) => {
        if (formatAddress(from.address) === formatAddress(connection.sgsn.address)) return;
        this.#leave(connection, from.address);
        this.#join(connection);
      });
  }

  get size(): number {
    return this.#paths.size;
  }

  hasRoomFor(peer: Address): boolean {
    return this.#paths.size < MAX_PATHS || this.#paths.has(formatAddress(peer));
  }

  /** The SGSNs from that position on, or only the one with that address. */
  list(start: number, address?: Address): Iterable<[position: number, sgsn: KnownSgsn]> {
    if (address === undefined) return this.#listed.from(start);
    const path = this.#paths.get(formatAddress(address));
    return path ? [[path.position, path]] : [];
  }

  /** Notes a message from a peer. Any change of its restart counter means that it has lost its contexts. */
  heard(peer: Address, restartCounter: number | undefined): void {
    const path = this.#paths.get(formatAddress(peer));
    if (path === undefined) return;
    path.isHeard = true;
    path.restartCounter ??= restartCounter;
    if (restartCounter !== undefined && restartCounter !== path.restartCounter)
      this.#fail(path, 'the SGSN restarted');
  }

  #join(connection: Connection): void {
    const { address } = connection.sgsn;
    const path = this.#paths.get(formatAddress(address)) ?? this.#open(address);
    path.connections.add(connection);
  }

  #open(address: Address): Path {
    const path: Path = { address, connections: new Set(), position: -1, isHeard: true };
    path.position = this.#listed.add(path);
    this.#paths.set(formatAddress(address), path);
    this.#scheduleEcho(path);
    return path;
  }

  #leave(connection: Connection, address: Address): void {
    const path = this.#paths.get(formatAddress(address));
    path?.connections.delete(connection);
    if (path?.connections.size !== 0) return;
    path.cancelEcho?.();
    this.#listed.remove(path.position);
    this.#paths.delete(formatAddress(address));
  }

  #scheduleEcho(path: Path): void {
    const { clock, echoInterval, echo } = this.#options;
    path.cancelEcho = clock.after(echoInterval, async () => {
      path.isHeard = false;
      await echo(path.address).then(
        (restartCounter) => this.heard(path.address, restartCounter),
        () => {},
      );
      if (path.connections.size === 0) return;
      if (path.isHeard) this.#scheduleEcho(path);
      else this.#fail(path, 'the SGSN does not answer');
    });
  }

  #fail(path: Path, why: string): void {
    this.#options.log.warn({ sgsn: formatAddress(path.address), connections: path.connections.size }, why);
    for (const connection of path.connections) this.#options.connections.close(connection, why);
  }
}
