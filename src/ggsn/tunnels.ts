import type { Clock } from '../base/clock.js';
import { type Address, formatAddress, sameAddress } from '../net/address.js';

/** In milliseconds: the longest delay that a datagram is assumed to suffer in the network. */
export const MAX_DATAGRAM_DELAY = 60_000;

/** How many released tunnels are remembered at the least. */
const REMEMBERED_RELEASES = 8192;

/** A peer's end of a tunnel, on either plane. The peer chooses the TEID, and may use it again. */
export interface TunnelEnd {
  readonly address: Address;
  readonly teid: number;
}

export function sameTunnel(one: TunnelEnd | undefined, other: TunnelEnd | undefined): boolean {
  if (one === undefined || other === undefined) return false;
  return one.teid === other.teid && sameAddress(one.address, other.address);
}

export function tunnelKey({ address, teid }: TunnelEnd): string {
  return `${formatAddress(address)} ${teid}`;
}

/**
 * A map by address and then by TEID, so that no entry needs a key string. `teid | 0` keeps the key a small
 * integer, which V8 does not allocate.
 */
export class TunnelMap<Value> {
  readonly #byAddress = new Map<string, Map<number, Value>>();

  get({ address, teid }: TunnelEnd): Value | undefined {
    return this.#byAddress.get(formatAddress(address))?.get(teid | 0);
  }

  set({ address, teid }: TunnelEnd, value: Value): void {
    const key = formatAddress(address);
    this.#byAddress.set(key, (this.#byAddress.get(key) ?? new Map<number, Value>()).set(teid | 0, value));
  }

  /** Does nothing if another value has taken the tunnel since. */
  delete({ address, teid }: TunnelEnd, value: Value): void {
    const key = formatAddress(address);
    const byTeid = this.#byAddress.get(key);
    if (byTeid?.get(teid | 0) !== value) return;
    byTeid?.delete(teid | 0);
    if (byTeid?.size === 0) this.#byAddress.delete(key);
  }
}

/** Downlink tunnels released so recently that messages about their previous context may still arrive. */
export class ReleasedTunnels {
  readonly #clock: Clock;
  // Two generations of release times. Dropping a whole map is cheaper than evicting single entries.
  #recent = new TunnelMap<number>();
  #older = new TunnelMap<number>();
  #added = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  add(tunnel: TunnelEnd): void {
    if (++this.#added % REMEMBERED_RELEASES === 0) {
      this.#older = this.#recent;
      this.#recent = new TunnelMap();
    }
    this.#recent.set(tunnel, this.#clock.now());
  }

  has(tunnel: TunnelEnd): boolean {
    const releasedAt = this.#recent.get(tunnel) ?? this.#older.get(tunnel);
    return releasedAt !== undefined && this.#clock.now() - releasedAt < MAX_DATAGRAM_DELAY;
  }
}
