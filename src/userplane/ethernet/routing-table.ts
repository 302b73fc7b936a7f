import { type Address, type Family, parseAddress } from '../../net/address.js';
import { ADDRESS_BITS, covers, type Prefix, parsePrefix } from '../../net/prefix.js';
import { listRoutes, type Route, RouteKind, RouteTable } from '../netlink/routes.js';

/** Why a packet's sender is told that it cannot be delivered. */
export type Rejection = 'noRoute' | 'unreachable' | 'prohibited';

export interface Routing {
  /** All addresses that share this many bits with the destination are routed alike. */
  readonly prefixLength: number;
  /** Empty if the packet is dropped. */
  readonly nextHops: readonly { readonly address: Address; readonly weight: number }[];
  readonly mtu: number;
  readonly rejection?: Rejection;
}

/** "This host", loopback, multicast and limited broadcast (RFC 1812 §5.3.7, RFC 4291 §2.5.2 and §2.5.3). */
const NEVER_FORWARDED = [
  '0.0.0.0/8',
  '127.0.0.0/8',
  '224.0.0.0/4',
  '255.255.255.255/32',
  '::/127',
  'ff00::/8',
].map(parsePrefix);

/** In the order of the kernel's default rules. */
const TABLES: readonly number[] = [RouteTable.local, RouteTable.main, RouteTable.default];

const REJECTIONS = new Map<number, Rejection>([
  [RouteKind.unreachable, 'unreachable'],
  [RouteKind.prohibit, 'prohibited'],
]);

const LINK_LOCAL = parsePrefix('fe80::/10');

/** For ICMP from an interface with no address: the dummy address of RFC 7600 §4.8, and a link-local one. */
const FALLBACK_ADDRESSES = { 4: parseAddress('192.0.0.8'), 6: parseAddress('fe80::1') } as const;

/**
 * The kernel's routes at one moment, as they apply to packets that can leave by one interface only. Routes through
 * other interfaces are left out. So are the pools' blackhole routes, since UEs reach each other through the router.
 */
export class RoutingTable {
  readonly #device: number;
  readonly #mtu: number;
  readonly #routes: Readonly<Record<Family, readonly Route[]>>;

  constructor(device: number, mtu: number) {
    this.#device = device;
    this.#mtu = mtu;
    this.#routes = { 4: this.#read(4), 6: this.#read(6) };
  }

  lookUp(destination: Address): Routing {
    const prefixLength = this.#uniformLength(destination);
    const dropped = { prefixLength, nextHops: [], mtu: this.#mtu };
    if (NEVER_FORWARDED.some((prefix) => covers(prefix, destination))) return dropped;
    const route = this.#bestRoute(destination);
    if (route === undefined) return { ...dropped, rejection: 'noRoute' };
    // This covers the machine's own addresses, and its subnets' broadcast and anycast addresses.
    if (route.kind !== RouteKind.unicast) return { ...dropped, rejection: REJECTIONS.get(route.kind) };
    const paths = route.paths.filter(
      ({ device, isEncapsulated }) => device === this.#device && !isEncapsulated,
    );
    return {
      prefixLength: paths.every(({ gateway }) => gateway) ? prefixLength : ADDRESS_BITS[destination.family],
      nextHops: paths.map(({ gateway, weight }) => ({ address: gateway ?? destination, weight })),
      mtu: Math.min(route.mtu ?? this.#mtu, this.#mtu),
    };
  }

  gateways(): Address[] {
    const paths = [...this.#routes[4], ...this.#routes[6]].flatMap((route) => route.paths);
    const gateways = paths.flatMap(({ device, gateway }) => (device === this.#device && gateway) || []);
    return [...new Map(gateways.map((gateway) => [gateway.words.join(), gateway])).values()];
  }

  /** An address of the interface, from which to send ICMP. */
  ownAddress(family: Family): Address {
    const isOwn = (route: Route) =>
      route.kind === RouteKind.local && this.#usesDevice(route) && !covers(LINK_LOCAL, route.prefix);
    return this.#routes[family].find(isOwn)?.prefix ?? FALLBACK_ADDRESSES[family];
  }

  #read(family: Family): Route[] {
    return listRoutes(family).filter(
      (route) =>
        TABLES.includes(route.table) &&
        !route.hidesPool &&
        (route.kind !== RouteKind.unicast || this.#usesDevice(route)),
    );
  }

  #usesDevice({ paths }: Route): boolean {
    return paths.some(({ device }) => device === this.#device);
  }

  #bestRoute(destination: Address): Route | undefined {
    const matching = this.#routes[destination.family].filter(({ prefix }) => covers(prefix, destination));
    return TABLES.map((number) => matching.find(({ table }) => table === number)).find(
      (route) => route !== undefined && route.kind !== RouteKind.throw,
    );
  }

  /** The length of the widest prefix around the destination that lies wholly inside or outside each route's. */
  #uniformLength(destination: Address): number {
    let length = 0;
    for (const { prefix } of this.#routes[destination.family])
      length = Math.max(length, decidingBits(prefix, destination));
    for (const prefix of NEVER_FORWARDED) length = Math.max(length, decidingBits(prefix, destination));
    return length;
  }
}

/** How many of an address's leading bits settle whether the prefix covers it. */
function decidingBits({ family, words, length }: Prefix, address: Address): number {
  if (family !== address.family) return 0;
  const place = words.findIndex((word, index) => word !== address.words[index]);
  return place < 0
    ? length
    : Math.min(length, place * 32 + Math.clz32(words[place] ^ address.words[place]) + 1);
}
