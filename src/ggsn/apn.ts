import { quote } from '../base/text.js';
import type { GateEngine } from '../engine/engine.js';
import { type Address, type Family, formatAddress } from '../net/address.js';
import { covers, formatPrefix, overlaps, type Prefix, prefixOf, UE_PREFIX_LENGTH } from '../net/prefix.js';
import { Cause, Rejection } from '../protocols/gtp/causes.js';
import type { GiOptions } from '../userplane/interfaces.js';
import { AddressPool } from './address-pool.js';
import { ANY_APN, type ApnSettings } from './settings.js';

export const DEFAULT_MTU = 1500;

/** An IPv4 address or IPv6 prefix that is assigned to a PDN connection. */
export interface Lease {
  readonly prefix: Prefix;
  /** Absent for a static address. */
  readonly pool?: AddressPool;
}

/** An access point, and the allocation of its dynamic and static addresses. */
export class Apn {
  readonly settings: ApnSettings;
  readonly pools: readonly AddressPool[];
  /** Each subscriber's static address, keyed by IMSI and IP version. */
  readonly #subscribed = new Map<string, Prefix>();
  readonly #sharedStaticRanges: Prefix[] = [];
  readonly #staticInUse = new Set<string>();
  /** Prefixes of static contexts that overlap the APN's static addresses, which no SGSN may then request. */
  readonly #reservedStatic = new Set<Prefix>();

  constructor(settings: ApnSettings) {
    const { pools = [], static: statics = [] } = settings;
    this.settings = settings;
    this.pools = pools.map((prefix) => new AddressPool(prefix));
    for (const { address, imsi } of statics) {
      for (const pool of this.pools) pool.reserve(address);
      if (imsi === undefined) this.#sharedStaticRanges.push(address);
      else this.#subscribed.set(`${imsi} ${address.family}`, address);
    }
  }

  /** Keeps the prefix of a static context from being assigned to any PDN connection. */
  reserve(prefix: Prefix): void {
    for (const pool of this.pools) pool.reserve(prefix);
    if (this.settings.static?.some(({ address }) => overlaps(address, prefix)))
      this.#reservedStatic.add(prefix);
  }

  /** Undoes `reserve`. Prefixes are compared by identity, so pass the same object. */
  unreserve(prefix: Prefix): void {
    for (const pool of this.pools) pool.unreserve(prefix);
    this.#reservedStatic.delete(prefix);
  }

  /** Whether there is any address of that family for this subscriber, free or not. */
  serves(imsi: string | undefined, family: Family, isAddressNamed: boolean): boolean {
    return (
      this.pools.some(({ prefix }) => prefix.family === family) ||
      this.#subscribed.has(`${imsi} ${family}`) ||
      (isAddressNamed && this.#sharedStaticRanges.some((range) => range.family === family))
    );
  }

  /**
   * Chooses an address without allocating it; `take` does that. `replacedLeases` belong to a connection that
   * the new one will replace, so they count as free.
   */
  offer(
    imsi: string | undefined,
    family: Family,
    requested: Address | undefined,
    replacedLeases: readonly Lease[],
  ): Lease {
    const subscribed = this.#subscribed.get(`${imsi} ${family}`);
    const prefix = requested ? prefixOf(requested, UE_PREFIX_LENGTH[family]) : subscribed;
    if (prefix === undefined) return this.#offerDynamic(family, replacedLeases);
    const refusal = (why: string) =>
      new Rejection(Cause.unknownAddressOrType, `${formatAddress(prefix)} ${why}`);
    const isAllowed =
      (subscribed && covers(subscribed, prefix)) ||
      this.#sharedStaticRanges.some((range) => covers(range, prefix));
    if (!isAllowed || this.pools.some(({ gateway }) => covers(prefix, gateway))) {
      throw refusal('is not a static address for this subscriber');
    }
    if ([...this.#reservedStatic].some((held) => overlaps(held, prefix)))
      throw refusal('belongs to a static context');
    if (
      this.#staticInUse.has(formatPrefix(prefix)) &&
      !replacedLeases.some((lease) => covers(lease.prefix, prefix))
    ) {
      throw refusal('is in use');
    }
    return { prefix };
  }

  take({ prefix, pool }: Lease): void {
    if (pool === undefined) this.#staticInUse.add(formatPrefix(prefix));
    else pool.take(prefix);
  }

  release({ prefix, pool }: Lease): void {
    if (pool === undefined) this.#staticInUse.delete(formatPrefix(prefix));
    else pool.release(prefix);
  }

  #offerDynamic(family: Family, replacedLeases: readonly Lease[]): Lease {
    const pools = this.pools.filter(({ prefix }) => prefix.family === family);
    for (const pool of pools) {
      const prefix = pool.offer();
      if (prefix !== undefined) return { prefix, pool };
    }
    const freed = replacedLeases.find(({ pool }) => pool !== undefined && pools.includes(pool));
    if (freed !== undefined) return freed;
    throw new Rejection(Cause.allAddressesOccupied, `the APN has no free IPv${family} address`);
  }
}

/** An APN in lower case and without its operator identifier (TS 23.003 §9.1). */
export function networkIdentifierOf(name: string): string {
  return name.toLowerCase().replace(/\.mnc\d{3}\.mcc\d{3}\.gprs$/, '');
}

/** Matches network identifiers. If several APNs share one, the whole name decides, then the bare identifier. */
export function findApn(apns: readonly Apn[], requested = ''): Apn {
  const identifier = networkIdentifierOf(requested);
  const named = (name: string) => apns.find(({ settings }) => settings.name.toLowerCase() === name);
  const apn =
    named(requested.toLowerCase()) ??
    named(identifier) ??
    apns.find(({ settings }) => networkIdentifierOf(settings.name) === identifier) ??
    named(ANY_APN);
  if (apn === undefined) throw new Rejection(Cause.unknownApn, `there is no APN ${quote(requested)}`);
  return apn;
}

/**
 * Gives each UE, signalled or static, the filter list of the APN whose addresses it has. A static UE outside all
 * of them belongs to the APN for any name, or else to the first.
 */
export function installFilterLists(engine: GateEngine, apns: readonly ApnSettings[]): void {
  if (apns.every(({ filters }) => filters === undefined)) return;
  const lists = apns.map(({ filters }) => filters && engine.compileFilterList(filters));
  const pools = apns.flatMap(({ pools = [] }, apn) => pools.map((range) => ({ range, apn })));
  const statics = apns.flatMap(({ static: all = [] }, apn) =>
    all.map(({ address }) => ({ range: address, apn })),
  );
  // Pools come first, so that a dynamic address is found without searching every subscriber's static one.
  const ranges = [...pools, ...statics];
  const fallback =
    lists[
      Math.max(
        apns.findIndex(({ name }) => name === ANY_APN),
        0,
      )
    ];
  engine.chooseFilterLists((prefixes) => {
    const holders = prefixes.flatMap(
      (prefix) => ranges.find(({ range }) => overlaps(range, prefix))?.apn ?? [],
    );
    return holders.length === 0
      ? fallback
      : holders.map((apn) => lists[apn]).find((list) => list !== undefined);
  });
}

/** The Gi ports that the APNs need. APNs that name the same port share it, with the greatest of their MTUs. */
export function giPortsOf(apns: readonly Apn[]): GiOptions[] {
  const byPort = new Map<string, GiOptions>();
  for (const { settings, pools } of apns) {
    const { gi: port, static: statics = [] } = settings;
    if (port === undefined) continue;
    const shared = byPort.get(JSON.stringify(port));
    const outside = statics
      .map(({ address }) => address)
      .filter(
        (address) => !pools.some(({ prefix }) => prefix.length <= address.length && covers(prefix, address)),
      );
    byPort.set(JSON.stringify(port), {
      port,
      prefixes: [...(shared?.prefixes ?? []), ...pools.map(({ prefix }) => prefix), ...outside],
      addresses: [
        ...(shared?.addresses ?? []),
        ...pools.map(({ gateway, prefix }) => ({ address: gateway, length: prefix.length })),
      ],
      routes: [...(shared?.routes ?? []), ...outside],
      mtu: Math.max(shared?.mtu ?? 0, settings.mtu ?? DEFAULT_MTU),
    });
  }
  return [...byPort.values()];
}
