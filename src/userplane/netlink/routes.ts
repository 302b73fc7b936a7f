import { padded } from '../../base/bytes.js';
import { type Address, addressBytes, type Family, readAddress } from '../../net/address.js';
import { covers, type Prefix, prefixOf } from '../../net/prefix.js';
import { attribute, attributesOf, create, Flag, netlinkRequest, SocketFamily, word } from './messages.js';

const Message = { newRoute: 24, deleteRoute: 25, getRoute: 26 } as const;
const RouteAttribute = {
  destination: 1,
  device: 4,
  gateway: 5,
  priority: 6,
  metrics: 8,
  multipath: 9,
  via: 18,
  encapsulation: 22,
} as const;
const MTU_METRIC = 2;
const DEAD_PATH = 0x01;
const Scope = { universe: 0, link: 253 } as const;

export const RouteKind = {
  unicast: 1,
  local: 2,
  blackhole: 6,
  unreachable: 7,
  prohibit: 8,
  throw: 9,
} as const;
export const RouteTable = { default: 253, main: 254, local: 255 } as const;

/** The `proto` of a route. No routing daemon uses `pool`, by which a GGSN knows another's blackhole routes. */
const Origin = { static: 4, pool: 207 } as const;

/** The lengths in octets of `struct rtmsg` and `struct rtnexthop`. */
const HEADER_LENGTH = 12;
const PATH_HEADER_LENGTH = 8;

export interface Path {
  readonly device: number | undefined;
  /** Absent if the prefix is on the link. */
  readonly gateway: Address | undefined;
  readonly weight: number;
  /** Whether the kernel would add a header, such as an MPLS label. */
  readonly isEncapsulated: boolean;
}

export interface Route {
  readonly prefix: Prefix;
  readonly table: number;
  /** A `RouteKind`, or another of the kernel's. */
  readonly kind: number;
  readonly priority: number;
  readonly paths: readonly Path[];
  readonly mtu: number | undefined;
  /** Whether it is a blackhole route that a GGSN added, to hide a pool from the kernel. */
  readonly hidesPool: boolean;
}

/** Adds a route to a device or, without one, a blackhole route. Returns the function that deletes it. */
export function addRoute(prefix: Prefix, device?: number): () => void {
  return create(Message.newRoute, Message.deleteRoute, describe(prefix, device));
}

/** Deletes a route that `hidesPool`. */
export function deleteBlackHoleRoute(prefix: Prefix): void {
  netlinkRequest(Message.deleteRoute, Flag.acknowledge, describe(prefix));
}

function describe(prefix: Prefix, device?: number): Buffer[] {
  const [origin, scope, kind] =
    device === undefined
      ? [Origin.pool, Scope.universe, RouteKind.blackhole]
      : [Origin.static, Scope.link, RouteKind.unicast];
  return [
    Buffer.of(
      SocketFamily[prefix.family],
      prefix.length,
      0,
      0,
      RouteTable.main,
      origin,
      scope,
      kind,
      ...word(0),
    ),
    attribute(RouteAttribute.destination, addressBytes(prefix)),
    // The least metric of IPv6, so that no other route to the prefix comes first.
    device === undefined
      ? attribute(RouteAttribute.priority, word(prefix.family === 4 ? 0 : 1))
      : attribute(RouteAttribute.device, word(device)),
  ];
}

/** The main table's routes to all or part of a prefix, but not those to a wider one. The best come first. */
export function routesWithin(outer: Prefix): (Route & { readonly isBlackHole: boolean })[] {
  return listRoutes(outer.family)
    .filter(
      ({ table, prefix }) =>
        table === RouteTable.main && prefix.length >= outer.length && covers(outer, prefix),
    )
    .map((route) => ({ ...route, isBlackHole: route.kind === RouteKind.blackhole }));
}

/** The routes of all tables that go by destination alone, longest prefix first and then least metric. */
export function listRoutes(family: Family): Route[] {
  const replies = netlinkRequest(Message.getRoute, Flag.dump, [
    Buffer.concat([Buffer.of(SocketFamily[family])], HEADER_LENGTH),
  ]);
  return replies
    .filter(
      ([socketFamily, , sourceLength, tos]) => socketFamily === SocketFamily[family] && !sourceLength && !tos,
    )
    .map((reply) => readRoute(family, reply))
    .sort((one, other) => other.prefix.length - one.prefix.length || one.priority - other.priority);
}

function readRoute(family: Family, reply: Buffer): Route {
  const [, length, , , table, origin, , kind] = reply;
  const attributes = attributesOf(reply.subarray(HEADER_LENGTH));
  const multipath = attributes.get(RouteAttribute.multipath);
  const device = attributes.get(RouteAttribute.device)?.readInt32LE();
  return {
    prefix: prefixOf(
      readAddress(family, attributes.get(RouteAttribute.destination) ?? Buffer.alloc(16)),
      length,
    ),
    table,
    kind,
    priority: attributes.get(RouteAttribute.priority)?.readUInt32LE() ?? 0,
    paths: multipath ? readPaths(multipath) : [pathOf(attributes, device, 1)],
    mtu: attributesOf(attributes.get(RouteAttribute.metrics)).get(MTU_METRIC)?.readUInt32LE() || undefined,
    hidesPool: kind === RouteKind.blackhole && origin === Origin.pool,
  };
}

function readPaths(bytes: Buffer): Path[] {
  const paths: Path[] = [];
  for (let at = 0; at < bytes.length; at += padded(bytes.readUInt16LE(at))) {
    const attributes = attributesOf(bytes.subarray(at + PATH_HEADER_LENGTH, at + bytes.readUInt16LE(at)));
    if ((bytes[at + 2] & DEAD_PATH) === 0)
      paths.push(pathOf(attributes, bytes.readInt32LE(at + 4), bytes[at + 3] + 1));
  }
  return paths;
}

function pathOf(attributes: Map<number, Buffer>, device: number | undefined, weight: number): Path {
  // An IPv4 route may have an IPv6 gateway (RFC 8950), whose address follows two octets that name its family.
  const gateway = attributes.get(RouteAttribute.gateway) ?? attributes.get(RouteAttribute.via)?.subarray(2);
  return {
    device,
    gateway: gateway && readAddress(gateway.length === 4 ? 4 : 6, gateway),
    weight,
    isEncapsulated: attributes.has(RouteAttribute.encapsulation),
  };
}
