import { InputError } from '../../base/errors.js';
import { formatPrefix, type Prefix } from '../../net/prefix.js';
import { addRoute, routesWithin } from './routes.js';

/** A raw port's filter holds 4,096 instructions at most, and either kind of filter tries its prefixes one by one. */
const MAX_PREFIXES = 256;

/**
 * For a port that shares its interface with the kernel. A blackhole route for each of the UEs' prefixes stops the
 * kernel from forwarding their packets around the gates, also after the process has been killed. `undos` gets the
 * functions that delete the routes.
 */
export function hideFromKernel(prefixes: readonly Prefix[], undos: (() => void)[]): void {
  if (prefixes.length === 0 || prefixes.length > MAX_PREFIXES) {
    throw new InputError(
      `it needs 1 to ${MAX_PREFIXES} pools and static prefixes, to tell the UEs' packets from the machine's`,
    );
  }
  for (const pool of prefixes) {
    const routes = routesWithin(pool);
    const bypass = routes.find(({ isBlackHole }) => !isBlackHole);
    if (bypass !== undefined) {
      throw new InputError(
        `the kernel has a route for ${formatPrefix(bypass.prefix)}, which would bypass the gates; delete it`,
      );
    }
    if (routes.every(({ prefix }) => prefix.length > pool.length)) undos.push(addRoute(pool));
  }
}
