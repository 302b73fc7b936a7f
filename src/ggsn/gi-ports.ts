import { covers } from '../net/prefix.js';
import type { GiOptions } from '../userplane/interfaces.js';
import { type Apn, DEFAULT_MTU } from './apn.js';

/** APNs that name the same port share it. A TUN takes the greatest of their MTUs. */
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
