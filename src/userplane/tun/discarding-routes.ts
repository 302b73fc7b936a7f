// A route that discards a pool's packets can come before the TUN's own, and the GGSN would then carry nothing.

import { codeOf, InputError } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { covers, formatPrefix, type Prefix } from '../../net/prefix.js';
import {
  addRoute,
  deleteBlackHoleRoute,
  listRoutes,
  type Route,
  RouteKind,
  RouteTable,
} from '../netlink/routes.js';

/**
 * Deletes the blackhole routes that another GGSN added within the pools. That one was most likely killed, but in
 * case it still runs, `undos` gets the functions that put them back.
 */
export function suspendBlackHoleRoutes(pools: readonly Prefix[], undos: (() => void)[], log: Log): void {
  for (const { prefix, hidesPool } of mainRoutes()) {
    if (!hidesPool || !pools.some((pool) => pool.length <= prefix.length && covers(pool, prefix))) continue;
    try {
      deleteBlackHoleRoute(prefix);
    } catch (error) {
      throw codeOf(error) === 'EPERM' ? obstruction(formatPrefix(prefix)) : error;
    }
    undos.push(() => addRoute(prefix));
    log.warn(
      { route: formatPrefix(prefix) },
      "another GGSN's blackhole route is removed while this one runs",
    );
  }
}

/** Throws if the best route for a whole pool discards its packets. One with a worse metric does no harm. */
export function checkPoolsAreRouted(pools: readonly Prefix[]): void {
  const unchecked = new Set(pools.map(formatPrefix));
  for (const { prefix, kind } of mainRoutes()) {
    const text = formatPrefix(prefix);
    if (unchecked.delete(text) && kind !== RouteKind.unicast) throw obstruction(text);
  }
}

function mainRoutes(): Route[] {
  return [...listRoutes(4), ...listRoutes(6)].filter(({ table }) => table === RouteTable.main);
}

function obstruction(prefix: string): InputError {
  return new InputError(
    `a route discards the packets for ${prefix}; as root, run "ip route delete ${prefix}"`,
  );
}
