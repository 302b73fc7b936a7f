import { codeOf } from '../../base/errors.js';
import { type Address, addressBytes, type Family, readAddress } from '../../net/address.js';
import { covers, type Prefix, prefixOf } from '../../net/prefix.js';
import { attribute, attributesOf, create, Flag, netlinkRequest, SocketFamily, word } from './messages.js';

const Message = { newRoute: 24, deleteRoute: 25, getRoute: 26, newNeighbour: 28, getNeighbour: 30 } as const;
const RouteAttribute = { destination: 1, device: 4, gateway: 5, priority: 6 } as const;
const RouteKind = { unicast: 1, blackhole: 6 } as const;
const Scope = { universe: 0, link: 253 } as const;
const MAIN_TABLE = 254;
const STATIC_ORIGIN = 4;

const NeighbourAttribute = { address: 1, linkAddress: 2 } as const;
const NeighbourState = { stale: 0x04, valid: 0xde } as const;
const NTF_USE = 0x01;

/** The length in octets of both `struct rtmsg` and `struct ndmsg`. */
const HEADER_LENGTH = 12;

export interface Route {
  readonly prefix: Prefix;
  /** Absent if the prefix is on the link. */
  readonly gateway: Address | undefined;
}

/** Adds a route to a device or, without one, a blackhole route. Returns the function that deletes it. */
export function addRoute(prefix: Prefix, device?: number): () => void {
  const [scope, kind] =
    device === undefined ? [Scope.universe, RouteKind.blackhole] : [Scope.link, RouteKind.unicast];
  return create(Message.newRoute, Message.deleteRoute, [
    Buffer.of(
      SocketFamily[prefix.family],
      prefix.length,
      0,
      0,
      MAIN_TABLE,
      STATIC_ORIGIN,
      scope,
      kind,
      ...word(0),
    ),
    attribute(RouteAttribute.destination, addressBytes(prefix)),
    // The least metric of IPv6, so that no other route to the prefix comes first.
    ...(device === undefined
      ? [attribute(RouteAttribute.priority, word(prefix.family === 4 ? 0 : 1))]
      : [attribute(RouteAttribute.device, word(device))]),
  ]);
}

/** The main table's routes to all or part of a prefix, but not those to a wider one. */
export function routesWithin(outer: Prefix): { readonly prefix: Prefix; readonly isBlackHole: boolean }[] {
  return mainRoutes(outer.family)
    .map(({ kind, route }) => ({ prefix: route.prefix, isBlackHole: kind === RouteKind.blackhole }))
    .filter(({ prefix }) => prefix.length >= outer.length && covers(outer, prefix));
}

/** The main table's routes through a device, best first. */
export function routesThrough(device: number, family: Family): Route[] {
  return mainRoutes(family)
    .filter((entry) => entry.kind === RouteKind.unicast && entry.device === device)
    .sort(
      (one, other) => other.route.prefix.length - one.route.prefix.length || one.priority - other.priority,
    )
    .map(({ route }) => route);
}

function mainRoutes(family: Family): { route: Route; kind: number; device?: number; priority: number }[] {
  const replies = netlinkRequest(Message.getRoute, Flag.dump, [
    Buffer.concat([Buffer.of(SocketFamily[family])], HEADER_LENGTH),
  ]);
  return replies.flatMap((reply) => {
    const [socketFamily, length, , , table, , , kind] = reply;
    if (socketFamily !== SocketFamily[family] || table !== MAIN_TABLE) return [];
    const attributes = attributesOf(reply.subarray(HEADER_LENGTH));
    const gateway = attributes.get(RouteAttribute.gateway);
    const prefix = prefixOf(
      readAddress(family, attributes.get(RouteAttribute.destination) ?? Buffer.alloc(16)),
      length,
    );
    return {
      route: { prefix, gateway: gateway && readAddress(family, gateway) },
      kind,
      device: attributes.get(RouteAttribute.device)?.readInt32LE(),
      priority: attributes.get(RouteAttribute.priority)?.readUInt32LE() ?? 0,
    };
  });
}

/**
 * Returns the neighbour's link address, if the kernel has one. A stale entry is marked as used, so that the
 * kernel confirms it.
 */
export function findNeighbour(device: number, address: Address): Buffer | undefined {
  const parts = (flags: number) => [
    Buffer.concat([SocketFamily[address.family], device, flags << 16].map(word)),
    attribute(NeighbourAttribute.address, addressBytes(address)),
  ];
  try {
    const [reply] = netlinkRequest(Message.getNeighbour, 0, parts(0));
    const state = reply.readUInt16LE(8);
    if (state & NeighbourState.stale) netlinkRequest(Message.newNeighbour, Flag.acknowledge, parts(NTF_USE));
    return state & NeighbourState.valid
      ? attributesOf(reply.subarray(HEADER_LENGTH)).get(NeighbourAttribute.linkAddress)
      : undefined;
  } catch (error) {
    if (codeOf(error) === undefined) throw error;
    return undefined;
  }
}
