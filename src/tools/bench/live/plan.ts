import type { ContextOptions } from '../../../engine/api.js';
import { formatAddress, parseAddress } from '../../../net/address.js';
import { EXPEDITED_FORWARDING } from '../../../net/qos.js';
import { Random } from '../random.js';

// The addresses are from 198.18.0.0/15, which is kept for benchmarks (RFC 2544 §C.2.2).

/** On each link the tester plays the GGSN's neighbour: the SGSN on Gn, a router on Gi. */
export const LINKS = {
  gn: { ggsn: '198.18.0.1', tester: '198.18.0.2', testerMac: '02:00:00:00:00:01' },
  gi: { ggsn: '198.18.1.1', tester: '198.18.1.2', testerMac: '02:00:00:00:00:02' },
} as const;

export type LinkName = keyof typeof LINKS;

export const UE_POOL = '198.19.0.0/16';

/** The remote ends of the calls, behind the router on Gi. */
export const REMOTE_NETWORK = '198.18.128.0/17';
const REMOTE_HOSTS = 32_000;

/** Each call has this many UDP flows, on neighbouring ports. */
export const FLOWS = 4;
export const UE_PORT = 50_000;
export const REMOTE_PORT = 40_000;

/** In bit/s. Every packet passes the policer, and no load reaches its limit. */
const POLICED_RATE = 10e9;
const SEED = 2544;

/** A UE with one context. */
export interface Subscriber {
  readonly address: string;
  readonly teids: { readonly uplink: number; readonly downlink: number };
}

export function makeSubscribers(count: number): Subscriber[] {
  const random = new Random(SEED);
  return Array.from({ length: count }, (_, index) => ({
    address: hostOf(UE_POOL, index),
    teids: { uplink: random.word(), downlink: random.word() },
  }));
}

export function remoteOf(subscriber: number): string {
  return hostOf(REMOTE_NETWORK, subscriber % REMOTE_HOSTS);
}

/** Under policy, policed and marked, with an open gate for each flow in each direction. */
export function contextOf({ address, teids }: Subscriber, index: number): ContextOptions {
  const filters = Array.from({ length: FLOWS }, (_, flow) => [
    `permit out 17 from ${remoteOf(index)} to ${address} ${UE_PORT + flow}`,
    `permit in 17 from ${address} to ${remoteOf(index)} ${REMOTE_PORT + flow}`,
  ]);
  return {
    name: String(index),
    teid: teids.uplink,
    peer: { address: LINKS.gn.tester, teid: teids.downlink },
    gates: filters.flat().map((filter) => ({ filter, status: 'open' })),
    rate: { uplink: POLICED_RATE, downlink: POLICED_RATE },
    dscp: EXPEDITED_FORWARDING,
  };
}

/** Leaves out the first host, which is a gateway's. */
function hostOf(prefix: string, index: number): string {
  const [network] = parseAddress(prefix.split('/')[0]).words;
  return formatAddress({ family: 4, words: [network + 2 + index] });
}
